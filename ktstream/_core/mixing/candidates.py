"""Computes the estimates that the network mixes. `contract` names them."""

import math

from ..._jit import step
from ..admit.units import outward
from ..base.numbers import dot
from ..kalman.blend import LEARNED
from ..kalman.sensor import Sensor, is_tracking
from .bank import AVERAGE_GAINS, AVERAGES, FILTERS, QUICK, TRACKERS, blended, level_with
from .contract import Candidates, Rates
from .statistics import Statistics


@step
def kalman_prediction(sensor: Sensor, shift: float, last: float) -> float:
    """Return what the filter expects, after other channels `shift` it. One that has lost the signal expects `last`."""
    kalman = sensor.kalman
    return outward(sensor.units, kalman.mean + kalman.blend.share[LEARNED] * shift) if is_tracking(sensor) else last


@step
def list_candidates(out: Candidates, stats: Statistics, sensor: Sensor, reading: float, shift: float) -> None:
    """With a missing reading, each candidate is its own prediction."""
    bank, last = stats.bank, stats.kept[0]
    out.prediction, out.last_accepted = kalman_prediction(sensor, shift, last), last
    out.reading = last if math.isnan(reading) else reading
    out.kalman = outward(sensor.units, sensor.kalman.value) if is_tracking(sensor) else out.reading
    out.tracker_prediction, out.blend_prediction = bank.level[AVERAGES + 1], blended(bank, QUICK, math.nan)
    for b in range(2):
        out.blend[b] = blended(bank, b, reading)
    for i in range(AVERAGES):
        out.average[i] = level_with(bank, i, reading)
    for i in range(TRACKERS):
        out.tracker[i] = level_with(bank, AVERAGES + i, reading)


@step
def list_rates(out: Rates, stats: Statistics, sensor: Sensor, kalman_step: float, step_rate: float) -> None:
    """Call this once the filter has predicted the next value. `step_rate` joins the last two accepted readings."""
    kalman, bank, unit = sensor.kalman, stats.bank, sensor.units.unit * is_tracking(sensor) / kalman_step
    out.kalman = 0.5 * unit * (kalman.mean - kalman.state.x[1])  # half the way from the last value to the next
    out.lively_trend, out.calm_trend = unit * kalman.predictors.lively.slope, unit * kalman.predictors.calm.slope
    out.zero, out.step = 0.0, step_rate
    for n in range(2):
        i = AVERAGES - 4 + 2 * n
        out.between_averages[n] = (bank.level[i] - bank.level[i + 1]) * AVERAGE_GAINS[i]
        out.blend[n] = dot(bank.blends[n].share, bank.slope, FILTERS)
    for i in range(TRACKERS):
        out.tracker[i] = bank.slope[AVERAGES + i]
