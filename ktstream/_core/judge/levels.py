"""Levels that a stream keeps going back to: the one before its last jump, and the one that its junk favours."""

from ..._jit import step
from ..base.records import Array, Record

NEAR = 3.0  # usual steps, within which two readings are at one level
JUMP = 8.0  # usual steps, from which a believed reading is at a new one
DISSENT = 0.2  # what other junk takes from a code's tally; a code must make up about this share of the junk
MOST_TALLY = 16.0  # more would keep an old code for longer


class Levels(Record):
    former: float  # the last believed reading before the last believed jump
    age: float  # believed readings since that jump
    former_age: float  # and between it and the jump before
    code: float  # the commonest first reading of a run of junk, by majority vote
    tally: float


@step
def note_believed(own: Levels, before: float, jumped: bool) -> None:
    if jumped:
        own.former, own.former_age, own.age = before, own.age, 0.0
    own.age += 1.0


@step
def note_junk(own: Levels, reading: float, usual_step: float) -> None:
    if own.tally <= 0.0 or abs(reading - own.code) <= NEAR * usual_step:
        own.code, own.tally = reading, min(own.tally + 1.0, MOST_TALLY)
    else:
        own.tally = max(own.tally - DISSENT, 0.0)


@step
def company(raw: Array, level: float, usual_step: float) -> float:
    """Return how many of the latest readings are at a level."""
    count = 0.0
    for i in range(len(raw)):
        count += abs(raw[i] - level) <= NEAR * usual_step
    return count
