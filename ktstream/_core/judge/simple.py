"""The filters that people tune by hand: running medians, moving averages and level-and-slope trackers."""

import math

import numpy as np

from ..._jit import step
from ..base.numbers import push
from ..base.records import Array, Record, array

_WIDTHS = np.array([3, 5, 9, 21])
AVERAGE_GAINS = 0.5 ** np.arange(1, 10)
TRACKER_GAINS = np.array([0.6, 0.3, 0.12, 0.04])
_SLOPE_GAINS = 2 * (2 - TRACKER_GAINS) - 4 * np.sqrt(1 - TRACKER_GAINS)  # as in a constant-velocity Kalman filter
MEDIANS, AVERAGES, TRACKERS, WIDEST = len(_WIDTHS), len(AVERAGE_GAINS), len(TRACKER_GAINS), int(_WIDTHS[-1])
COASTING = 0.95  # what a step with no reading leaves of a slope


class Medians(Record):
    """Of all readings, junk included."""

    count: int
    raw: Array = array(WIDEST)  # newest first
    below: Array = array((MEDIANS, WIDEST))  # each window, sorted
    values: Array = array(MEDIANS)


class Smoothers(Record):
    """Of the readings that were believed."""

    count: float
    last: float
    averages: Array = array(AVERAGES)
    levels: Array = array(TRACKERS)  # predicted for the next reading
    slopes: Array = array(TRACKERS)


@step
def slide_medians(medians: Medians, reading: float) -> None:
    for m in range(MEDIANS):
        window, size = medians.below[m], min(medians.count + 1, _WIDTHS[m])
        at = size - 1
        if medians.count >= size:
            while at > 0 and window[at] != medians.raw[size - 1]:
                at -= 1
        while at > 0 and window[at - 1] > reading:
            window[at], at = window[at - 1], at - 1
        while at < size - 1 and window[at + 1] < reading:
            window[at], at = window[at + 1], at + 1
        window[at] = reading
        medians.values[m] = 0.5 * (window[(size - 1) // 2] + window[size // 2])
    for _ in range(1 if medians.count else WIDEST):
        push(medians.raw, reading)
    medians.count += 1


@step
def seat_smoothers(own: Smoothers, level: float) -> None:
    own.count, own.last = 0.0, level
    for i in range(AVERAGES):
        own.averages[i] = level
    for i in range(TRACKERS):
        own.levels[i] = level


@step
def average_with(own: Smoothers, i: int, reading: float) -> float:
    """Return what an average would be with one more reading, which may be missing."""
    gain = max(AVERAGE_GAINS[i], 1.0 / (own.count + 1.0))
    return float(own.averages[i] + (0.0 if math.isnan(reading) else gain * (reading - own.averages[i])))


@step
def level_with(own: Smoothers, i: int, reading: float) -> float:
    gain = max(TRACKER_GAINS[i], 1.0 / (own.count + 1.0))
    return float(own.levels[i] + (0.0 if math.isnan(reading) else gain * (reading - own.levels[i])))


@step
def advance_smoothers(own: Smoothers, reading: float) -> None:
    seen = not math.isnan(reading)
    for i in range(AVERAGES):
        own.averages[i] = average_with(own, i, reading)
    for i in range(TRACKERS):
        own.slopes[i] += _SLOPE_GAINS[i] * (reading - own.levels[i]) if seen else (COASTING - 1.0) * own.slopes[i]
        own.levels[i] = level_with(own, i, reading) + own.slopes[i]
    if seen:
        own.count, own.last = own.count + 1.0, reading
