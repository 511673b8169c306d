"""Counts bad readings against good ones: missing ones, and those outside the valid range."""

from ..._jit import step
from ..base.numbers import clip, toward
from ..base.records import Record

EXCESS = 16.0  # bad readings more than good ones that make a fault; fewer would flag a short dropout
MEMORY = 2000.0  # good readings over which the usual gap is learned; fewer would take a lossy spell for normal
FIRST = 8  # good readings whose gaps are the stream's habit, however long they are
LONGEST_GAP = 4.0  # usual gaps that one gap counts for, so that an outage does not become the habit


class Gaps(Record):
    excess: float
    faulty: bool
    good: int
    run: float  # bad readings since the last good one
    usual: float  # the mean of those runs


@step
def note_bad(own: Gaps) -> None:
    """The excess grows once good readings are less than half as common as usual."""
    own.run += 1.0
    own.excess = clip(own.excess + 1.0 / (1.0 + 2.0 * own.usual), 0.0, EXCESS)
    own.faulty |= own.excess >= EXCESS


@step
def note_good(own: Gaps) -> None:
    own.excess = max(own.excess - 1.0, 0.0)
    own.faulty &= own.excess > 0.0
    own.run = 0.0


@step
def learn_gap(own: Gaps) -> None:
    """Before `note_good`, for a stream that may have gaps as a habit, such as a slow column of a fast table."""
    if own.good > FIRST:
        own.usual = toward(own.usual, min(own.run, LONGEST_GAP * (own.usual + 1.0)), min(own.good, MEMORY))
    elif own.good:
        own.usual = toward(own.usual, own.run, own.good)
    if own.good <= FIRST:
        own.excess = 0.0
    own.good += 1
