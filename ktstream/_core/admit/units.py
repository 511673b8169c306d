"""Converts between the sensor's units and the channel's own, so that units and offsets do not matter."""

import math

from ..._jit import step
from ..base.numbers import clip
from ..base.records import Record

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
def unwrap(units: Units, reading: float, near: float) -> float:
    """Return the angle that equals `reading` and is closest to `near`."""
    if not units.period or math.isnan(near):
        return reading
    return float(near + (reading - near + 0.5 * units.period) % units.period - 0.5 * units.period)


@step
def wrap(units: Units, value: float) -> float:
    if not units.period:
        return value
    start = -0.5 * units.period if units.signed else 0.0
    turned = (value - start) % units.period
    return float(start + (0.0 if turned >= units.period else turned))
