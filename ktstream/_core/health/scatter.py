"""Noisy or erratic: far more readings than usual leap away from the median of their neighbours."""

import math

from ..._jit import step
from ..base.numbers import clip, toward
from ..base.records import Array, Record, array

# Leaps are counted in three sizes, so that a stream whose small leaps are ordinary still shows large ones.
WILD, JUNK = 4.0, 16.0  # usual deviations; fewer would flag a gusty day. The third size is the stream's whole range
LEAST_RATES = (0.15, 0.045, 0.04)  # of each size, that can be a fault
EXCESS = (4.0, 4.0, 3.0)  # leaps beyond the allowed rate that make a fault; more is surer and slower
SIZES = len(EXCESS)
MOST_EXCESS = 6.0  # how much must be worked off before a fault clears
MORE_OFTEN = 2.5  # times the highest rate so far that can be a fault
HIGHEST_RATE = 0.35  # that is ever allowed; loud noise gives 0.5
RECENT = 32.0  # readings over which the present scatter is measured
RATE_MEMORY = 100.0  # the same for rates
BLOCK = 32  # readings; what a block showed is learned one block later, by when a fault has been noticed
FORGETTING = 500.0  # blocks over which the most scatter so far fades
GROWTH = 0.01  # of the usual scatter in a block. Slower would flag a change of season, and faster would miss decay
GROWTH_IN_A_FAULT = 0.02  # which makes a lasting one the habit in some thousand readings
RATE_STEP = 0.05  # by which a usual rate grows where the scatter would double
YOUNG = 1000.0  # readings; a younger stream learns faster, and must scatter more to be flagged
SETTLED = 150  # readings before anything is flagged
ORDINARY = 1.5  # usual deviations. Under noise few readings are this near, and between junk most are
QUIET, LOUD_MEMORY = 0.1, 8.0  # so is this share of the mean of so many wild deviations
NOISE_BELOW, JUNK_ABOVE = 0.35, 0.55  # the share of such readings that renames a fault


class Leaps(Record):
    """Counts the leaps of one size against the rate at which they used to come."""

    side: float  # of the last reading if it lay that far off, so that a run of them counts once
    excess: float
    faulty: bool
    rate: float
    earlier: float  # the rate a block ago
    usual: float  # the highest that it has been


class Scatter(Record):
    leaps: Array = array(SIZES, Leaps)
    faulty: bool
    erratic: bool
    excess: float  # the most of any size
    count: int
    deviations: int  # that were not zero
    size: float  # their recent mean, each limited to what is wild
    earlier: float  # that mean a block ago
    usual: float  # the most that it has been
    loud: float  # the mean of the last wild deviations
    suspect: float  # readings since leaps began to gather
    ordinary: float  # the share of those that were near their neighbours


@step
def note_scatter(own: Scatter, deviation: float, leap: float, least: float, whole: float) -> None:
    """Take a reading's signed distance from its neighbours, and its distance from the reading before.

    The usual deviation is taken to be at `least` so much. `whole` is the width of the stream's range.
    """
    own.count += 1
    usual, size, faulty = max(own.usual, least), abs(deviation), False
    unit = usual * math.sqrt(YOUNG / own.count) if own.count < YOUNG else usual
    bounds, own.excess = (WILD * unit, JUNK * unit, max(WILD * unit, whole)), 0.0
    for k in range(SIZES):
        known = own.deviations > RECENT or k == SIZES - 1
        _count(own.leaps[k], k, deviation if known and size > bounds[k] else 0.0, leap > bounds[0], own.count)
        own.excess, faulty = max(own.excess, own.leaps[k].excess), faulty or own.leaps[k].faulty
    _name(own, size, usual, size > bounds[0])
    own.faulty = faulty
    if 0.0 < size < math.inf:
        own.deviations += 1
        own.size = toward(own.size, min(size, WILD * own.size) if own.size else size, min(own.deviations, RECENT))
    if own.count % BLOCK == 0:
        _learn(own, usual)


@step
def restart_scatter(own: Scatter) -> None:
    own.count = own.deviations = 0
    own.size = 0.0
    for k in range(SIZES):
        own.leaps[k].excess, own.leaps[k].faulty = 0.0, False


@step
def _count(own: Leaps, k: int, deviation: float, sudden: bool, age: int) -> None:
    side = (deviation > 0.0) - 1.0 * (deviation < 0.0)
    leapt, own.side = 1.0 * (sudden and side != 0.0 and side != own.side), side
    own.rate += (leapt - own.rate) * (1.0 / RATE_MEMORY)
    if age > SETTLED:
        allowed = clip(MORE_OFTEN * own.usual, LEAST_RATES[k], HIGHEST_RATE)
        own.excess = clip(own.excess + leapt - allowed, 0.0, MOST_EXCESS)
        own.faulty = own.excess > (0.0 if own.faulty else EXCESS[k])


@step
def _name(own: Scatter, size: float, usual: float, wild: bool) -> None:
    """Tell junk from noise, by the readings since leaps began to gather."""
    if wild and size < math.inf:
        own.loud = toward(own.loud, size, LOUD_MEMORY)
    own.suspect = min(own.suspect + 1.0, RATE_MEMORY) if own.excess else 0.0
    if own.suspect:
        own.ordinary = toward(own.ordinary, 1.0 * (size <= max(ORDINARY * usual, QUIET * own.loud)), own.suspect)
    if not own.faulty:
        own.erratic = own.ordinary > 0.5 * (NOISE_BELOW + JUNK_ABOVE)
    elif wild:
        own.erratic = own.ordinary > (NOISE_BELOW if own.erratic else JUNK_ABOVE)


@step
def _learn(own: Scatter, usual: float) -> None:
    growth = GROWTH_IN_A_FAULT if own.faulty else max((0.5 * YOUNG / own.count) ** 2, GROWTH)
    if own.count < SETTLED or own.deviations < RECENT:
        own.usual = own.size
    elif own.earlier > own.usual:
        own.usual = min(own.earlier, (1.0 + growth) * usual)
    else:
        own.usual = toward(own.usual, own.earlier, FORGETTING)
    own.earlier = own.size
    for k in range(SIZES):
        leaps = own.leaps[k]
        leaps.usual = clip(leaps.earlier, leaps.usual * (1.0 - 1.0 / FORGETTING), leaps.usual + growth * RATE_STEP)
        leaps.earlier = leaps.rate
