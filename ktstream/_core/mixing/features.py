"""Computes the network's features for a reading. `contract` names them."""

import math

from ..._jit import step
from ..admit.spacing import Spacing, silent_share
from ..base.numbers import dot, median
from ..kalman.blend import LEARNED
from ..kalman.noise import BINS, LEAST_NOISE
from ..kalman.sensor import Sensor, is_tracking
from .bank import AVERAGE_GAINS, AVERAGES, FILTERS, SLOW, TRACKER_GAINS, TRACKERS, blended, usual_error
from .contract import MEDIAN_WIDTHS, SPECTRUM_PARTS, Candidates, Features
from .excursions import BELOW_ZERO, difference, is_burst
from .statistics import LAGS, NEAR, WINDOW, Statistics, count_near, noise_step

# The network takes the logarithm of a feature above about one. These gains bring each kind of feature to that size.
FINE, FINER, FINEST = 4.0, 16.0, 32.0
_BAND_GAINS = FINE * AVERAGE_GAINS**-0.35  # noise leaves less in each slower band,
_SLOPE_GAINS = FINE * TRACKER_GAINS**-1.3  # and in each slower tracker's slope
OLD = 2000.0  # readings from which a count says no more


@step
def extract_features(
    f: Features, stats: Statistics, candidates: Candidates, sensor: Sensor, spacing: Spacing, mirror: float
) -> float:
    """Fill `f`. `mirror` is 1 or -1, and the result is its next value."""
    drift = stats.bank.level[1] - stats.bank.level[4] or stats.step
    side = math.copysign(1.0, drift) if drift else mirror
    f.mirrored_anew = side != mirror and stats.scale.changes > 1
    _describe_reading(f, stats, candidates, side)
    _describe_habits(f, stats, side)
    _describe_time(f, stats, spacing, side)
    _describe_excursions(f, stats, side)
    _describe_filter(f, stats, sensor)
    return side


@step
def _describe_reading(f: Features, stats: Statistics, candidates: Candidates, side: float) -> None:
    raw, bank, level, inverse = stats.raw, stats.bank, stats.bank.level, 1.0 / stats.scale.size
    y, predicted, gain = raw[0], raw[0] - stats.innovation, FINE * side * inverse
    f.less_last, f.less_second_last, f.last_step = gain * (y - raw[1]), gain * (y - raw[2]), gain * (raw[1] - raw[2])
    f.bend, f.less_last_accepted, f.less_prediction = (
        f.less_last - f.last_step,
        gain * stats.step,
        gain * stats.innovation,
    )
    f.less_tracker, f.less_average = gain * (y - level[AVERAGES + 1]), gain * (y - level[3])
    for i in range(len(MEDIAN_WIDTHS)):
        f.less_median[i] = gain * (y - median(raw, MEDIAN_WIDTHS[i]))
    f.kalman_correction, f.predicted_step = gain * (candidates.kalman - predicted), gain * (predicted - stats.kept[0])
    f.prediction_less_average, f.last_innovation = gain * (predicted - level[2]), gain * stats.innovations[0]
    for i in range(2):
        f.median_less_average[i] = gain * (y - level[2 * i + 1]) - f.less_median[2 * i + 1]
        f.less_blend[i] = gain * (y - blended(bank, i, math.nan))
        f.blend_less_kalman[i] = FINE * gain * (candidates.blend[i] - candidates.kalman)
        f.blend_slope[i] = FINER * gain * dot(bank.blends[i].share, bank.slope, FILTERS)
    for i in range(1, AVERAGES):
        f.band[i - 1] = (level[i - 1] - level[i]) * _BAND_GAINS[i] * side * inverse
    for i in range(TRACKERS):
        f.tracker_less_prediction[i] = gain * (level[AVERAGES + i] - predicted)
        f.tracker_slope[i] = bank.slope[AVERAGES + i] * _SLOPE_GAINS[i] * side * inverse
    below, above = inverse * (y - stats.low), inverse * (stats.high - y)
    f.room_behind, f.room_ahead = (below, above) if side > 0.0 else (above, below)
    f.range_width = inverse * (stats.high - stats.low)


@step
def _describe_habits(f: Features, stats: Statistics, side: float) -> None:
    inverse, usual, slow = 1.0 / stats.scale.size, stats.usual_innovation, stats.bank.blends[SLOW]
    relative = FINEST / (usual + 1e-3 * stats.scale.size)  # a few per cent between errors decide which to trust
    for i in range(AVERAGES):
        f.recent_band[i] = stats.recent_bands[i] * _BAND_GAINS[i] * inverse
        f.usual_band[i] = stats.usual_bands[i] * _BAND_GAINS[i] * inverse
        f.average_error[i] = relative * (usual_error(slow, i) - usual)
    for i in range(TRACKERS):
        f.tracker_error[i] = relative * (usual_error(slow, AVERAGES + i) - usual)
    f.last_reading_error, f.median_error = (
        relative * (stats.usual_step - usual),
        relative * (stats.usual_off_median - usual),
    )
    for lag in range(LAGS):
        f.innovation_agreement[lag] = stats.agreement[lag]
    gain = 0.5 * FINER
    f.usual_innovation, f.recent_innovation = gain * usual * inverse, gain * stats.recent_innovation * inverse
    f.recent_bend, f.repeat_share = gain * stats.bend * inverse, gain * stats.repeat_share
    f.rise_share, f.innovation_lean = FINE * side * stats.rise_share, FINE * side * stats.lean
    f.readings, f.readings_since_step = min(stats.readings, OLD), min(stats.bank.age, OLD)
    f.repeats, f.hopping = min(stats.repeats, OLD), FINE * stats.scale.hopping


@step
def _describe_time(f: Features, stats: Statistics, spacing: Spacing, side: float) -> None:
    f.unseen, f.shortness = min(max(stats.unconfirmed - stats.held - 1.0, 0.0), OLD), max(1.0 / stats.waited - 1.0, 0.0)
    f.previous_interval, f.kalman_step = spacing.previous - 1.0 / spacing.previous, spacing.step - 1.0 / spacing.step
    f.unevenness, f.silent_share, f.on_change = (
        FINER * spacing.unevenness,
        FINE * silent_share(spacing),
        stats.on_change,
    )
    f.surprise, f.step_rate = stats.surprise, FINE * side * stats.step / stats.unconfirmed / stats.scale.size
    run = 0
    while run < WINDOW - 1 and (stats.raw[run] - stats.raw[run + 1]) * math.copysign(1.0, stats.step) > 0.0:
        run += 1
    f.steps_one_way = max(run - 1.0, 0.0)
    for b in range(2):
        f.blend_gain[b] = FINER * dot(stats.bank.blends[b].share, stats.bank.level_variance, FILTERS)


@step
def _describe_excursions(f: Features, stats: Statistics, side: float) -> None:
    past, now, found, size = stats.excursions, stats.excursions.open, stats.precedents, stats.scale.size
    y, last, near = stats.raw[0], stats.kept[0], NEAR * noise_step(stats)
    f.held, f.outlier_share, f.outliers_lately = (
        stats.held,
        3 * FINEST * stats.outlier_share,
        FINEST * stats.outliers_lately,
    )
    f.like_last_outlier, f.from_last_outlier = (
        FINER * difference(stats.step, stats.outlier_offset),
        abs(y - stats.last_outlier) / size,
    )
    f.is_zero, f.range_ends_at_zero = y == 0.0, stats.low == 0.0 or stats.high == 0.0
    f.beyond_range = FINE * max(y - stats.high, stats.low - y, 0.0) / (stats.high - stats.low + size)
    f.excursion_length, f.excursion_offset = now.length, side * (y - now.base) / size if now.length else 0.0
    f.like_last_excursion = FINER * difference(stats.step, now.level - now.base)
    f.spikes, f.runs, f.run_length, f.new_levels = past.lone, past.runs, past.run_length, past.stays
    f.excursion_unevenness, f.excursion_unlikeness = FINER * past.unevenness, FINER * past.unlikeness
    f.excursion_lateness = FINER * difference(past.since + 1.0, past.interval)
    f.near_reading, f.near_last_accepted = count_near(stats, y, near), count_near(stats, last, near)
    f.precedents_returned, f.precedents_lasted, f.precedents_exact = found.returned, found.lasted, found.exact
    f.precedents_longest, f.precedents_share = found.longest, FINEST * found.share
    f.is_burst = (
        abs(stats.step) > near and stats.low >= -BELOW_ZERO * stats.high and (is_burst(last, y) or is_burst(y, last))
    )
    f.burst_share = 3 * FINEST * past.burst_share


@step
def _describe_filter(f: Features, stats: Statistics, sensor: Sensor) -> None:
    kalman, noise, tracking = sensor.kalman, sensor.kalman.noise, 1.0 * is_tracking(sensor)
    unit = tracking * FINER * sensor.units.unit / stats.scale.size
    f.prior_std, f.noise_std = unit * math.sqrt(kalman.P), unit * math.sqrt(noise.R)
    f.posterior_std, f.tracking, f.noise_trust = unit * math.sqrt(kalman.variance), tracking, tracking * noise.log_trust
    f.kalman_surprise = abs(stats.innovation) / (sensor.units.unit * math.sqrt(kalman.P + noise.R)) if tracking else 0.0
    f.learned_share, f.analog_merit = tracking * kalman.blend.share[LEARNED], tracking * FINEST * kalman.pause.merit
    f.resolution = tracking * FINE * sensor.resolution.size / stats.scale.size
    floor = math.log(noise.floor + LEAST_NOISE)
    for part in range(SPECTRUM_PARTS):
        start, stop, total = part * BINS // SPECTRUM_PARTS, (part + 1) * BINS // SPECTRUM_PARTS, 0.0
        for b in range(start, stop):
            total += noise.spectrum[b] - floor
        f.spectrum[part] = total / (stop - start) if noise.spectra else 0.0
