"""Moving averages of a signal's mean, variance, step and extremes, which bound the predictions."""

import math

from ..._jit import step
from ..base.records import Record

MEMORY = 1000.0  # readings
EXTREME_MEMORY = 10_000.0
PACE = 2.0  # usual steps that a model may move in each of its own
TRENDING, TREND_SHARE = 100.0, 0.6  # from a variance of so many squared steps, this share of PACE has no end


class Extent(Record):
    steps: float
    last: float
    centre: float
    spread: float  # the variance about the centre
    stride: float  # the mean square of the step between two readings
    low: float  # the extremes, which relax towards the centre
    high: float


@step
def observe_extent(extent: Extent, reading: float) -> None:
    extent.steps = min(extent.steps + 1.0, MEMORY)
    extent.centre += (reading - extent.centre) / extent.steps
    extent.spread += ((reading - extent.centre) ** 2 - extent.spread) / extent.steps
    extent.stride += ((reading - extent.last) ** 2 - extent.stride) / extent.steps
    extent.low = min(reading, extent.low + (extent.centre - extent.low) / (EXTREME_MEMORY))
    extent.high = max(reading, extent.high + (extent.centre - extent.high) / (EXTREME_MEMORY))
    extent.last = reading


@step
def bounds(extent: Extent, steps: float) -> tuple[float, float]:
    """Return limits for a prediction `steps` ahead, since a model that feeds on its own output may be unstable."""
    margin = PACE * (steps + 1.0) * math.sqrt(extent.stride)
    margin = min(
        margin, max(extent.high - extent.low, TREND_SHARE * margin * (extent.spread > TRENDING * extent.stride))
    )
    return min(extent.low, extent.last) - margin, max(extent.high, extent.last) + margin
