"""The filter against the raw readings and against a moving average that has been told the answer."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ktstream import KalmanTakens

from .sensors import pulse

READINGS = 6000
SEED = 1
LONGEST_WINDOW = 100
WEIGHTS = np.arange(1, 101) / 100

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Comparison:
    """One run. `average` is the best moving average, and `average_name` says which that was."""

    true: Floats
    raw: Floats
    average: Floats
    average_name: str
    denoised: Floats


def compare() -> Comparison:
    """Simulate the pulse sensor, and filter it from a cold start with no settings."""
    true, raw = np.array(list(itertools.islice(pulse(np.random.default_rng(SEED)), READINGS))).T.copy()
    name, average = best_average(raw, true)
    return Comparison(true, raw, average, name, KalmanTakens().filter(raw).value)


def error(estimate: Floats, true: Floats) -> float:
    """Return the root mean square error."""
    return float(np.sqrt(np.mean((estimate - true) ** 2)))


def best_average(raw: Floats, true: Floats) -> tuple[str, Floats]:
    """Return the plain or exponential moving average that lies closest to `true`. Like the filter, all are causal."""
    averages = {}
    for window in range(1, LONGEST_WINDOW + 1):
        sums = np.convolve(raw, np.ones(window))[: len(raw)]
        averages[f"mean of {window}"] = sums / np.minimum(np.arange(1, len(raw) + 1), window)
    levels = np.full((len(raw), len(WEIGHTS)), raw[0])
    for k in range(1, len(raw)):
        levels[k] = levels[k - 1] + WEIGHTS * (raw[k] - levels[k - 1])
    averages |= {f"exponential, weight {weight:g}": level for weight, level in zip(WEIGHTS, levels.T, strict=True)}
    return min(averages.items(), key=lambda named: error(named[1], true))
