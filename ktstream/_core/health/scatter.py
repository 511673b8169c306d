"""Noisy or erratic: far more readings than usual leap away from the median of their neighbours."""

from ..._jit import step
from ..base.numbers import clip, toward
from ..base.records import Record

WILD = 4.0  # usual deviations from which a reading is wild; fewer would flag a gusty day
LEAST_WILD, LEAST_JUNK = 0.15, 0.04  # the rates of wild readings, and of junk, that can be a fault
MORE_OFTEN = 2.5  # times the highest rate so far that can be a fault
HIGHEST_RATE = 0.35  # that is ever allowed; loud noise gives 0.5
EXCESS, JUNK_EXCESS = 4.0, 3.0  # leaps beyond the allowed rate that make a fault; more is surer and slower
MOST_EXCESS = 6.0  # how much must be worked off before a fault clears
RECENT = 32.0  # readings over which the present scatter is measured
RATE_MEMORY = 100.0  # the same for rates
BLOCK = 32  # readings; what a block showed is learned once the next has also proved sound
FORGETTING = 500.0  # blocks over which the most scatter so far fades
GROWTH = 0.02  # of the usual scatter in a block. Slower would flag a change of season, and faster would miss decay
YOUNG = 1000.0  # readings; a younger stream learns at once, and must scatter more to be flagged
SETTLED = 150  # readings before anything is flagged
ORDINARY = 1.5  # usual deviations. Under noise few readings are this near, and between junk most are
NOISE_BELOW, JUNK_ABOVE = 0.35, 0.55  # the share of such readings that renames a fault


class Leaps(Record):
    """Counts leaps of one kind against the rate at which they used to come."""

    side: float  # of the last reading if it was such a leap, so that a run of them counts once
    excess: float
    faulty: bool
    rate: float
    earlier: float  # the rate a block ago
    usual: float  # the highest that it has been while the sensor was sound


class Scatter(Record):
    wild: Leaps
    junk: Leaps  # beyond the stream's whole range
    erratic: bool
    count: int
    deviations: int  # that were not zero
    size: float  # their recent mean, each limited to what is wild
    earlier: float  # that mean a block ago
    usual: float  # the most that it has been while the sensor was sound
    suspect: float  # readings since leaps began to gather
    ordinary: float  # the share of those that were near their neighbours


@step
def note_scatter(own: Scatter, deviation: float, leap: float, least: float, whole: float) -> None:
    """Take a reading's signed distance from its neighbours, and its distance from the reading before.

    The usual deviation is taken to be at `least` so much. `whole` is the width of the stream's range.
    """
    own.count += 1
    usual, size = max(own.usual, least), abs(deviation)
    bound = WILD * usual * max(YOUNG / own.count, 1.0) ** 0.5
    _count(own.wild, deviation if size > bound and own.deviations > RECENT else 0.0, leap > bound, LEAST_WILD)
    _count(own.junk, deviation if size > max(bound, whole) else 0.0, leap > bound, LEAST_JUNK)
    if own.count < SETTLED:
        own.wild.excess = own.junk.excess = 0.0
    _name(own, size <= ORDINARY * usual, size > bound)
    if 0.0 < size < float("inf"):
        own.deviations += 1
        own.size = toward(own.size, min(size, WILD * own.size) if own.size else size, min(own.deviations, RECENT))
    if own.count % BLOCK == 0:
        _learn(own, usual)


@step
def is_scattered(own: Scatter) -> bool:
    return own.wild.faulty or own.junk.faulty


@step
def _count(own: Leaps, side: float, sudden: bool, least_rate: float) -> None:
    leapt = 1.0 * (sudden and side != 0.0 and not own.side * side > 0.0)
    own.side = (side > 0.0) - 1.0 * (side < 0.0)
    own.rate = toward(own.rate, leapt, RATE_MEMORY)
    own.excess = clip(own.excess + leapt - clip(MORE_OFTEN * own.usual, least_rate, HIGHEST_RATE), 0.0, MOST_EXCESS)


@step
def _name(own: Scatter, ordinary: bool, wild: bool) -> None:
    """Decide whether there is a fault, and of which kind."""
    before = is_scattered(own)
    own.wild.faulty = own.wild.excess > (0.0 if own.wild.faulty else EXCESS)
    own.junk.faulty = own.junk.excess > (0.0 if own.junk.faulty else JUNK_EXCESS)
    own.suspect = min(own.suspect + 1.0, RATE_MEMORY) if own.wild.excess or own.junk.excess else 0.0
    own.ordinary = toward(own.ordinary, 1.0 * ordinary, max(own.suspect, 1.0))
    if not before:
        own.erratic = own.ordinary > 0.5 * (NOISE_BELOW + JUNK_ABOVE)
    elif wild:
        own.erratic = own.ordinary > (NOISE_BELOW if own.erratic else JUNK_ABOVE)


@step
def _learn(own: Scatter, usual: float) -> None:
    faulty = is_scattered(own)
    growth = GROWTH if faulty else max((YOUNG / own.count) ** 2 / 4.0, GROWTH)
    if own.count < SETTLED or own.deviations < RECENT:
        own.usual = own.size
    elif own.earlier > own.usual:
        own.usual = min(own.earlier, (1.0 + growth) * usual)
    else:
        own.usual = toward(own.usual, own.earlier, FORGETTING)
    own.earlier = own.size
    _learn_rate(own.wild, growth)
    _learn_rate(own.junk, growth)


@step
def _learn_rate(own: Leaps, growth: float) -> None:
    own.usual = clip(own.earlier, own.usual * (1.0 - 1.0 / FORGETTING), own.usual + growth * LEAST_JUNK)
    own.earlier = own.rate
