"""Sensors on uneven clocks, with no settings, beside filters in real time that are tuned in hindsight."""

import numpy as np
from scipy.signal import lfilter
from scipy.stats import gmean

from demos.systems import Floats
from demos.tables import table
from ktstream import KalmanTakens

DAYS, QUICK_DAYS = 10, 1
TICK = 10  # seconds between two true values
TIME_CONSTANTS = np.geomspace(1, 20_000, 24)  # seconds, of the exponential averages
PROCESS_NOISES = np.geomspace(1e-16, 1e-2, 24)  # of the Kalman filters' slopes, in sensor variances a second


def _lagged(values: Floats, seconds: float) -> Floats:
    kept = np.exp(-TICK / seconds)
    return lfilter([1 - kept], [1, -kept], values)


def quantities(rng: np.random.Generator, ticks: int) -> dict[str, tuple[Floats, float]]:
    """Return each quantity at every tick, with the noise of its sensor."""
    days = np.arange(ticks) * TICK / 86_400
    on = (rng.random(ticks // 60 + 1) < 0.08)[np.arange(ticks) // 60]
    return {
        "Room": (20 + np.sin(2 * np.pi * days) - 3 * _lagged(on, 1500), 0.08),
        "Tank": (90 - 25 * days % 70, 0.5),
        "Plug": (0.8 + 1200 * on * rng.normal(1, 0.01, ticks), 0.3),
    }


def clocks(rng: np.random.Generator, readings: Floats, noise: float) -> dict[str, Floats]:
    """Return the ticks at which each kind of source reports."""
    k, changes = np.arange(len(readings)), [0]
    for tick, reading in enumerate(readings.tolist()):
        if abs(reading - readings[changes[-1]]) > 4 * noise or tick - changes[-1] >= 180:
            changes.append(tick)
    return {
        "every minute": k[::6],
        "at random": k[rng.random(len(k)) < 1 / 6],
        "in bursts": k[k % 30 < 5],
        "at two rates": k[k % np.where(k % 2160 < 360, 2, 48) == 0],
        "on change": np.array(changes),
    }


def peers(readings: Floats, times: Floats) -> Floats:
    """Return a column for each exponential average and each constant-velocity Kalman filter."""
    average, level, q = np.full(len(TIME_CONSTANTS), readings[0]), readings[0] + 0 * PROCESS_NOISES, PROCESS_NOISES
    slope, a, b, c, out = 0 * q, 1 + 0 * q, 0 * q, 0 * q, []  # a, b and c are the covariance of level and slope
    for reading, dt in zip(readings, np.diff(times, prepend=times[0]), strict=True):
        average = reading + (average - reading) * np.exp(-dt / TIME_CONSTANTS)
        a, b, c = a + dt * (2 * b + dt * (c + q * dt / 3)), b + dt * (c + q * dt / 2), c + q * dt
        surprise = (reading - level - slope * dt) / (a + 1)
        level, slope = level + slope * dt + a * surprise, slope + b * surprise
        a, b, c = a / (a + 1), b / (a + 1), c - b * b / (a + 1)
        out.append(np.r_[average, level])
    return np.array(out)


def compare(truth: Floats, readings: Floats, at: Floats) -> list[float]:
    """Return the errors over time of the best peer and of ktstream, over the readings', and their ratio."""
    times, ticks = TICK * at.astype(float), np.arange(len(truth) // 5, len(truth))
    outputs = [readings[at], KalmanTakens().filter(readings[at], times).value, *peers(readings[at], times).T]
    latest = np.searchsorted(at, ticks, "right") - 1
    raw, ours, *others = (np.abs(output[latest] - truth[ticks]).mean() for output in outputs)
    return [min(others) / raw, ours / raw, ours / min(others)]


def run(quick: bool = False) -> None:
    """Print a row for each quantity on each clock."""
    rng, found = np.random.default_rng(4), {}
    for name, (truth, noise) in quantities(rng, (QUICK_DAYS if quick else DAYS) * 86_400 // TICK).items():
        readings = rng.normal(truth, noise)
        for clock, at in clocks(rng, readings, noise).items():
            found[f"{name}, {clock}"] = compare(truth, readings, at)
    found["**Geometric mean**"] = gmean(list(found.values()))
    header = ["Sensor and clock", "Best peer", "ktstream", "Over the best peer"]
    print(table(header, ([name, *figures] for name, figures in found.items())))
