"""The judge's yardstick: the usual bend between three readings, found so that junk hardly moves it."""

import math

from ..._jit import step
from ..admit.units import SMALLEST_UNIT
from ..base.numbers import clip, median
from ..base.records import Array, Record, array

FIRST = 9  # changes whose median starts it
MEMORY = 48.0  # changes
LEAST, MOST = -1.5, 0.6  # what one bend counts for, as a logarithm; junk only ever makes bends larger
LEAST_BEND = 0.05  # of the step, so that a straight line has a scale
HOP, LONGEST_HOP, OFTEN = 2.5, 10.0, 0.25  # in least changes, and a share of the readings
STREAK, HURRIED_MEMORY = 12.0, 3.0  # after so many bends beyond one of those limits, the noise has changed


class Scale(Record):
    size: float
    log: float
    changes: int
    least: float  # the smallest of them
    hopping: float  # the share of readings that move by several times that
    first: Array = array(FIRST)
    streak: float  # signed


@step
def is_hop(scale: Scale, offset: float) -> bool:
    """A coarse sensor that keeps hopping between near levels, as a radio does between channels, means their mean."""
    return scale.hopping > OFTEN and abs(offset) <= LONGEST_HOP * scale.least


@step
def observe_scale(scale: Scale, move: float, bend: float) -> None:
    scale.hopping += ((abs(move) > HOP * scale.least) - scale.hopping) / MEMORY
    if not move:
        scale.size = max(scale.size, SMALLEST_UNIT)
        return
    sample = math.log(max(abs(bend), LEAST_BEND * abs(move), SMALLEST_UNIT))
    scale.least = min(scale.least, abs(move)) if scale.changes else abs(move)
    if scale.changes < FIRST:
        scale.first[scale.changes] = sample
        scale.log = median(scale.first, scale.changes + 1)
    else:
        apart = sample - scale.log
        side = 1.0 if apart > -LEAST else -1.0 if apart < LEAST else 0.0
        scale.streak = scale.streak + side if side * scale.streak > 0.0 else side
        if abs(scale.streak) > STREAK:
            scale.log += apart / HURRIED_MEMORY
        else:
            scale.log += clip(apart, LEAST, MOST) / min(scale.changes / 2.0, MEMORY)
    scale.changes += 1
    scale.size = math.exp(scale.log)
