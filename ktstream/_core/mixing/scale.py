"""The unit in which the network sees a stream: the usual bend (second difference) of three readings.

It is a clipped average of logarithms, so that outliers hardly move it.
"""

import math

from ..._jit import step
from ..admit.units import SMALLEST_UNIT
from ..base.numbers import clip, median
from ..base.records import Array, Record, array

FIRST = 9  # changes whose median starts it
MEMORY = 48.0  # changes
LEAST, MOST = -1.5, 0.6  # what one bend counts for, as a logarithm; outliers only ever make bends larger
LEAST_BEND = 0.05  # of the step, so that a straight line has a scale
HOP, LONGEST_HOP, OFTEN = 2.5, 10.0, 0.25  # in least changes, and a share of the readings
STREAK, HURRIED_MEMORY = 12.0, 3.0  # after so many bends beyond one of those limits, the noise has changed
JITTER = 0.02  # of a rounding step: how far rounded readings may stray and still count as equal
LARGEST_ROUNDING, ROUNDING_STEPS = 0.1, 4.0  # of the reading; and how many recent equal steps show a rounding


class Scale(Record):
    size: float
    log: float
    changes: int
    least: float  # the smallest of them
    hopping: float  # the share of readings that move by several times that
    first: Array = array(FIRST)
    streak: float  # signed
    rounding: float  # the size of a large step that keeps recurring
    rounding_steps: float  # how often it has, discounted by age


@step
def is_hop(scale: Scale, offset: float) -> bool:
    """Whether a coarse sensor keeps hopping this far between near levels, as a radio does between channels."""
    if scale.rounding_steps >= ROUNDING_STEPS and abs(offset) < (1.0 + LEAST_BEND) * scale.rounding:
        return True
    return scale.hopping > OFTEN and abs(offset) <= LONGEST_HOP * scale.least


@step
def observe_scale(scale: Scale, reading: float, move: float, bend: float) -> None:
    move, bend = _without_jitter(scale, reading, abs(move), abs(bend))
    scale.hopping += ((move > HOP * scale.least) - scale.hopping) / MEMORY
    if not move:
        scale.size = max(scale.size, SMALLEST_UNIT)
        return
    sample = math.log(max(bend, LEAST_BEND * move, SMALLEST_UNIT))
    scale.least = min(scale.least, move) if scale.changes else move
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


@step
def _without_jitter(scale: Scale, reading: float, move: float, bend: float) -> tuple[float, float]:
    """Some sensors round, and then add a far smaller jitter. Their scale is that of the rounding."""
    scale.rounding_steps *= 1.0 - 1.0 / MEMORY
    if abs(move - scale.rounding) < JITTER * move:
        scale.rounding_steps += 1.0
    elif scale.rounding_steps < 1.0 and HOP * scale.size < move < LARGEST_ROUNDING * abs(reading):
        scale.rounding, scale.rounding_steps = move, 1.0
    if scale.rounding_steps < ROUNDING_STEPS:
        return move, bend
    if scale.size < JITTER * scale.rounding:
        scale.log, scale.least = math.log(scale.rounding), scale.rounding
        scale.size = scale.rounding
    return move * (move > JITTER * scale.rounding), bend
