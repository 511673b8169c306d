"""Converts between the sensor's units and the channel's own, so that units and offsets do not matter."""

import math
import sys

from .._jit import step
from .layout import FLAG, REAL, Record, clip, record

LARGEST = sys.float_info.max
SMALLEST_UNIT = 1e-300
FARTHEST = 1e12  # in own units; the squares of stored values must fit in single floats

GAUGE = record(
    origin=REAL,
    unit=REAL,  # about one typical step between readings; 0 during warm-up
    period=REAL,  # 0 unless readings are angles
    signed=FLAG,  # a negative angle has been seen, so results run from minus to plus half a period
)


@step
def inward(gauge: Record, reading: float) -> float:
    return clip(2.0 * ((0.5 * reading - 0.5 * gauge.origin) / gauge.unit), -FARTHEST, FARTHEST)


@step
def outward(gauge: Record, value: float) -> float:
    return clip(2.0 * (0.5 * gauge.origin + 0.5 * gauge.unit * value), -LARGEST, LARGEST)


@step
def outward_std(gauge: Record, variance: float) -> float:
    return min(gauge.unit * math.sqrt(variance), LARGEST)


@step
def unwrap(gauge: Record, reading: float, near: float) -> float:
    """Return the angle that equals `reading` and is closest to `near`."""
    if not gauge.period or math.isnan(near):
        return reading
    return float(near + (reading - near + 0.5 * gauge.period) % gauge.period - 0.5 * gauge.period)


@step
def wrap(gauge: Record, value: float) -> float:
    if not gauge.period:
        return value
    start = -0.5 * gauge.period if gauge.signed else 0.0
    turned = (value - start) % gauge.period
    return float(start + (0.0 if turned >= gauge.period else turned))
