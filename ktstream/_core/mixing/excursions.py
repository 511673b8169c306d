"""A stream's past excursions, and what they say about a new jump.

An excursion starts at a surprising reading. It ends when the readings come back, or when they have stayed away for
`LASTING` readings.
"""

import math
from collections.abc import Sequence

from ..._jit import step
from ..base.numbers import toward
from ..base.records import Record, array

SURPRISE = 5.0  # scales, from which a reading starts an excursion even if it is accepted
BACK = 0.4  # of the first offset: a reading this near to the old level has come back
LASTING = 32  # readings; more rides out longer runs of junk, and hides a real level for longer
KEPT = 32  # past excursions
ALIKE = 0.2  # of a jump: how far a past one may differ in level or size, and count as the same kind
BELOW_ZERO, FROM_ZERO = 0.01, 0.3  # a burst starts between these shares of its own height
LOAD_SHARE, LOAD_BURSTS = 0.015, 3.0  # a load spends this share of its time in at least so many bursts
TALLY_MEMORY = 0.95  # what each excursion leaves of the tallies before it
RHYTHM_MEMORY = 4.0  # excursions


class Excursion(Record):
    base: float  # the last accepted reading before it
    level: float  # its first reading
    start: float  # in typical intervals, like the duration
    duration: float
    length: int  # readings
    exact: bool  # all of them were equal
    accepted: bool  # any of them was
    returned: bool


class Precedents(Record):
    """The past excursions that resemble the jump in hand."""

    returned: float  # how many came back
    lasted: float
    exact: float  # how many came back after repeating exactly this reading
    longest: float  # readings, among those that came back
    share: float  # of the recent time


class Excursions(Record):
    open: Excursion  # its length is 0 if there is none
    past: Sequence[Excursion] = array(KEPT, Excursion)
    count: int
    now: float
    lone: float  # fading tallies: of spikes, of runs that came back, and of new levels
    runs: float
    stays: float
    run_length: float
    since: float  # readings since the last one began
    interval: float  # between the two before
    unevenness: float  # of the intervals, from 0 to 1
    unlikeness: float  # of the first offsets
    burst_share: float  # of the recent time; 0 unless the stream is a load
    burst_height: float  # their geometric mean over time


@step
def difference(a: float, b: float) -> float:
    """Return 0 for equal numbers, and 1 for opposite or wholly unlike ones."""
    return abs(a - b) / (abs(a) + abs(b)) if a != b else 0.0


@step
def is_burst(base: float, level: float) -> bool:
    """Whether a jump rises from near zero, as an appliance's power does."""
    return -BELOW_ZERO * level <= base < FROM_ZERO * level


@step
def is_back(own: Excursions, reading: float, share: float) -> bool:
    """Whether a reading is within this share of the open excursion's size from where that started."""
    return own.open.length > 0 and abs(reading - own.open.base) < share * abs(own.open.level - own.open.base)


@step
def find_precedents(own: Excursions, base: float, reading: float, found: Precedents) -> None:
    found.returned = found.lasted = found.exact = found.longest = found.share = 0.0
    near = ALIKE * abs(reading - base)
    for i in range(min(own.count, KEPT)):
        past = own.past[i]
        if abs(past.level - reading) < near or abs(past.level - past.base - reading + base) < near:
            found.returned += past.returned
            found.lasted += not past.returned
            found.exact += past.returned and past.exact and past.level == reading
            found.longest = max(found.longest, past.length * past.returned)
            found.share += past.duration / _time_covered(own)


@step
def follow_excursion(own: Excursions, reading: float, base: float, surprising: bool, accepted: bool) -> bool:
    """Note a reading, where `base` is the last accepted one before it. Returns whether an excursion came back."""
    now = own.open
    own.since += 1.0
    if now.length:
        now.returned = is_back(own, reading, BACK) or not (now.accepted or surprising)
        if now.returned or now.length >= LASTING:
            _close(own)
            return now.returned
        now.length, now.exact, now.accepted = (
            now.length + 1,
            now.exact and reading == now.level,
            now.accepted or accepted,
        )
    elif surprising and reading != base:
        own.unevenness = toward(own.unevenness, difference(own.since, own.interval), RHYTHM_MEMORY)
        own.unlikeness = toward(own.unlikeness, difference(reading - base, now.level - now.base), RHYTHM_MEMORY)
        own.interval, own.since = own.since, 0.0
        now.base, now.level, now.start, now.length, now.exact, now.accepted = base, reading, own.now, 1, True, accepted
    return False


@step
def _close(own: Excursions) -> None:
    now, kept = own.open, own.past[own.count % KEPT]
    run = now.returned and now.length > 1
    own.lone = TALLY_MEMORY * own.lone + (now.returned and not run)
    own.runs, own.stays = TALLY_MEMORY * own.runs + run, TALLY_MEMORY * own.stays + (not now.returned)
    if run:
        own.run_length = toward(own.run_length, now.length, min(own.runs, RHYTHM_MEMORY))
    kept.base, kept.level, kept.start, kept.duration = now.base, now.level, now.start, own.now - now.start
    kept.length, kept.exact, kept.returned = now.length, now.exact, now.returned
    own.count, now.length = own.count + 1, 0
    _look_for_a_load(own)


@step
def _look_for_a_load(own: Excursions) -> None:
    """A load's bursts keep coming, differ in height, and are not matched by dips below its floor."""
    kept, bursts, dips, floor, time, logs = min(own.count, KEPT), 0.0, 0.0, math.inf, 1e-300, 0.0
    for i in range(kept):
        past, repeated = own.past[i], False
        for j in range(i):
            repeated |= own.past[j].level == past.level and past.base != 0.0
        if past.returned and is_burst(past.base, past.level) and not repeated:
            floor, bursts = min(floor, past.base), bursts + 1.0
            time, logs = time + past.duration, logs + past.duration * math.log(past.level)
    own.burst_height, share = math.exp(logs / time) if bursts else 0.0, time / _time_covered(own)
    for i in range(kept):
        dips += own.past[i].level < FROM_ZERO * floor - ALIKE * own.burst_height * (floor <= 0.0)
    own.burst_share = share * (share >= LOAD_SHARE and bursts >= LOAD_BURSTS * (1.0 + dips))


@step
def _time_covered(own: Excursions) -> float:
    return float(own.now - (own.past[own.count % KEPT].start if own.count >= KEPT else 0.0) + 1.0)


def begin(own: Excursions) -> None:
    own.unevenness = own.unlikeness = 1.0
