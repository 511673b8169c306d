"""One story from two sources: the judge's level and rate, and the filter's model as far as it agrees with them.

Where the judge takes for noise what the filter predicts, such as hum, the filter's predictions would not continue
the values. So they count only by its `trust`.
"""

import math

from ..._jit import step
from ..admit.units import LARGEST, outward, outward_std
from ..base.numbers import clip, toward
from ..base.records import Record
from ..judge.counter import is_counting
from ..judge.habits import PREDICTORS
from ..judge.simple import TRACKERS
from ..judge.verdict import Judge, reach
from ..kalman.sensor import Sensor, is_predicting

MEMORY = 100.0  # readings
TRUSTED, DISTRUSTED = 1.0, 1.8  # the filter's miss of the value, over the judge's own miss plus its deviation
LARGEST_MISS = 5.0  # usual ones, so that one step does not decide
MEAN_TO_STD = math.sqrt(math.pi / 2)
GROWTH = 1.001  # the least that uncertainty grows with each missing reading
JITTER_REACH = 3.0  # of the filter's usual miss
RATE_DOUBT = 0.5  # of the distance that a rate has carried a value
MOST_SWAY = 2.0  # the factor by which an uneven interval may change the deviation
STEADY = 1.5  # a trend is steady if a stiff tracker misses by at most this many times the usual step


class Estimate(Record):
    """In the sensor's units, with angles not yet wrapped."""

    value: float
    std: float
    rate: float  # for each step
    noise_std: float
    process_std: float
    count: float
    trust: float
    filter_miss: float  # mean distances: of the value from the filter's prediction,
    own_miss: float  # from the last value moved on,
    moved: float  # from the last value itself,
    own_std: float
    residual: float  # and from the reading
    filter_std: float  # its usual one, where the spacing is uneven
    trend: float  # the rate, if it is steady


@step
def weigh_trust(own: Estimate, judge: Judge, sensor: Sensor, reading: float, onward: float, told: bool) -> None:
    """Compare the value for a believed reading with what each side had expected. `told` leaves it to the filter."""
    habits, room = judge.dossier.habits, judge.dossier.scale.size
    own.count = min(own.count + 1.0, MEMORY)
    own.filter_miss = _usual(own.filter_miss, judge.value - judge.dossier.opinion.predicted, room, own.count)
    own.own_miss = _usual(own.own_miss, judge.value - onward, room, own.count)
    own.moved = _usual(own.moved, judge.value - onward + judge.evidence.reach * judge.rate, room, own.count)
    own.residual = _usual(own.residual, reading - judge.value, room, own.count)
    own.own_std = _usual(own.own_std, judge.std, room, own.count)
    ratio = own.filter_miss / (own.own_miss + own.own_std)
    own.trust = 1.0 if told else clip((DISTRUSTED - ratio) / (DISTRUSTED - TRUSTED), 0.0, 1.0)
    steady = habits.misses[PREDICTORS - 1] < STEADY * habits.misses[0]
    own.trend = judge.dossier.smoothers.slopes[TRACKERS - 1] if steady else 0.0
    noise = math.hypot(MEAN_TO_STD * own.residual, own.own_std)
    units, kalman, trust = sensor.units, sensor.kalman, own.trust if sensor.units.unit else 0.0
    own.noise_std = sensor.known_std or _between(trust, outward_std(units, kalman.noise.R), noise)
    own.process_std = _between(trust, outward_std(units, kalman.Q), MEAN_TO_STD * own.own_miss)


@step
def heed_doubt(own: Estimate, filter_std: float, uneven: bool) -> None:
    """A trusted filter knows its own doubt. It alone knows how long an uneven interval was, too."""
    if uneven and filter_std > 0.0:
        own.filter_std = toward(own.filter_std or filter_std, filter_std, MEMORY)
        own.std *= clip(filter_std / own.filter_std, 1.0 / MOST_SWAY, MOST_SWAY) ** own.trust
    own.std = max(own.std, own.trust * filter_std)


@step
def look_ahead(
    own: Estimate, judge: Judge, sensor: Sensor, ahead: float, mean: float, variance: float
) -> tuple[float, float]:
    """Return the value and its deviation `ahead` steps on, where the filter expects `mean` with `variance`."""
    steps, drift = judge.dossier.habits.missed + ahead, MEAN_TO_STD * own.own_miss
    if not is_predicting(sensor):
        drift = max(drift, own.process_std, 0.0 if judge.dossier.scale.changes else judge.std)
        return own.value, min(max(math.hypot(judge.std, drift * math.sqrt(steps)), own.std), LARGEST)
    value, std = outward(sensor.units, mean), outward_std(sensor.units, variance)
    if own.trust < 1.0:
        carried = judge.rate * reach(steps)
        doubt = math.hypot(judge.std, math.hypot(drift * math.sqrt(steps), RATE_DOUBT * carried))
        # The two sides differ by the jitter that only the filter follows. What goes beyond that is signal.
        jitter, level = JITTER_REACH * own.filter_miss, judge.value + carried
        beyond = math.sqrt(max(std - jitter, 0.0)) * math.sqrt(std + jitter)
        value = _between(own.trust, value, clip(level, value - jitter, value + jitter))
        std = _between(own.trust, std, max(doubt, beyond))
    return plausible(judge, value), min(std, LARGEST)


@step
def coast(own: Estimate, judge: Judge, sensor: Sensor, explained: bool) -> None:
    """Carry the estimate across a step with no reading: within the readings' range, unless a trend is steady."""
    habits = judge.dossier.habits
    value, std = look_ahead(own, judge, sensor, 0.0, sensor.kalman.value, sensor.kalman.variance)
    beyond = own.trend * habits.missed
    if not sensor.units.period:
        value = clip(value, habits.low + min(beyond, 0.0), habits.high + max(beyond, 0.0))
    if is_counting(judge.counter):
        value = judge.value  # a later reading may be no higher
    own.rate = judge.rate * (reach(habits.missed + 1.0) - reach(habits.missed))
    own.value, own.std = value, std if explained else min(max(std, GROWTH * own.std), LARGEST)


@step
def plausible(judge: Judge, value: float) -> float:
    """A counter does not fall, and a quantity that has stopped at zero does not go beyond it."""
    habits = judge.dossier.habits
    low = judge.value if is_counting(judge.counter) else 0.0 if habits.low == 0.0 < habits.high else -LARGEST
    return clip(value, low, 0.0 if habits.high == 0.0 > habits.low else LARGEST)


@step
def _usual(mean: float, miss: float, room: float, memory: float) -> float:
    return toward(mean, min(abs(miss), LARGEST_MISS * (mean + room)) if mean else abs(miss), memory)


@step
def _between(trust: float, modelled: float, judged: float) -> float:
    return modelled if trust == 1.0 else judged + trust * (modelled - judged)


def begin(own: Estimate) -> None:
    own.value = own.std = own.rate = own.noise_std = own.process_std = math.nan
