"""Predictions that continue the mixed value: from the Kalman-Takens filter where it agrees, else from level and rate.

Where the network removes as noise what the filter predicts, such as hum, the filter's predictions would not continue
the values. So they count only by the filter's `trust`.
"""

import math

from ..._jit import step
from ..admit.units import LARGEST, outward, outward_std
from ..base.numbers import clip, toward
from ..base.records import Record
from ..kalman.sensor import STUCK, Sensor, is_predicting
from ..mixing.bank import steady_slope
from ..mixing.counter import is_counting
from ..mixing.mixer import Mixer, rate_reach
from .timescale import MEAN_TO_STD

MEMORY = 100.0  # readings
TRUSTED, DISTRUSTED = 1.0, 1.8  # the filter's error in predicting the value, over the mix's own plus its deviation
LARGEST_ERROR = 5.0  # usual ones, so that one step does not decide
GROWTH = 1.001  # the least that uncertainty grows with each missing reading
JITTER_REACH = 3.0  # of the filter's usual error
MOST_SWAY = 1.3  # the factor by which an uneven interval may change the deviation that the network gave
RATE_DOUBT = 0.5  # of the distance that a fading rate has carried a value


class Estimate(Record):
    """In the sensor's units, with angles not yet wrapped."""

    value: float
    std: float
    rate: float  # for each typical interval
    noise_std: float
    process_std: float
    count: float
    trust: float
    filter_miss: float  # mean distances: of the value from the filter's prediction,
    own_miss: float  # from the last value moved on,
    moved: float  # from the last value itself,
    own_std: float
    residual: float  # and from the reading
    filter_std: float  # its usual one, on an uneven clock
    trend: float  # the part of the rate that is steady


@step
def weigh_trust(own: Estimate, mixer: Mixer, sensor: Sensor, reading: float, before: float, told: bool) -> None:
    """Compare the value for an accepted reading with what each side expected. If `told`, the filter has all trust."""
    stats, room, move = mixer.stats, mixer.stats.scale.size, mixer.value - before
    own.count = min(own.count + 1.0, MEMORY)
    own.filter_miss = _usual(own.filter_miss, mixer.value - reading + stats.innovation, room, own.count)
    own.own_miss = _usual(own.own_miss, move - mixer.reach * mixer.rate, room, own.count)
    own.moved = _usual(own.moved, move, room, own.count)
    own.residual = _usual(own.residual, reading - mixer.value, room, own.count)
    own.own_std = _usual(own.own_std, mixer.std, room, own.count)
    ratio = own.filter_miss / (own.own_miss + own.own_std)
    own.trust = 1.0 if told else clip((DISTRUSTED - ratio) / (DISTRUSTED - TRUSTED), 0.0, 1.0)
    own.trend = steady_slope(stats.bank)
    noise = math.hypot(MEAN_TO_STD * own.residual, own.own_std)
    units, kalman, trust = sensor.units, sensor.kalman, own.trust if sensor.units.unit else 0.0
    own.noise_std = sensor.known_std or _between(trust, outward_std(units, kalman.noise.R), noise)
    own.process_std = _between(trust, outward_std(units, kalman.Q), MEAN_TO_STD * own.own_miss)


@step
def heed_filter_std(own: Estimate, filter_std: float, uneven: bool) -> None:
    """Keep the deviation above a trusted filter's own. On an `uneven` clock, also let it rise and fall with that."""
    if uneven and filter_std > 0.0:
        own.filter_std = toward(own.filter_std or filter_std, filter_std, MEMORY)
        own.std *= clip(filter_std / own.filter_std, 1.0 / MOST_SWAY, MOST_SWAY) ** own.trust
    own.std = max(own.std, own.trust * filter_std)


@step
def look_ahead(
    own: Estimate, mixer: Mixer, sensor: Sensor, ahead: float, mean: float, variance: float
) -> tuple[float, float]:
    """Return the value and its deviation `ahead` typical intervals on, given the filter's `mean` and `variance`."""
    elapsed, drift = mixer.stats.waited + ahead, MEAN_TO_STD * own.own_miss
    if not is_predicting(sensor):
        drift = max(drift, own.process_std, 0.0 if mixer.stats.scale.changes else mixer.std)
        return own.value, min(max(math.hypot(mixer.std, drift * math.sqrt(elapsed)), own.std), LARGEST)
    value, std = outward(sensor.units, mean), outward_std(sensor.units, variance)
    if own.trust < 1.0:
        fading = (mixer.rate - own.trend) * rate_reach(elapsed)
        doubt = math.hypot(
            mixer.std, math.hypot(drift * math.sqrt(elapsed), RATE_DOUBT * mixer.rate * rate_reach(elapsed))
        )
        # The two sides differ by the jitter that only the filter follows. What goes beyond that is signal.
        jitter, level = JITTER_REACH * own.filter_miss, mixer.value + own.trend * elapsed + fading
        beyond = math.sqrt(max(std - jitter, 0.0)) * math.sqrt(std + jitter)
        value = _between(own.trust, value, clip(level, value - jitter, value + jitter))
        std = _between(own.trust, std, max(doubt, beyond))
    return plausible(mixer, value), min(std, LARGEST)


@step
def keep_trend(own: Estimate, mixer: Mixer, ahead: float, value: float) -> float:
    """The filter's slopes fade, so far ahead a steady trend takes over from its forecast `value`."""
    rise, noise = own.trend * (mixer.stats.waited + ahead), MEAN_TO_STD * mixer.stats.usual_step + 1e-300
    share = min(abs(rise) / noise, 1e6) ** 2
    return plausible(mixer, value + share / (1.0 + share) * (mixer.value + rise - value)) if rise else value


@step
def coast(own: Estimate, mixer: Mixer, sensor: Sensor, explained: bool) -> None:
    """Carry the estimate across a missing reading: within the readings' range, unless a trend is steady."""
    stats = mixer.stats
    value, std = look_ahead(own, mixer, sensor, 0.0, sensor.kalman.value, sensor.kalman.variance)
    beyond = own.trend * stats.waited
    if not sensor.units.period:
        value = clip(value, stats.low + min(beyond, 0.0), stats.high + max(beyond, 0.0))
    if is_counting(mixer.counter) or sensor.resolution.repeats >= STUCK:
        value = mixer.value  # a counter's next reading may be no higher, and a source at rest may well stay so
    own.rate = mixer.rate * (rate_reach(stats.waited + 1.0) - rate_reach(stats.waited))
    own.value, own.std = value, std if explained else min(max(std, GROWTH * own.std), LARGEST)


@step
def plausible(mixer: Mixer, value: float) -> float:
    """A counter does not fall, and a quantity that has stopped at zero does not go beyond it."""
    stats = mixer.stats
    low = mixer.value if is_counting(mixer.counter) else 0.0 if stats.low == 0.0 < stats.high else -LARGEST
    return clip(value, low, 0.0 if stats.high == 0.0 > stats.low else LARGEST)


@step
def _usual(mean: float, error: float, room: float, memory: float) -> float:
    return toward(mean, min(abs(error), LARGEST_ERROR * (mean + room)) if mean else abs(error), memory)


@step
def _between(trust: float, modelled: float, mixed: float) -> float:
    return modelled if trust == 1.0 else mixed + trust * (modelled - mixed)


def begin(own: Estimate) -> None:
    own.value = own.std = own.rate = own.noise_std = own.process_std = math.nan
