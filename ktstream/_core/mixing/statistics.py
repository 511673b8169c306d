"""What is known of a stream besides the Kalman-Takens filter: its latest readings, and what it usually does."""

import math

from ..._jit import step
from ..admit.spacing import Spacing, silent_share
from ..base.numbers import clip, median, push, toward
from ..base.records import Array, Record, array
from .bank import AVERAGE_GAINS, AVERAGES, LARGEST_ERROR, QUICK, Bank, blended, expected_error, predict_bank
from .excursions import SURPRISE, Excursions, Precedents, find_precedents
from .scale import Scale, observe_scale

WINDOW = 21  # latest readings that are kept
SHORT, MEDIUM, LONG = 8.0, 160.0, 500.0  # memories, in readings
LEAN_MEMORY, OUTLIER_MEMORY = 16.0, 24.0
BAND_MEMORY = 6.0  # times that of the band's own average
WIDEST_BAND = 50.0  # usual ones; more would let one accepted error code inflate the bands for good
LONGEST_WAIT = 2.0  # typical intervals that a polled reading stands for, so that an outage prolongs no excursion
LAGS = 3
NEAR = 3.5  # usual steps, within which two readings are at one level
STILL_SILENT = 0.3  # the share down to which it keeps that name; less would keep it after the source has changed
SILENT, REPEATING = 0.55, 0.5  # a source that reports on change has more of `silent_share`, and fewer repeats


class Statistics(Record):
    scale: Scale
    bank: Bank
    excursions: Excursions
    precedents: Precedents  # of the reading in hand
    readings: float
    accepted: float
    raw: Array = array(WINDOW)  # newest first, outliers included
    kept: Array = array(WINDOW)  # the same without outliers, since the last step
    low: float  # the range of the accepted readings
    high: float
    low_before: float  # and what it was before the open excursion
    high_before: float
    held: int  # outliers since the last accepted reading
    waited: float  # typical intervals since the last reading of any kind
    unconfirmed: float  # and since the last accepted one
    on_change: bool  # the source seems to report only changes
    recurrent: bool  # the analogs predict clearly better than the filter would without them
    last_outlier: float
    outlier_offset: float
    outlier_share: float
    outliers_lately: float
    repeats: float
    repeat_share: float
    bend: float
    rise_share: float  # less the share of falls
    # The reading in hand less the last accepted one, less the filter's prediction, and less a running median:
    step: float
    innovation: float
    off_median: float
    surprise: float  # its distance from the bank's prediction, over what the bank expected after such an interval
    usual_step: float
    usual_innovation: float
    usual_off_median: float
    recent_innovation: float  # its size, with a short memory
    innovations: Array = array(LAGS)
    agreement: Array = array(LAGS)  # of their signs, one to LAGS readings apart
    lean: float  # and the mean of those signs
    recent_bands: Array = array(AVERAGES)  # the usual distance of each average from the next quicker one
    usual_bands: Array = array(AVERAGES)


@step
def offset(stats: Statistics) -> float:
    """Return how far the reading in hand is from the last accepted one or from its prediction, whichever is nearer."""
    return min(abs(stats.step), abs(stats.innovation))


@step
def noise_step(stats: Statistics) -> float:
    """Return the size of an ordinary step. Outliers inflate the scale, and real jumps the usual step."""
    return min(stats.scale.size, stats.usual_step)


@step
def count_near(stats: Statistics, level: float, within: float) -> float:
    """Return how many of the latest readings are at a level."""
    count = 0.0
    for i in range(WINDOW):
        count += abs(stats.raw[i] - level) <= within
    return count


@step
def pass_time(stats: Statistics, spacing: Spacing) -> None:
    """Advance to the time of a reading, which may be missing."""
    predict_bank(stats.bank, spacing.interval, spacing.growth)
    stats.waited, stats.unconfirmed = stats.waited + spacing.interval, stats.unconfirmed + spacing.interval
    stats.on_change = (
        silent_share(spacing) > (STILL_SILENT if stats.on_change else SILENT) and stats.repeat_share < REPEATING
    )


@step
def observe_reading(stats: Statistics, reading: float, predicted: float) -> None:
    """Note any reading, before it is known whether it is an outlier."""
    raw, scale = stats.raw, stats.scale
    stats.step, stats.innovation = reading - stats.kept[0], reading - predicted
    stats.off_median = reading - median(raw, WINDOW // 2 - 1)
    push(raw, reading)
    stats.excursions.now += stats.waited if stats.on_change else min(stats.waited, LONGEST_WAIT)
    stats.readings += 1.0
    stats.repeats = stats.repeats + 1.0 if reading == raw[1] else 0.0
    stats.repeat_share = toward(stats.repeat_share, 1.0 * (reading == raw[1]), min(stats.readings, MEDIUM / 2))
    bend = reading - 2.0 * raw[1] + raw[2]
    stats.bend = toward(stats.bend, abs(bend), min(stats.readings, SHORT))
    observe_scale(scale, reading, reading - raw[1], bend)
    expected = max(expected_error(stats.bank, QUICK), scale.size / 2.0)
    stats.surprise = abs(reading - blended(stats.bank, QUICK, math.nan)) / expected
    large = offset(stats) > NEAR * noise_step(stats) or abs(stats.step) > SURPRISE * scale.size
    if large or stats.precedents.share:
        find_precedents(stats.excursions, stats.kept[0] if large else reading, reading, stats.precedents)


@step
def observe_decision(stats: Statistics, reading: float, outlier: bool) -> None:
    """Note whether the reading was set aside, before the bank takes it."""
    stats.outlier_share = toward(stats.outlier_share, 1.0 * outlier, min(stats.readings, LONG))
    stats.outliers_lately = toward(stats.outliers_lately, 1.0 * outlier, OUTLIER_MEMORY)
    stats.waited, stats.held = 0.0, stats.held + 1 if outlier else 0
    if outlier:
        stats.last_outlier, stats.outlier_offset = reading, stats.step
        return
    push(stats.kept, reading)
    stats.accepted, stats.unconfirmed = stats.accepted + 1.0, 0.0
    stats.low, stats.high = min(stats.low, reading), max(stats.high, reading)
    medium, long = min(stats.accepted, MEDIUM), min(stats.accepted, LONG)
    stats.usual_step = _usual(stats.usual_step, stats.step, stats.scale.size, medium)
    stats.usual_innovation = _usual(stats.usual_innovation, stats.innovation, stats.scale.size, medium)
    stats.usual_off_median = _usual(stats.usual_off_median, stats.off_median, stats.scale.size, medium)
    stats.recent_innovation = toward(stats.recent_innovation, abs(stats.innovation), min(stats.accepted, SHORT))
    stats.rise_share = toward(stats.rise_share, _sign(stats.step), long)
    stats.lean = toward(stats.lean, _sign(stats.innovation), LEAN_MEMORY)
    for lag in range(LAGS):
        agrees = _sign(stats.innovation) * _sign(stats.innovations[lag])
        stats.agreement[lag] = toward(stats.agreement[lag], agrees, medium)
    push(stats.innovations, stats.innovation)
    for i in range(AVERAGES):
        band = abs((stats.bank.level[i - 1] if i else reading) - stats.bank.level[i])
        memory = clip(BAND_MEMORY / AVERAGE_GAINS[i], 1.0, stats.accepted)
        band = min(band, WIDEST_BAND * (stats.usual_bands[i] + stats.scale.size))
        stats.recent_bands[i] = toward(stats.recent_bands[i], band, memory)
        stats.usual_bands[i] = toward(stats.usual_bands[i], band, long)


@step
def _usual(mean: float, error: float, scale: float, memory: float) -> float:
    mean = mean if memory > 1.0 else 0.0
    return toward(mean, min(abs(error), LARGEST_ERROR * (mean + scale)), memory)


@step
def _sign(value: float) -> float:
    return 1.0 if value > 0.0 else -1.0 if value < 0.0 else 0.0
