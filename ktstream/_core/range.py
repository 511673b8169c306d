"""Where a signal lives and how far it moves, as moving averages."""

import math

from .._jit import step
from .layout import REAL, Record, record

MEMORY = 1000.0  # readings

RANGE = record(
    steps=REAL,
    last=REAL,
    centre=REAL,
    spread=REAL,  # the variance about the centre
    stride=REAL,  # the mean square of the step between two readings
    low=REAL,  # the extremes, which relax towards the centre
    high=REAL,
)


@step
def observe_range(extent: Record, reading: float) -> None:
    extent.steps = min(extent.steps + 1.0, MEMORY)
    extent.centre += (reading - extent.centre) / extent.steps
    extent.spread += ((reading - extent.centre) ** 2 - extent.spread) / extent.steps
    extent.stride += ((reading - extent.last) ** 2 - extent.stride) / extent.steps
    extent.low = min(reading, extent.low + (extent.centre - extent.low) / (10.0 * MEMORY))
    extent.high = max(reading, extent.high + (extent.centre - extent.high) / (10.0 * MEMORY))
    extent.last = reading


@step
def bounds(extent: Record, steps: float) -> tuple[float, float]:
    """Return the limits for a model that runs `steps` on by itself, and might be unstable."""
    margin = 2.0 * (steps + 1.0) * math.sqrt(extent.stride)
    margin = min(margin, max(extent.high - extent.low, 0.6 * margin * (extent.spread > 100.0 * extent.stride)))
    return min(extent.low, extent.last) - margin, max(extent.high, extent.last) + margin
