"""A bank of small Kalman filters, for levels and slopes that drift at different rates and now and then jump.

It is an interacting multiple-model filter. It needs no training, so it predicts a stream's first readings, and
signals that never repeat themselves.
"""

import math

import numpy as np

from ..._jit import step
from ..base.likelihood import LEAST_KEPT, likelihood_of
from ..base.records import Array, Record, array

# Each mode's process noise for one step, in units of R.
_LEVEL_NOISES = np.array([1e-7, 3e-4, 3e-3, 3e-2, 0.3, 3.0])
_SLOPE_NOISES = np.array([1e-8, 1e-6, 3e-5, 1e-3, 3e-2, 1.0])
JUMP_NOISE = 50.0
JUMP_LEAVING = 0.8  # the chance that a jump is over after one step
SLOPE_FADING = 0.1  # how much of a slope fades in the time that its mode takes to react
LEAST_PACE = 0.03  # even the stillest mode is left now and then
FLOW_MEMORY = 2000.0  # readings over which the bank learns which modes a stream enters
FLOW_PRIOR = 20.0  # readings that the first guess at this is worth
FAINTEST = 1e-4  # a mode with less weight is left out of forecasts
FLOW_FLOOR = 0.02  # the share of entries that is spread over all modes, whatever was learned

_LEVEL_Q = np.concatenate([_LEVEL_NOISES, 0 * _SLOPE_NOISES, [JUMP_NOISE]])
_SLOPE_Q = np.concatenate([0 * _LEVEL_NOISES, _SLOPE_NOISES, [0.0]])
_GAINS = np.minimum(_LEVEL_Q**0.5 + 1.4 * _SLOPE_Q**0.25, 1.0)  # roughly each mode's steady Kalman gain
_SLOPED = (_SLOPE_Q > 0).astype(float)
MODES = len(_GAINS)
JUMP = MODES - 1


class Modes(Record):
    weight: Array = array(MODES)
    level: Array = array(MODES)
    slope: Array = array(MODES)
    level_var: Array = array(MODES)
    cross: Array = array(MODES)
    slope_var: Array = array(MODES)


class Trends(Record):
    pace: float  # how readily a mode is left, relative to its gain
    steps: float
    flow: Array = array(MODES)
    now: Modes
    next: Modes
    mean: float  # the prediction, its variance about the signal, and its slope
    P: float
    slope: float


@step
def _leaving(bank: Trends, mode: int) -> float:
    return JUMP_LEAVING if mode == JUMP else float(bank.pace * max(_GAINS[mode], LEAST_PACE))


@step
def reset_trends(bank: Trends, level: float, variance: float) -> None:
    """Start every mode at one level."""
    for m in range(MODES):
        bank.now.weight[m] = 1.0 / MODES
        bank.now.level[m], bank.now.level_var[m] = level, variance
        bank.now.slope[m] = bank.now.cross[m] = 0.0
        bank.now.slope_var[m] = variance * _GAINS[m] ** 2


@step
def predict_trends(bank: Trends, scale: float, elapsed: float) -> None:
    """Mix the modes and move them `elapsed` steps on. `scale` is the unit of their process noise."""
    now, ahead = bank.now, bank.next
    left = flows = level = slope = 0.0
    for m in range(MODES):
        share = now.weight[m] * _leaving(bank, m)
        left += share
        level += share * now.level[m]
        slope += share * now.slope[m]
        flows += bank.flow[m]
    level, slope = level / left, slope / left
    level_var = cross = slope_var = 0.0
    for m in range(MODES):
        share = now.weight[m] * _leaving(bank, m) / left
        level_var += share * (now.level_var[m] + (now.level[m] - level) ** 2)
        cross += share * (now.cross[m] + (now.level[m] - level) * (now.slope[m] - slope))
        slope_var += share * (now.slope_var[m] + (now.slope[m] - slope) ** 2)

    bank.mean = bank.slope = bank.P = 0.0
    for m in range(MODES):
        entered = left * ((1.0 - FLOW_FLOOR) * bank.flow[m] / flows + FLOW_FLOOR / MODES)
        ahead.weight[m] = now.weight[m] * (1.0 - _leaving(bank, m)) + entered
        new = entered / ahead.weight[m]
        old, apart, tilt = 1.0 - new, level - now.level[m], slope - now.slope[m]
        a = old * now.level_var[m] + new * (level_var + old * apart * apart)
        b = _SLOPED[m] * (old * now.cross[m] + new * (cross + old * apart * tilt))
        c = _SLOPED[m] * (old * now.slope_var[m] + new * (slope_var + old * tilt * tilt))
        kept = 1.0 / (1.0 + SLOPE_FADING * _GAINS[m] * elapsed)
        reach, q = kept * elapsed, _SLOPE_Q[m] * scale * elapsed
        rate = _SLOPED[m] * (now.slope[m] + new * tilt)
        ahead.level[m], ahead.slope[m] = now.level[m] + new * apart + reach * rate, kept * rate
        ahead.level_var[m] = a + reach * (2.0 * b + reach * (c + q / 3.0)) + _LEVEL_Q[m] * scale * elapsed
        ahead.cross[m] = kept * (b + reach * (c + q / 2.0))
        ahead.slope_var[m] = kept * kept * (c + q)
        bank.mean += ahead.weight[m] * ahead.level[m]
        bank.slope += ahead.weight[m] * ahead.slope[m]
    for m in range(MODES):
        bank.P += ahead.weight[m] * (ahead.level_var[m] + (ahead.level[m] - bank.mean) ** 2)


@step
def update_trends(bank: Trends, reading: float, R: float, resolution: float) -> tuple[float, float, float]:
    """Condition on a reading, which may be missing. Returns the estimate, its variance and the likelihood.

    A second call takes the place of the first.
    """
    now, ahead, seen = bank.now, bank.next, not math.isnan(reading)
    likelihood = value = variance = 0.0
    for m in range(MODES):
        error = reading - ahead.level[m] if seen else 0.0
        P = max(ahead.level_var[m], error * error) if m == JUMP else ahead.level_var[m]  # a jump has any size
        fit, pull, curvature = likelihood_of(error, P, R, resolution) if seen else (1.0, 0.0, 0.0)
        now.weight[m] = ahead.weight[m] * fit
        now.level[m] = ahead.level[m] + P * pull
        now.slope[m] = ahead.slope[m] + ahead.cross[m] * pull
        kept = max(1.0 - P * curvature, LEAST_KEPT * R / (P + R))
        now.level_var[m], now.cross[m] = P * kept, ahead.cross[m] * kept
        now.slope_var[m] = max(ahead.slope_var[m] - ahead.cross[m] ** 2 * curvature, 0.0)
        likelihood += now.weight[m]
    for m in range(MODES):
        now.weight[m] /= likelihood
        value += now.weight[m] * now.level[m]
    for m in range(MODES):
        variance += now.weight[m] * (now.level_var[m] + (now.level[m] - value) ** 2)
    return value, variance, likelihood


@step
def learn_trends(bank: Trends) -> None:
    """Learn which modes the stream enters. Call this after the final `update_trends` for a reading."""
    bank.steps = min(bank.steps + 1.0, FLOW_MEMORY)
    for m in range(MODES):
        bank.flow[m] += (bank.now.weight[m] * _leaving(bank, m) - bank.flow[m]) / bank.steps


@step
def extend_trends(bank: Trends, path: Array, horizon: int) -> None:
    """Write the bank's forecast into `path`."""
    for h in range(horizon):
        path[h] = bank.mean
    for m in range(MODES):
        if _SLOPED[m] and bank.next.weight[m] > FAINTEST:
            kept, rate, rise = 1.0 / (1.0 + SLOPE_FADING * _GAINS[m]), bank.next.weight[m] * bank.next.slope[m], 0.0
            for h in range(1, horizon):
                rate *= kept
                rise += rate
                path[h] += rise


def begin(bank: Trends, pace: float) -> None:
    bank.pace, bank.steps, bank.flow = pace, FLOW_PRIOR, pace * np.maximum(_GAINS, LEAST_PACE) / MODES
