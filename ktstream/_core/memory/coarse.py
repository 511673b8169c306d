"""The memory that long forecasts are made from: means of the believed readings, at several resolutions.

A stream with times keeps the mean of every five minutes for eight weeks. Every stream keeps its latest readings, and
the latest means of 4, 16, 64 and more of them.
"""

import math

import numpy as np

from ..._jit import step
from ..base.numbers import clip
from ..base.records import Array, Record, array

SLOT = 300.0  # seconds
DAY = 288  # slots
SLOTS = 8 * 7 * DAY  # whole weeks, so that a place in the ring keeps its time of the week whatever the clock does
LEVELS, BLOCKS, MERGED = 6, 64, 4  # each level keeps so many blocks, and a block is the mean of so many below it
LATEST = 1e15  # seconds either way
FAR_ORIGIN = 1024.0  # times a reading: an origin so large was junk, and would cost the means their precision
INSTANT = 1e-3  # seconds that a value counts for until the next one says how long it stood
ZONE_BYTES = 40
_LARGEST = float(np.finfo(np.float32).max)


class Coarse(Record):
    origin: float  # means are kept relative to the first reading, as they are single floats
    started: bool  # a reading has had a time
    slot: int  # the one that is being filled
    total: float
    count: float  # readings or, where values stand until the next, seconds
    newest: int  # the last one that was closed
    last: float  # the time of the last reading
    taken: int  # readings that went into the blocks
    places: Array = array((LEVELS, BLOCKS))  # each block's mean time or, without times, its mean reading number
    blocks: Array = array((LEVELS, BLOCKS))
    zone: Array = array(ZONE_BYTES, np.uint8)  # how the caller writes times; see `_ahead/stamps.py`


@step
def note_untimed(own: Coarse, number: int, value: float) -> None:
    """Count the stream's reading with this `number`, which has no time. A stream that has had times ignores it."""
    if not own.started:
        _note_in_blocks(own, float(number), value)


@step
def note_coarsely(own: Coarse, means: Array, t: float, value: float, stood: float) -> None:
    """Count a value at its time. Slots since the last one take what `stood` in them, or NaN.

    A slot is closed only by a later one, so that a single stamp from the future wipes nothing.
    """
    t = clip(t, -LATEST, LATEST)
    slot = math.floor(t / SLOT)
    if not own.started:
        own.started, own.origin, own.slot, own.newest, own.last, own.taken = True, value, slot, slot - 1, t, 0
    if 0.0 < FAR_ORIGIN * abs(value) < abs(own.origin):
        for place in range(SLOTS):
            if not math.isnan(means[place]):
                means[place] = clip(means[place] + own.origin, -_LARGEST, _LARGEST)
        own.total, own.origin = own.total + own.count * own.origin, 0.0
    if slot > own.slot:
        _note_standing(own, stood, (own.slot + 1) * SLOT)
        _close(own, means)
        if not math.isnan(stood) and slot - own.slot < SLOTS // 2:
            for between in range(own.slot + 1, slot):
                means[between % SLOTS] = clip(stood - own.origin, -_LARGEST, _LARGEST)
            own.newest = slot - 1
    if slot != own.slot:
        own.slot, own.total, own.count = slot, 0.0, 0.0
    _note_standing(own, stood, t)
    weight = 1.0 if math.isnan(stood) else INSTANT
    own.total, own.count, own.last = own.total + weight * (value - own.origin), own.count + weight, t
    _note_in_blocks(own, t, value)


@step
def _note_standing(own: Coarse, stood: float, until: float) -> None:
    """Weigh a value by how long it stood in the open slot, since a source sends more often while it is changing."""
    seconds = until - max(own.last, own.slot * SLOT)
    if seconds > 0.0 and not math.isnan(stood):
        own.total, own.count = own.total + seconds * (stood - own.origin), own.count + seconds


@step
def _close(own: Coarse, means: Array) -> None:
    if own.slot - own.newest < SLOTS // 2:  # after a longer gap the old weeks are all that there is to go by
        for skipped in range(own.newest + 1, own.slot):
            means[skipped % SLOTS] = math.nan
    means[own.slot % SLOTS], own.newest = clip(own.total / own.count, -_LARGEST, _LARGEST), own.slot


@step
def _note_in_blocks(own: Coarse, place: float, value: float) -> None:
    entry = own.taken
    own.taken += 1
    for level in range(LEVELS):
        row = entry % BLOCKS
        own.places[level, row], own.blocks[level, row] = place, value
        if (entry + 1) % MERGED:
            return
        entry, place, value = entry // MERGED, 0.0, 0.0
        for merged in range(row + 1 - MERGED, row + 1):
            place, value = place + own.places[level, merged] / MERGED, value + own.blocks[level, merged] / MERGED
