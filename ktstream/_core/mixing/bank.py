"""A bank of small Kalman filters that advance by the true interval, so that no gap can make them unstable.

Some follow a level: on an even clock they are exponential averages. The trackers follow a level and a slope.
Time is counted in typical intervals, and variances in units of the sensor's.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._jit import step
from ..base.records import Array, Record, array

# The network sees these filters one by one. They are named by their gains on an even clock.
AVERAGE_GAINS, TRACKER_GAINS = 0.5 ** np.arange(1, 10), np.array([0.6, 0.3, 0.12, 0.04])
# These process noises, of a level and of a slope, serve very short and very long intervals, in the blends only.
_MORE_LEVELS, _MORE_SLOPES = np.array([4.0, 40.0, 1e3]), np.array([1e-12, 1e-10, 1e-8, 3e-2, 1.0, 8.0, 400.0, 3e4])
AVERAGES, TRACKERS = len(AVERAGE_GAINS), len(TRACKER_GAINS)

_TRACKER_NOISES = (2 * (2 - TRACKER_GAINS) - 4 * np.sqrt(1 - TRACKER_GAINS)) ** 2 / (1 - TRACKER_GAINS)
_LEVEL_Q = np.r_[AVERAGE_GAINS**2 / (1 - AVERAGE_GAINS), 0 * TRACKER_GAINS, _MORE_LEVELS, 0 * _MORE_SLOPES]
_SLOPE_Q = np.r_[0 * AVERAGE_GAINS, _TRACKER_NOISES, 0 * _MORE_LEVELS, _MORE_SLOPES]
_JUMPS_IN_A_ROW = (_SLOPE_Q > 0) * np.ceil((_SLOPE_Q + 1e-6) ** -0.25)  # about the readings that a tracker remembers
FILTERS = len(_LEVEL_Q)

QUICK, SLOW = 0, 1  # two blends, which weight the filters by their likelihood over a short and a long memory
_MEMORIES = np.array([20.0, 160.0])  # readings
JUMP = 7.0  # usual errors; a tracker takes a larger error for a jump in level, and keeps its slope
LARGEST_ERROR = 4.0  # usual errors; more would let one step hide how well a filter does otherwise
_STIFF, _SLOW_AVERAGE = FILTERS - len(_MORE_SLOPES) + 2, AVERAGES - 1  # each remembers a few hundred readings
STEADY = 1.1  # the ratio of two errors from which one is clearly the smaller
FIRST_SLOPE_VARIANCE = 0.01  # more learns a first ramp sooner, and makes the first slopes noisier


class Blend(Record):
    error: Array = array(FILTERS)  # each filter's usual innovation, in its own deviations
    deviation: Array = array(FILTERS)  # the geometric mean of those deviations
    share: Array = array(FILTERS)


class Bank(Record):
    count: float  # readings that the errors are averaged over
    age: float  # readings since the levels were reset
    level: Array = array(FILTERS)
    slope: Array = array(FILTERS)
    level_variance: Array = array(FILTERS)
    covariance: Array = array(FILTERS)
    slope_variance: Array = array(FILTERS)
    jumps: Array = array(FILTERS)  # in a row; negative for jumps down
    blends: Sequence[Blend] = array(len(_MEMORIES), Blend)


@step
def reset_levels(bank: Bank, level: float) -> None:
    """Start every filter from one reading. The slopes stay."""
    bank.age = 1.0
    for m in range(FILTERS):
        bank.level[m], bank.level_variance[m], bank.covariance[m] = level, 1.0, 0.0


@step
def reset_slopes(bank: Bank) -> None:
    """Forget the slopes and the errors."""
    bank.count = 0.0
    for m in range(FILTERS):
        bank.slope[m], bank.covariance[m] = 0.0, 0.0
        bank.slope_variance[m] = FIRST_SLOPE_VARIANCE * (_SLOPE_Q[m] > 0.0)
        bank.blends[QUICK].share[m] = bank.blends[SLOW].share[m] = 1.0 / FILTERS


@step
def predict_bank(bank: Bank, dt: float, growth: float) -> None:
    """Advance by `dt`, after the unit of time has grown by the factor `growth`."""
    for m in range(FILTERS):
        slope, covariance = bank.slope[m] * growth, bank.covariance[m] * growth
        variance, q = bank.slope_variance[m] * growth * growth, _SLOPE_Q[m] * dt
        bank.level[m] += slope * dt
        bank.level_variance[m] += dt * (2.0 * covariance + dt * (variance + q / 3.0) + _LEVEL_Q[m])
        bank.slope[m], bank.slope_variance[m] = slope, variance + q
        bank.covariance[m] = covariance + dt * (variance + q / 2.0)


@step
def update_bank(bank: Bank, reading: float, scale: float) -> None:
    """Condition every filter on an accepted reading. `scale` is the stream's usual bend."""
    bank.count, bank.age = bank.count + 1.0, bank.age + 1.0
    for b in range(len(_MEMORIES)):
        _score(bank, bank.blends[b], reading, scale, 1.0 / min(bank.count, _MEMORIES[b]))
    for m in range(FILTERS):
        error, S = reading - bank.level[m], bank.level_variance[m] + 1.0
        side = math.copysign(1.0, error)
        large = abs(error) > JUMP * max(bank.blends[SLOW].error[m] * math.sqrt(S), scale)
        bank.jumps[m] = side * large * (max(side * bank.jumps[m], 0.0) + 1.0)
        jumped = large & (abs(bank.jumps[m]) <= _JUMPS_IN_A_ROW[m])
        gain, slope_gain = 1.0 if jumped else 1.0 - 1.0 / S, 0.0 if jumped else bank.covariance[m] / S
        bank.level[m], bank.slope[m] = reading - (1.0 - gain) * error, bank.slope[m] + slope_gain * error
        bank.slope_variance[m] = max(bank.slope_variance[m] - slope_gain * bank.covariance[m], 0.0)
        bank.level_variance[m], bank.covariance[m] = gain, slope_gain


@step
def _score(bank: Bank, blend: Blend, reading: float, scale: float, rate: float) -> None:
    """Enter a reading in a blend's errors, and weight the filters by their likelihood."""
    for m in range(FILTERS):
        deviation = math.sqrt(bank.level_variance[m] + 1.0)
        error, usual = (blend.error[m], blend.deviation[m]) if rate < 1.0 else (0.0, deviation)
        blend.error[m] = error + rate * (
            min(abs(reading - bank.level[m]) / deviation, LARGEST_ERROR * (error + scale)) - error
        )
        root = math.sqrt(deviation / usual)
        half = rate * (root - 1.0) / (root + 1.0)  # a rational form of the logarithm, which vectorises
        blend.deviation[m] = usual * ((1.0 + half) / (1.0 - half)) ** 2
    least, total = math.inf, 0.0
    for m in range(FILTERS):
        least = min(least, usual_error(blend, m))
    for m in range(FILTERS):
        share = (least / usual_error(blend, m)) ** 16
        blend.share[m] = share if rate >= 1.0 / _MEMORIES[QUICK] else share**4
        total += blend.share[m]
    for m in range(FILTERS):
        blend.share[m] /= total


@step
def usual_error(blend: Blend, m: int) -> float:
    """Return how far filter `m` usually is from the next reading."""
    return float(blend.error[m] * blend.deviation[m] + 1e-300)


@step
def level_with(bank: Bank, m: int, reading: float) -> float:
    """Return what a filter's level would be after a reading, which may be missing."""
    level = float(bank.level[m])
    return level if math.isnan(reading) else reading + (level - reading) / (bank.level_variance[m] + 1.0)


@step
def blended(bank: Bank, b: int, reading: float) -> float:
    """Return the same for a blend."""
    first, total = level_with(bank, 0, reading), 0.0
    for m in range(FILTERS):
        total += bank.blends[b].share[m] * (level_with(bank, m, reading) - first)
    return first + total


@step
def expected_error(bank: Bank, b: int) -> float:
    """Return the size of error that a blend expects of the next reading, given the time since the last."""
    total = 0.0
    for m in range(FILTERS):
        total += bank.blends[b].share[m] * bank.blends[b].error[m] * math.sqrt(bank.level_variance[m] + 1.0)
    return total


@step
def steady_slope(bank: Bank) -> float:
    """Return the slope of the stiffest tracker if it predicts about as well as any filter, and better than a level."""
    blend, best = bank.blends[SLOW], math.inf
    for m in range(FILTERS):
        best = min(best, usual_error(blend, m))
    error, level = usual_error(blend, _STIFF), usual_error(blend, _SLOW_AVERAGE)
    return float(bank.slope[_STIFF]) if error < STEADY * best and STEADY * error < level else 0.0
