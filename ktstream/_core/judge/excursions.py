"""How a stream's surprises have ended: as lone spikes, as runs that came back, or at a new level."""

from ..._jit import step
from ..base.numbers import toward
from ..base.records import Record

SURPRISE = 5.0  # scales, from which a reading opens an excursion even if it is believed
BACK = 0.4  # of the first offset: a reading this near to the old level has come back
LASTING = 16  # readings after which it has stayed
TALLY_MEMORY = 0.95  # what each excursion leaves of those before it
RHYTHM_MEMORY = 4.0  # excursions
RUN_MEMORY = 1000  # readings for which a run is remembered


class Excursions(Record):
    length: int  # of the one that is open; 0 if none is
    base: float
    first: float  # the offset of its first reading, or that of the last excursion
    lone: float
    runs: float
    stays: float
    run_length: float
    run_shown: int  # counts down from the last run
    run_size: float  # the largest first offset of the runs that are remembered
    since: float  # readings since the last one began
    interval: float  # between the two before
    unevenness: float  # of the intervals, from 0 to 1
    unlikeness: float  # of the first offsets


@step
def difference(a: float, b: float) -> float:
    """Return 0 for equal numbers, and 1 for opposite or wholly unlike ones."""
    return abs(a - b) / (abs(a) + abs(b)) if a != b else 0.0


@step
def follow_excursion(own: Excursions, reading: float, before: float, surprising: bool) -> None:
    """`before` is the last reading that was believed."""
    own.since += 1.0
    own.run_shown = max(own.run_shown - 1, 0)
    if own.length:
        back = abs(reading - own.base) < BACK * abs(own.first)
        if not back and own.length < LASTING:
            own.length += 1
            return
        run = back and own.length > 1
        own.lone = TALLY_MEMORY * own.lone + (back and not run)
        own.runs, own.stays = TALLY_MEMORY * own.runs + run, TALLY_MEMORY * own.stays + (not back)
        if run:
            own.run_size = max(abs(own.first), own.run_size if own.run_shown else 0.0)
            own.run_length, own.run_shown = toward(own.run_length, own.length, min(own.runs, RHYTHM_MEMORY)), RUN_MEMORY
        own.length = 0
    elif surprising and reading != before:
        own.unevenness = toward(own.unevenness, difference(own.since, own.interval), RHYTHM_MEMORY)
        own.unlikeness = toward(own.unlikeness, difference(reading - before, own.first), RHYTHM_MEMORY)
        own.length, own.base, own.first, own.interval, own.since = 1, before, reading - before, own.since, 0.0


def begin(own: Excursions) -> None:
    own.unevenness = own.unlikeness = 1.0
