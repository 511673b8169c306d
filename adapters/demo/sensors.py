"""Simulated sensors. Each yields the true value and the reading of it, without end."""

import itertools
import math
from collections.abc import Iterator

from numpy.random import Generator

Samples = Iterator[tuple[float, float]]


def pulse(rng: Generator) -> Samples:
    """An optical pulse sensor: a beat and its echo about every 40 samples, at a wandering rate, under white noise."""
    phase, haste = 0.0, 0.0
    while True:
        haste = 0.995 * haste + rng.normal(0, 0.005)
        phase = (phase + (1 + haste) / 40) % 1
        true = 50 + 40 * _bump(phase, 0.25, 0.08) + 16 * _bump(phase, 0.58, 0.1)
        yield true, true + rng.normal(0, 5)


def thermometer(rng: Generator) -> Samples:
    """A room under a thermostat, read to a tenth of a degree. Now and then the probe sends its power-on value, 85."""
    true, heater, heating = 20.5, 0.0, True
    while True:
        heating = true < (21.6 if heating else 20.4)
        heater += (heating - heater) / 25
        true += 0.03 * (heater - 0.5)
        yield true, 85.0 if rng.random() < 0.003 else round(true + rng.normal(0, 0.1), 1)


def load_cell(rng: Generator) -> Samples:
    """Scales whose load changes in steps, with spikes from a loose wire."""
    while True:
        true = rng.uniform(5, 25)
        for _ in range(rng.integers(80, 200)):
            spike = rng.choice((-1, 1)) * rng.uniform(6, 12) if rng.random() < 0.01 else 0.0
            yield true, true + rng.normal(0, 0.5) + spike


def tank(rng: Generator) -> Samples:
    """An ultrasonic level gauge in a tank that drains unevenly and is pumped full again. Now and then it freezes."""
    true, pumping, reading = 70.0, False, 70.0
    for k in itertools.count():
        pumping = true < (90 if pumping else 30)
        true += 1.2 if pumping else -rng.uniform(0.2, 0.6)
        reading = reading if 500 <= k % 1000 < 620 else true + rng.normal(0, 2.5)
        yield true, reading


def vibration(rng: Generator) -> Samples:
    """An accelerometer on two motors that run at slightly different speeds, and so beat."""
    for k in itertools.count():
        true = 0.6 * math.sin(k / 5) + 0.35 * math.sin(k / 4.3)
        yield true, true + rng.normal(0, 0.15)


def _bump(phase: float, centre: float, width: float) -> float:
    distance = (phase - centre + 0.5) % 1 - 0.5
    return math.exp(-0.5 * (distance / width) ** 2)
