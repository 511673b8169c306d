"""Implausible: the level has jumped far beyond all that the stream has shown, and stays there."""

import math

from ..._jit import step
from ..base.numbers import toward
from ..base.records import Record

FAR = 3.0  # widths of the range so far; fewer would flag real events
YOUNG = 1000.0  # readings; a younger stream has shown little, and must jump farther
SUDDEN, LAG = 0.5, 4.0  # a jump covers this share of its way within about so many readings
BRIEF = 4  # readings at a level, from which it joins the range
STAY = 16  # readings at the new level that make a fault
STEADY = 0.25  # of the jump: a level that moves by more in that time is a real signal on its way
ACCEPTED = 2000.0  # readings after which a new level is the stream's own, or fewer in a younger stream,
ACCEPTED_IF_NEGATIVE = 10_000.0  # unless it is negative where the stream never was, as error codes are
BLOCK = 16  # readings; a level joins the range one block later, so that a jump cannot widen it on its way
LEADING_MEMORY = 200.0  # blocks
ONE_WAY = 0.75  # of the range: a stream that has moved so far from its first level has shown only one slope


class Levels(Record):
    count: int
    first: float
    last: float  # the latest sound level
    lagging: float  # the level a few readings ago
    calm: int  # readings since it last leapt out of its range
    low: float  # the range of sound levels
    high: float
    next_low: float  # that range a block ago
    next_high: float
    new_low: float  # and now
    new_high: float
    leading: float  # the share of the time for which the level has been at the end of its range, and far from its first
    far: float  # the level at which the stream left its range
    stayed: float  # readings since
    faulty: bool


@step
def note_level(own: Levels, level: float, width: float, expected: bool, sound: bool) -> None:
    """Take the present level. `width` is that of the readings' range, and an `expected` level is no fault.

    No sudden level is learned unless the sensor is otherwise `sound`.
    """
    if not own.count:
        own.first = own.last = own.lagging = level
        own.low = own.high = own.next_low = own.next_high = own.new_low = own.new_high = level
    beyond = _beyond(own, level)
    far = beyond > FAR * width > 0.0 and beyond > FAR * width * math.sqrt(YOUNG / (own.count + 1.0))
    if not own.stayed:
        sudden = abs(level - own.lagging) > SUDDEN * beyond
        own.lagging = toward(own.lagging, level, LAG)
        own.calm = 0 if sudden and beyond > STEADY * width else own.calm + 1
        if far and sudden:
            own.far, own.stayed = level, 1.0
        elif sound or beyond <= 0.0 or own.calm > BLOCK:
            _learn(own, level, width)
        return
    own.far = level if far and own.stayed == 1.0 else own.far  # the first may have been on the way
    own.stayed += sound or not own.faulty
    left = abs(level - own.far) > STEADY * _beyond(own, own.far)
    if own.faulty:
        patience = ACCEPTED_IF_NEGATIVE if level < 0.0 <= own.low else min(ACCEPTED, max(own.count, YOUNG / 2.0))
        if left or own.stayed > patience:
            _end_stay(own, level, sound or not far)
    elif left:
        _end_stay(own, own.far, sound and own.stayed > BRIEF)  # a real event, unless it was junk
    elif own.stayed > BRIEF and (expected or _turns_back(own, level)):
        _end_stay(own, level, sound)
    else:
        own.faulty = own.stayed >= STAY


@step
def _beyond(own: Levels, level: float) -> float:
    return max(level - own.high, own.low - level)


@step
def _turns_back(own: Levels, level: float) -> bool:
    """Whether the jump undoes the only slope that the stream has shown: a tank's refill, or a counter's reset."""
    moved = own.last - own.first
    return (
        abs(moved) > ONE_WAY * (own.high - own.low) > 0.0
        and own.leading > ONE_WAY
        and (moved > 0.0) != (level > own.last)
    )


@step
def _end_stay(own: Levels, level: float, accepted: bool) -> None:
    own.stayed, own.faulty = 0.0, False
    if accepted:
        own.low = own.next_low = own.new_low = min(own.new_low, level)
        own.high = own.next_high = own.new_high = max(own.new_high, level)
        own.last = own.lagging = level


@step
def _learn(own: Levels, level: float, width: float) -> None:
    own.count += 1
    own.last, own.new_low, own.new_high = level, min(own.new_low, level), max(own.new_high, level)
    if own.count % BLOCK == 0:
        scatter = width - (own.high - own.low) if own.count < YOUNG else 0.0  # which hides a slope at first
        leads = abs(level - own.first) + 0.5 * scatter >= ONE_WAY * (own.new_high - own.new_low)
        own.leading = toward(own.leading, 1.0 * leads, min(own.count / BLOCK, LEADING_MEMORY))
        own.low, own.high, own.next_low, own.next_high = own.next_low, own.next_high, own.new_low, own.new_high
