"""Moving averages of what a stream usually does, and of how well each estimate has foreseen it."""

import math

from ..._jit import step
from ..base.numbers import clip, toward
from ..base.records import Array, Record, array
from .opinion import Opinion
from .simple import AVERAGE_GAINS, AVERAGES, TRACKERS, Medians, Smoothers

QUICK, MEDIUM, SLOW = 8.0, 80.0, 500.0  # memories, in readings
LEAN_MEMORY, JUNK_MEMORY, MISS_MEMORY = 16.0, 24.0, 160.0
BAND_MEMORY = 6.0  # times that of the band's own average
LARGEST_MISS = 4.0  # usual misses: more would let one step hide how well an estimate does otherwise
PREDICTORS = 5 + AVERAGES + TRACKERS
LAGS = 3


class Habits(Record):
    readings: float
    believed: float
    low: float  # the range of the believed readings
    high: float
    held: int  # readings set aside since the last believed one
    missed: float  # steps since the last reading of any kind
    missed_earlier: float  # and before or between the readings that are held
    last_junk: float
    junk_offset: float
    repeats: float
    bend: float
    repeat_share: float
    rise_share: float  # less the share of falls
    junk_share: float
    junk_lately: float
    errors: Array = array(PREDICTORS)  # on the reading in hand: the last reading's, the filter's, and the others'
    misses: Array = array(PREDICTORS)  # their usual sizes
    quick_miss: float  # the filter's
    surprises: Array = array(LAGS)  # its latest errors
    agreement: Array = array(LAGS)  # of their signs, one to LAGS readings apart
    lean: float  # and the mean of those signs
    quick_bands: Array = array(AVERAGES)  # the usual distance of each average from the next quicker one
    slow_bands: Array = array(AVERAGES)


@step
def sign(value: float) -> float:
    return 1.0 if value > 0.0 else -1.0 if value < 0.0 else 0.0


@step
def offset(own: Habits) -> float:
    """Return how far the reading in hand is from the last believed one or from its prediction, whichever is nearer."""
    return float(min(abs(own.errors[0]), abs(own.errors[1])))


@step
def unseen(own: Habits) -> float:
    """Return the steps without a reading since the last believed one."""
    return own.missed + own.missed_earlier


@step
def observe_reading(own: Habits, reading: float, raw: Array) -> None:
    """Note any reading, before it is judged."""
    own.readings += 1.0
    own.repeats = own.repeats + 1.0 if reading == raw[0] else 0.0
    own.repeat_share = toward(own.repeat_share, 1.0 * (reading == raw[0]), min(own.readings, MEDIUM))
    own.bend = toward(own.bend, abs(reading - 2.0 * raw[0] + raw[1]), min(own.readings, QUICK))


@step
def measure_errors(own: Habits, reading: float, opinion: Opinion, smoothers: Smoothers, medians: Medians) -> None:
    errors = own.errors
    errors[0], errors[1], errors[2] = reading - smoothers.last, reading - opinion.predicted, reading - medians.values[2]
    errors[3], errors[4] = reading - opinion.calm_predicted, reading - opinion.lively_predicted
    for i in range(AVERAGES):
        errors[5 + i] = reading - smoothers.averages[i]
    for i in range(TRACKERS):
        errors[5 + AVERAGES + i] = reading - smoothers.levels[i]


@step
def observe_verdict(own: Habits, reading: float, junk: bool, smoothers: Smoothers, scale: float) -> None:
    """Note how a reading was judged, before the smoothers take it."""
    own.junk_share = toward(own.junk_share, 1.0 * junk, min(own.readings, SLOW))
    own.junk_lately = toward(own.junk_lately, 1.0 * junk, JUNK_MEMORY)
    own.missed_earlier = own.missed_earlier + own.missed if junk else 0.0
    own.missed, own.held = 0.0, own.held + 1 if junk else 0
    if junk:
        own.last_junk, own.junk_offset = reading, own.errors[0]
        return
    own.believed += 1.0
    own.low, own.high = min(own.low, reading), max(own.high, reading)
    medium, slow = 1.0 / min(own.believed, MISS_MEMORY), 1.0 / min(own.believed, SLOW)
    own.rise_share += slow * (sign(own.errors[0]) - own.rise_share)
    for i in range(PREDICTORS):
        usual = own.misses[i] if own.believed > 1.0 else 0.0
        own.misses[i] = usual + medium * (min(abs(own.errors[i]), LARGEST_MISS * (usual + scale)) - usual)
    surprise = own.errors[1]
    own.quick_miss = toward(own.quick_miss, abs(surprise), min(own.believed, QUICK))
    own.lean = toward(own.lean, sign(surprise), LEAN_MEMORY)
    for lag in range(LAGS - 1, -1, -1):
        own.agreement[lag] += medium * (sign(surprise) * sign(own.surprises[lag]) - own.agreement[lag])
        own.surprises[lag] = own.surprises[lag - 1] if lag else surprise
    for i in range(AVERAGES):
        band = abs((smoothers.averages[i - 1] if i else reading) - smoothers.averages[i])
        own.quick_bands[i] += clip(AVERAGE_GAINS[i] / BAND_MEMORY, 1.0 / own.believed, 1.0) * (
            band - own.quick_bands[i]
        )
        own.slow_bands[i] += slow * (band - own.slow_bands[i])


def begin(own: Habits) -> None:
    own.low, own.high, own.last_junk = math.inf, -math.inf, math.inf
