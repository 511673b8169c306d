"""What the judge sees at a reading: candidate estimates, and features that have no units."""

import math

import numpy as np

from ..._jit import step
from ..admit.units import outward
from ..base.numbers import clip
from ..base.records import Array, Record, array
from ..kalman.blend import LEARNED
from ..kalman.noise import BINS, LEAST_NOISE
from ..kalman.sensor import Sensor, is_tracking
from .excursions import SURPRISE, Excursions, difference
from .habits import LAGS, PREDICTORS, Habits, unseen
from .levels import NEAR, Levels, company
from .opinion import Opinion
from .scale import Scale
from .simple import (
    AVERAGE_GAINS,
    AVERAGES,
    MEDIANS,
    TRACKER_GAINS,
    TRACKERS,
    Medians,
    Smoothers,
    average_with,
    level_with,
)

PREDICTED, VALUE, CALM_VALUE, LIVELY_VALUE, READING, LAST, TRACKED, _MEDIANS = range(8)
_AVERAGES = _MEDIANS + MEDIANS
_TRACKERS = _AVERAGES + AVERAGES
CANDIDATES = _TRACKERS + TRACKERS
RATES = 7 + TRACKERS
FEATURES = 128

FINE = 4.0  # a feature is linear up to about one, and logarithmic from there; this many make one scale
FINER, FINEST = 16.0, 32.0  # the same for quantities in which smaller differences matter
LEASH = 12.0  # usual steps
FARTHEST = 1e5
OLD = 2000.0  # readings from which age says no more
_BAND_GAINS = FINE * AVERAGE_GAINS**-0.35  # noise leaves less in each slower band
MERIT_GAIN, SHARE_GAIN = 30.0, 100.0  # these are small numbers whose logarithms matter
_SLOPE_POWER = 1.3  # and in each slower tracker's slope
_LEAST_MISS = 1e-3  # scales
_SPECTRUM_PARTS = 4


class Evidence(Record):
    features: Array = array(FEATURES, np.float32)
    candidates: Array = array(CANDIDATES)
    rates: Array = array(RATES)
    scale: float
    reach: float  # steps that the last rate has carried the last value


class Dossier(Record):
    """All that is known of the stream besides the Kalman-Takens filter."""

    opinion: Opinion
    medians: Medians
    smoothers: Smoothers
    scale: Scale
    habits: Habits
    excursions: Excursions
    levels: Levels
    facing: float  # 1 or -1: features are mirrored so that the stream has lately been rising


@step
def usual_step(dossier: Dossier) -> float:
    """Junk inflates the scale, and real jumps the steps between believed readings. So take the smaller."""
    return float(min(dossier.scale.size, dossier.habits.misses[0]))


@step
def has_shown_runs(dossier: Dossier) -> bool:
    """Whether runs have lately come back, and were more than the noise is now known to be."""
    past = dossier.excursions
    return past.run_shown > 0 and past.run_size > SURPRISE * usual_step(dossier)


@step
def list_candidates(candidates: Array, dossier: Dossier, reading: float) -> None:
    """With a missing reading, each candidate is what it expected."""
    opinion, smoothers, seen = dossier.opinion, dossier.smoothers, not math.isnan(reading)
    candidates[PREDICTED], candidates[VALUE] = opinion.predicted, opinion.value
    candidates[CALM_VALUE], candidates[LIVELY_VALUE] = opinion.calm, opinion.lively
    candidates[READING], candidates[LAST] = reading if seen else smoothers.last, smoothers.last
    candidates[TRACKED] = smoothers.levels[1]
    for i in range(MEDIANS):
        candidates[_MEDIANS + i] = dossier.medians.values[i]
    for i in range(AVERAGES):
        candidates[_AVERAGES + i] = average_with(smoothers, i, reading)
    for i in range(TRACKERS):
        candidates[_TRACKERS + i] = level_with(smoothers, i, reading)
    low, high = leash(dossier, candidates[READING])
    for i in range(CANDIDATES):
        candidates[i] = clip(candidates[i], low, high)


@step
def leash(dossier: Dossier, reading: float) -> tuple[float, float]:
    """Return limits around this believed reading and the last. Even a faint share of junk would pass them."""
    last, habits = dossier.smoothers.last, dossier.habits
    length = LEASH * (habits.misses[0] + dossier.scale.size) * (1.0 + habits.held + habits.missed)
    return min(reading, last) - length, max(reading, last) + length


@step
def list_rates(rates: Array, dossier: Dossier, sensor: Sensor, move: float) -> None:
    """The candidates for the rate, once the filter has looked ahead. `move` is that of the believed readings."""
    kalman, unit, smoothers = sensor.kalman, sensor.units.unit * is_tracking(sensor), dossier.smoothers
    rates[0] = model_rate(sensor)
    rates[1], rates[2] = unit * kalman.predictors.lively.slope, unit * kalman.predictors.calm.slope
    rates[3], rates[4] = 0.0, move
    for n, i in enumerate((AVERAGES - 4, AVERAGES - 2)):
        rates[5 + n] = (smoothers.averages[i] - smoothers.averages[i + 1]) * AVERAGE_GAINS[i]
    for i in range(TRACKERS):
        rates[7 + i] = smoothers.slopes[i]


@step
def model_rate(sensor: Sensor) -> float:
    """Return half the step from the filter's smoothed last value to its prediction of the next."""
    kalman, units = sensor.kalman, sensor.units
    return 0.5 * (outward(units, kalman.mean) - outward(units, kalman.state.x[1])) if is_tracking(sensor) else 0.0


@step
def describe(features: Array, dossier: Dossier, sensor: Sensor, reading: float) -> None:
    smoothers = dossier.smoothers
    drift = smoothers.averages[1] - smoothers.averages[4] or reading - smoothers.last
    facing = math.copysign(1.0, drift) if drift else dossier.facing
    features[0], dossier.facing = facing != dossier.facing and dossier.scale.changes > 1, facing
    n = _describe_reading(features, 1, dossier, reading)
    n = _describe_habits(features, n, dossier)
    n = _describe_surprises(features, n, dossier, reading)
    n = _describe_levels(features, n, dossier, reading)
    _describe_filter(features, n, dossier, sensor)
    for i in range(FEATURES):
        features[i] = _squash(features[i])


@step
def _put(features: Array, n: int, values: tuple[float, ...], gain: float) -> int:
    for i in range(len(values)):
        features[n + i] = values[i] * gain
    return n + len(values)


@step
def _describe_reading(features: Array, n: int, dossier: Dossier, y: float) -> int:
    """Where the reading and the estimates lie, relative to one another."""
    opinion, smoothers, habits, raw = dossier.opinion, dossier.smoothers, dossier.habits, dossier.medians.raw
    medians, averages, predicted = dossier.medians.values, smoothers.averages, opinion.predicted
    signed = dossier.facing / dossier.scale.size
    n = _put(features, n, (y - raw[1], y - raw[2], raw[1] - raw[2], y - 2.0 * raw[1] + raw[2]), FINE * signed)
    n = _put(features, n, (y - smoothers.last, y - predicted, y - smoothers.levels[1], y - averages[3]), FINE * signed)
    n = _put(features, n, (y - medians[0], y - medians[1], y - medians[2], y - medians[3]), FINE * signed)
    n = _put(
        features, n, (opinion.value - predicted, predicted - smoothers.last, predicted - averages[2]), FINE * signed
    )
    n = _put(features, n, (medians[1] - averages[1], medians[3] - averages[3], habits.surprises[0]), FINE * signed)
    value = opinion.value
    n = _put(features, n, (opinion.calm - value, opinion.lively - value, opinion.learned - value), 0.5 * FINER * signed)
    for i in range(1, AVERAGES):
        features[n + i - 1] = (averages[i - 1] - averages[i]) * _BAND_GAINS[i] * signed
    n += AVERAGES - 1
    for i in range(TRACKERS):
        features[n + i] = (smoothers.levels[i] - predicted) * FINE * signed
        features[n + TRACKERS + i] = smoothers.slopes[i] * FINE * signed / TRACKER_GAINS[i] ** _SLOPE_POWER
    behind, ahead = (y - habits.low, habits.high - y) if dossier.facing > 0.0 else (habits.high - y, y - habits.low)
    return _put(features, n + 2 * TRACKERS, (behind, ahead, habits.high - habits.low), 1.0 / dossier.scale.size)


@step
def _describe_habits(features: Array, n: int, dossier: Dossier) -> int:
    """How large the stream's moves usually are, and which estimates have foreseen them."""
    habits, inverse = dossier.habits, 1.0 / dossier.scale.size
    for i in range(AVERAGES):
        features[n + i] = habits.quick_bands[i] * _BAND_GAINS[i] * inverse
        features[n + AVERAGES + i] = habits.slow_bands[i] * _BAND_GAINS[i] * inverse
    n += 2 * AVERAGES
    # Each miss is set against the filter's, as a few per cent between them decide which to trust.
    for i in range(PREDICTORS):
        features[n + i] = FINEST * (habits.misses[i] - habits.misses[1]) / (habits.misses[1] + _LEAST_MISS / inverse)
    features[n + 1] = 0.5 * FINER * habits.misses[1] * inverse
    n += PREDICTORS
    for lag in range(LAGS):
        features[n + lag] = habits.agreement[lag]
    n = _put(features, n + LAGS, (habits.bend * inverse, habits.quick_miss * inverse, habits.repeat_share), 0.5 * FINER)
    n = _put(features, n, (habits.rise_share * dossier.facing, habits.lean * dossier.facing), FINE)
    return _put(
        features, n, (min(habits.readings, OLD), min(dossier.smoothers.count, OLD), min(habits.repeats, OLD)), 1.0
    )


@step
def _describe_surprises(features: Array, n: int, dossier: Dossier, y: float) -> int:
    """What junk has looked like on this stream, and how its surprises have ended."""
    habits, past, offset, size = dossier.habits, dossier.excursions, dossier.habits.errors[0], dossier.scale.size
    n = _put(features, n, (1.0 * habits.held, min(unseen(habits), OLD), 1.0 * past.length, past.run_length), 1.0)
    n = _put(features, n, (SHARE_GAIN * habits.junk_share, MERIT_GAIN * habits.junk_lately, 1.0 * (y == 0.0)), 1.0)
    n = _put(features, n, (past.lone, past.runs, past.stays, 1.0 * (habits.low == 0.0 or habits.high == 0.0)), 1.0)
    n = _put(features, n, (past.unevenness, past.unlikeness, difference(past.since + 1.0, past.interval)), FINER)
    n = _put(features, n, (difference(offset, past.first), difference(offset, habits.junk_offset)), FINER)
    features[n] = (y - past.base) * dossier.facing / size if past.length else 0.0
    features[n + 1] = abs(y - habits.last_junk) / size
    features[n + 2] = FINE * max(y - habits.high, habits.low - y, 0.0) / (habits.high - habits.low + size)
    return n + 3


@step
def _describe_levels(features: Array, n: int, dossier: Dossier, y: float) -> int:
    """Whether the reading, or the level now believed, is one that the stream has been at before."""
    levels, raw, last, usual = dossier.levels, dossier.medians.raw, dossier.smoothers.last, usual_step(dossier)
    back = difference(y - last, levels.former - last) if levels.former_age else 1.0
    n = _put(features, n, (FINER * back, min(levels.age, OLD), min(levels.former_age, OLD)), 1.0)
    is_code = abs(y - levels.code) <= NEAR * usual
    n = _put(features, n, (company(raw, y, usual), company(raw, last, usual), levels.tally * is_code), 1.0)
    return _put(features, n, (dossier.scale.hopping, 1.0 * has_shown_runs(dossier)), FINE)


@step
def _describe_filter(features: Array, n: int, dossier: Dossier, sensor: Sensor) -> int:
    """What the Kalman-Takens filter has found out: its variances, the spectrum, and what the analogs are worth."""
    kalman, tracking = sensor.kalman, 1.0 * is_tracking(sensor)
    noise, share, unit = (
        kalman.noise,
        kalman.blend.share,
        tracking * FINER * sensor.units.unit / dossier.scale.size,
    )
    n = _put(features, n, (math.sqrt(kalman.P), math.sqrt(noise.R), math.sqrt(kalman.variance)), unit)
    surprise = abs(dossier.habits.errors[1]) / (sensor.units.unit * math.sqrt(kalman.P + noise.R)) if tracking else 0.0
    n = _put(features, n, (surprise, share[LEARNED], MERIT_GAIN * kalman.pause.merit), tracking)
    n = _put(features, n, (1.0, FINE * sensor.resolution.size / dossier.scale.size, noise.log_trust), tracking)
    floor = math.log(noise.floor + LEAST_NOISE)
    for part in range(_SPECTRUM_PARTS):
        start, stop, total = part * BINS // _SPECTRUM_PARTS, (part + 1) * BINS // _SPECTRUM_PARTS, 0.0
        for b in range(start, stop):
            total += noise.spectrum[b] - floor
        features[n + part] = total / (stop - start) if noise.spectra else 0.0
    return n + _SPECTRUM_PARTS


@step
def _squash(value: np.float32) -> np.float32:
    """Nearly sign(value) log2(1 + |value|), read off the bits of the float."""
    size = np.float32(1.0) + (abs(value) if abs(value) < np.float32(FARTHEST) else np.float32(FARTHEST))
    logarithm = np.float32(np.float32(size).view(np.int32) - np.float32(1.0).view(np.int32)) * np.float32(2.0**-23)
    return -logarithm if value < 0.0 else logarithm
