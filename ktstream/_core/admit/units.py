"""Converts between the sensor's units and the channel's own, so that units and offsets do not matter."""

import math

from ..._jit import step
from ..base.numbers import clip
from ..base.records import Array, Record

LARGEST = 1e300  # readings are kept within this, so that sums of them are finite
SMALLEST_UNIT = 1e-300
FARTHEST = 1e12  # in own units; the squares of stored values must fit in single floats


class Units(Record):
    origin: float
    unit: float  # about one typical step between readings; 0 during warm-up
    period: float  # 0 unless readings are angles
    signed: bool  # a negative angle has been seen, so results run from minus to plus half a period


@step
def inward(units: Units, reading: float) -> float:
    return clip((reading - units.origin) / units.unit, -FARTHEST, FARTHEST)


@step
def outward(units: Units, value: float) -> float:
    return clip(units.origin + units.unit * value, -LARGEST, LARGEST)


@step
def outward_std(units: Units, variance: float) -> float:
    return min(units.unit * math.sqrt(variance), LARGEST)


@step
def into_turn(angle: Array, period: float, signed: Array) -> Array:
    """Return an angle, or in Python an array of them, from zero to a period, or if `signed` within half of one."""
    start = -0.5 * period * signed
    turned = (angle - start) % period
    return start + turned * (turned < period)  # rounding can leave a whole period


@step
def unwrap(units: Units, reading: float, near: float) -> float:
    """Return the angle that equals `reading` and is closest to `near`."""
    if not units.period or math.isnan(near):
        return reading
    return float(near + into_turn(reading - near, units.period, True))


@step
def wrap(units: Units, value: float) -> float:
    return float(into_turn(value, units.period, units.signed)) if units.period else value
