"""A second, coarse memory for streams with times: the mean of every five minutes, for eight weeks."""

import math

import numpy as np

from ..._jit import step
from ..base.numbers import clip
from ..base.records import Array, Record

SLOT = 300.0  # seconds
DAY = 288  # slots
SLOTS = 8 * 7 * DAY  # whole weeks, so that a place in the ring keeps its time of the week whatever the clock does
LATEST = 1e15  # seconds either way
_LARGEST = float(np.finfo(np.float32).max)


class Coarse(Record):
    origin: float  # means are kept relative to the first, as they are single floats
    started: bool
    slot: int  # the one that is being filled
    total: float
    count: float
    newest: int  # the last one that was closed


@step
def note_coarsely(own: Coarse, means: Array, t: float, value: float, stood: float) -> None:
    """Count a value at its time. Slots since the last one take what `stood` in them, or NaN.

    A slot is closed only by a later one, so that a single stamp from the future wipes nothing.
    """
    slot = math.floor(clip(t, -LATEST, LATEST) / SLOT)
    if not own.started:
        own.started, own.origin, own.slot, own.newest = True, value, slot, slot - 1
    if slot > own.slot:
        _close(own, means)
        if not math.isnan(stood) and slot - own.slot < SLOTS // 2:
            for between in range(own.slot + 1, slot):
                means[between % SLOTS] = clip(stood - own.origin, -_LARGEST, _LARGEST)
            own.newest = slot - 1
    if slot != own.slot:
        own.slot, own.total, own.count = slot, 0.0, 0.0
    own.total, own.count = own.total + (value - own.origin), own.count + 1.0


@step
def _close(own: Coarse, means: Array) -> None:
    if own.slot - own.newest < SLOTS // 2:  # after a longer gap the old weeks are all that there is to go by
        for skipped in range(own.newest + 1, own.slot):
            means[skipped % SLOTS] = math.nan
    means[own.slot % SLOTS], own.newest = clip(own.total / own.count, -_LARGEST, _LARGEST), own.slot
