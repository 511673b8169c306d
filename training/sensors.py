"""Whole simulated sensors: a signal, its faults and its clock."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import faults, households
from .draws import Draws, Series, standard
from .signals import (
    BENEATH,
    FROM_ZERO,
    QUICK,
    SLOW,
    VIBRATION_PERIODS,
    at_rest,
    gentle,
    in_seasons,
    jolted,
    ramping,
    stepping,
    sweeping,
    wandering,
    waving,
)

TRAINING, GATE = 1, 2  # the first number of a seed, so that a training never draws a sensor of the gate
HOUSEHOLD_SHARE = 0.26  # of all sensors
MOST_TICKS, FEWEST_READINGS = 100_000, 140  # of one of those
CLEARLY_WRONG = 4.5  # deviations of the noise, from which a wrong reading is labelled junk
QUICK_STEP = 0.25  # of a signal's deviation
SLOW_STEP = 0.04  # of a signal's deviation: the largest usual step of one that vibration can be told from
SEEN_WITHIN = 600  # first readings, in which a signal must show beneath its vibration


@dataclass
class Sensor:
    truth: Series
    readings: Series  # NaN where one was lost
    noise: float  # its usual size
    junk: NDArray[np.bool_] | None = None
    times: Series | None = None
    rate: Series | None = None  # of the truth, for each second or, without times, for each reading
    kind: str = ""  # what it measures, and on which clock


def simulate(seed: int | tuple[int, ...], length: int) -> Sensor:
    """Return a sensor with about so many readings: fewer if some are lost."""
    d = Draws(seed, length)
    if d.chance(HOUSEHOLD_SHARE):
        return _in_a_home(d)
    kinds = {
        _measuring: 62,
        _in_white_noise: 22,
        _shaken: 16,
        _quick_wave: 2.5,
        _at_rest: 3,
        _coarse: 5,
        _from_zero: 5,
        _counting: 2.5,
        _totalling: 1.5,
        _chattering: 2.5,
    }
    make = d.pick(kinds)
    sensor = make(d)
    sensor.rate, sensor.kind = true_rate(sensor.truth), make.__name__.strip("_")
    if sensor.junk is None:
        sensor.junk = np.zeros(length, bool)
    if make in (_measuring, _in_white_noise, _shaken, _at_rest) and d.chance(0.6):
        _make_positive(d, sensor)
    if d.chance(0.18):
        _interrupt(d, sensor)
    if sensor.times is None and d.chance(0.2):
        sensor.times = _times(d)
        if d.chance(0.3):  # the readings really are uneven, and not only their stamps
            kept = np.flatnonzero(d.marks(d.even(0.25, 0.8)) | (d.k == 0))
            stamps = d.k[kept] + d.rng.uniform(0, 0.1, len(kept))
            truth, readings, junk, rate = (
                part[kept] for part in (sensor.truth, sensor.readings, sensor.junk, sensor.rate)
            )
            return Sensor(truth, readings, sensor.noise, junk, stamps, rate, sensor.kind)
    return sensor


def true_rate(truth: Series) -> Series:
    """The median of three neighbouring steps is the derivative of a smooth signal, and is zero at a jump."""
    steps = np.pad(np.diff(truth), 2, "edge")
    plain = np.median([steps[:-2], steps[1:-1], steps[2:]], axis=0)
    jump = np.abs(steps[1:-1] - plain) > 3 * np.abs(steps[2:] - steps[:-2]) + 3 * np.abs(plain)
    steps = np.where(jump, plain, steps[1:-1])
    return 0.5 * (steps[1:] + steps[:-1])


def _in_a_home(d: Draws) -> Sensor:
    quantity, clock = d.pick(households.QUANTITIES), d.pick(households.CLOCKS)
    pace = d.wide(4, 20) if clock is not households.polled else d.even(2, 5)  # ticks to a reading
    for longer in (1.2, 2.5, 6):
        fine = Draws(d.whole(0, 2**62), min(int(d.length * pace * longer), MOST_TICKS))
        truth, readings, noise = households.measure(fine, quantity, quantity(fine, pace))
        at = np.unique(clock(fine, readings, pace))[: d.length]
        if len(at) >= d.length / 2:
            break
    if len(at) < FEWEST_READINGS:
        return _in_a_home(d)
    tick, kind = d.wide(0.3, 100), f"{quantity.__name__} {clock.__name__}"
    rate = true_rate(truth)[at] / tick
    sensor = Sensor(truth[at], readings[at], noise, np.zeros(len(at), bool), tick * at, rate, kind)
    if d.chance(0.3):
        each = Draws(d.whole(0, 2**62), len(at))
        _spoil(sensor, faults.rare_junk(each, sensor.readings, noise, quantity in households.LOADS))
    return sensor


def _signal(d: Draws) -> tuple[Series, object]:
    kind = d.pick(SLOW | QUICK)
    truth = standard(in_seasons(d, kind(d)) if kind in SLOW and d.chance(0.35) else kind(d))
    if d.chance(0.3):
        # A quick wave on a slow signal of its own size is vibration.
        truth = truth + d.wide(0.03, 0.2 if np.median(np.abs(np.diff(truth))) > QUICK_STEP else 1) * standard(
            d.pick({gentle: 2, stepping: 1, ramping: 1, jolted: 1})(d)
        )
    return truth, kind


def _in_white_noise(d: Draws) -> Sensor:
    truth, size = _signal(d)[0], d.wide(0.06, 1.2) if d.chance(0.88) else d.wide(1e-4, 0.06)
    return Sensor(truth, truth + size * d.white(), size)


def _quick_wave(d: Draws) -> Sensor:
    """A wave of few readings a cycle that is the signal, and may be nearly free of noise."""
    truth, size = standard(waving(d, d.wide(5.1, 8))), d.wide(0.002, 0.3)
    return Sensor(truth, truth + size * d.white() * d.chance(0.7), size)


def _at_rest(d: Draws) -> Sensor:
    """Noise of any colour on a level or a slow signal, where all that can be predicted of it is still noise."""
    truth = d.chance(0.5) * d.wide(0.3, 10) * standard(gentle(d))
    sensor = Sensor(truth, truth + faults.noise(d), 1.0)
    if d.chance(0.6):
        _round(d, sensor, d.even(0, 1), d.wide(0.2, 1.5))
    if d.chance(0.5):
        sensor.times = _times(d)
    return sensor


def _measuring(d: Draws) -> Sensor:
    truth, kind = _signal(d)
    size = d.wide(0.003, 0.3) if kind is jolted else d.wide(0.04, 1.2) if d.chance(0.6) else d.wide(0.0005, 0.04)
    slow = kind in SLOW and np.median(np.abs(np.diff(truth))) < SLOW_STEP
    errors = _vibration(d, truth, size) if slow and d.chance(0.16) else faults.noise(d)
    if slow and d.chance(0.15):  # it shakes when it moves
        errors = standard(errors * (1 + d.wide(0.5, 8) * np.abs(standard(np.gradient(truth))).clip(0, 3)))
    if d.chance(0.06):
        errors = errors + d.wide(4, 40) * faults.settling(d)
    sensor = Sensor(truth, truth + size * errors * (not d.chance(0.04)), size)
    if d.chance(0.4):
        _round(d, sensor, d.even(0, 1))
    if d.chance(0.42):
        _spoil(sensor, faults.junk(d, sensor.readings, sensor.noise))
    if d.chance(0.07):  # it starts before it is ready
        first = slice(d.whole(1, 3) if d.chance(0.7) else d.whole(4, 40))
        wild = d.rng.standard_normal(first.stop) if d.chance(0.4) else d.side()
        sensor.readings[first] = sensor.truth[first] = truth[0] + wild * size * d.wide(20, 1e5)
    return sensor


def _shaken(d: Draws) -> Sensor:
    truth = standard(sweeping(d))
    vibrates = d.chance(0.6)
    size = (d.wide(0.04, 1.5) if d.chance(0.5) else d.wide(0.2, 0.7)) if vibrates else d.wide(0.005, 0.25)
    errors = _vibration(d, truth, size) if vibrates else faults.wobble(d)
    if d.chance(0.55):  # what shakes a thing also makes its real movement uneven
        unevenness = d.drift(d.wide(5, 40), 2) * np.exp(d.even(0, 0.8) * d.drift(d.wide(60, 400)))
        truth = truth + min(size * d.wide(0.3, 4), 0.3) * standard(unevenness)
    sensor = Sensor(truth, truth + size * errors, size)
    if d.chance(0.25):
        _spoil(sensor, faults.junk(d, sensor.readings, sensor.noise))
    return sensor


def _vibration(d: Draws, truth: Series, size: float) -> Series:
    return faults.vibration(d, float(np.interp(truth[:SEEN_WITHIN].std() / size, BENEATH, VIBRATION_PERIODS)))


def _coarse(d: Draws) -> Sensor:
    """A quiet sensor with few digits, which stands on one for long and chatters only as it crosses to the next."""
    truth = standard(d.pick({gentle: 3, ramping: 2, wandering: 1})(d)) * d.wide(0.4, 8) + d.even(0, 1)
    size = d.wide(0.005, 0.2)
    return Sensor(truth, np.round(truth + size * faults.noise(d)), float(np.hypot(size, 12**-0.5)))


def _from_zero(d: Draws) -> Sensor:
    truth, share = d.pick(FROM_ZERO)(d), d.wide(0.003, 0.12)
    truth = truth / (truth.std() or 1.0)
    readings = np.maximum(truth + share * faults.noise(d) * (truth if d.chance(0.75) else 1.0), 0.0)
    sensor = Sensor(truth, readings, share)
    if d.chance(0.6):
        _round(d, sensor, 0.0, d.wide(0.01, 1))
    if d.chance(0.15):
        _spoil(sensor, faults.rare_junk(d, sensor.readings, sensor.noise, True))
    return sensor


def _counting(d: Draws) -> Sensor:
    """A Geiger tube, a rain gauge or a pulse meter."""
    slow = d.pick({at_rest: 1, gentle: 1, stepping: 1})(d)
    rate = d.wide(0.02, 40) * np.exp(d.even(0.1, 0.9) * standard(slow).clip(-3, 3))
    return Sensor(rate, 1.0 * d.rng.poisson(rate), float(np.sqrt(rate.mean())))


def _totalling(d: Draws) -> Sensor:
    """An energy meter that drops out, and may be reset."""
    use = (np.exp(d.white()) * d.marks(d.even(0.4, 1)))[d.spells(d.wide(2, 200))]
    total = np.floor(np.cumsum(use) * d.wide(0.1, 50)) + d.whole(0, 1) * d.whole(0, 10**6)
    reset = d.whole(1, 2 * d.length)
    total[reset:] -= total[reset : reset + 1]
    dropped = d.gate(d.wide(0.0005, 0.02), d.pick({1.0: 3, 1.5: 1})) & (total > 0) & d.chance(0.7)
    return Sensor(total, np.where(dropped, 0.0, total), 0.3 * float(np.diff(total).clip(0).mean()), dropped)


def _chattering(d: Draws) -> Sensor:
    """A coarse source that reports only changes, and so chatters between neighbouring levels."""
    fine = 10 * d.length
    level = standard(d.pick(SLOW)(d)) * d.wide(0.3, 20) + d.even(0, 1)
    level = np.interp(np.arange(fine) * d.length / fine, d.k, level)
    rounded = np.round(level + d.wide(0.2, 0.6) * d.rng.standard_normal(fine))
    sent = np.flatnonzero((np.diff(rounded) != 0) | (d.rng.random(fine - 1) < d.wide(0.002, 0.05)))[: d.length] + 1
    return Sensor(level[sent], rounded[sent], 0.5) if len(sent) == d.length else _measuring(d)


def _make_positive(d: Draws, sensor: Sensor) -> None:
    """Lift a signal above zero, as a range or a level is. Junk below zero may become a reading of exactly zero."""
    assert sensor.junk is not None
    offset = max(np.ptp(sensor.truth), 10 * sensor.noise) * d.wide(0.1, 10) - sensor.readings[~sensor.junk].min()
    sensor.truth, sensor.readings = sensor.truth + offset, sensor.readings + offset
    if d.chance(0.7):
        sensor.readings = sensor.readings.clip(0)


def _round(d: Draws, sensor: Sensor, offset: float, coarseness: float | None = None) -> None:
    step = sensor.noise * (coarseness or d.wide(0.3, 14))
    sensor.readings = step * (np.round(sensor.readings / step + offset) - offset)
    sensor.noise = float(np.hypot(sensor.noise, step / np.sqrt(12)))


def _spoil(sensor: Sensor, wrong: Series) -> None:
    wrong[:4] = np.nan  # nothing could tell these from the signal
    sensor.junk = np.abs(wrong - sensor.truth) > CLEARLY_WRONG * sensor.noise
    sensor.readings = np.where(np.isnan(wrong), sensor.readings, wrong)


def _interrupt(d: Draws, sensor: Sensor) -> None:
    """Lose readings. Some sensors misbehave as they come back."""
    assert sensor.junk is not None
    lost = faults.silence(d)
    if d.chance(0.65):
        far, share = sensor.noise * d.wide(15, 1000), d.even(0.2, 1)
        for back in np.flatnonzero(lost[:-4] & lost[1:-3] & ~lost[2:-2]) + 2:
            there = slice(back, back + d.whole(1, 2) * d.chance(share))
            sensor.readings[there] += far * d.side() * d.even(1, 2)
            sensor.junk[there] = True
    sensor.readings[lost] = np.nan


def _times(d: Draws) -> Series:
    """Stamps that jitter, or that bunch up as a busy host takes them."""
    late = d.wide(0.05, 2) * d.rng.exponential(size=d.length) ** d.even(1, 1.6)
    if d.chance(0.5):  # a queue, which holds readings up for several steps and then lets them out one by one
        queue = d.wide(0.05, 0.4) * d.k
        return queue + np.maximum.accumulate(d.k + late + d.wide(0.3, 3) * d.drift(d.wide(1, 10)) - queue)
    return np.maximum.accumulate(d.k + late) + 1e-3 * d.k
