"""Stuck: the reading has stayed the same for far longer than this stream does at such a value."""

from ..._jit import step
from ..base.numbers import clip, toward
from ..base.records import Array, Record, array

SHORTEST = 20.0  # equal readings that are never a fault
LONGEST_RUNS = 4.0  # times the longest run so far that make a fault; fewer would flag a coarse sensor's calm hours
MEAN_RUNS = 20.0  # the same for the mean of recent runs, which follows a signal that is slowly coming to rest
RECENT = 8.0  # runs in that mean
FEW_CHANGES = 200.0  # a stream that has changed less often gets more time, in proportion
FORGETTING = 20_000.0  # changes over which the longest run fades
AFTER_A_FAULT = 1.25  # the factor by which a fault lengthens the longest run, so that a new habit is learned in the end
STEP_SPEED = 4.0  # how fast the estimate of the median change may move
SAME_STEP = 0.2  # how far a change may be from that median, as a share of it, and count as one step
COARSE = 0.8  # the share of changes by a single step from which the noise is too small to keep a sensor moving
CROSSING = 50.0  # Such a sensor may stay on one step for this many times its age, over its range in steps squared
RESTS = 8  # values at which the stream has stayed long, and which are remembered


class Repeats(Record):
    value: float
    run: float  # readings that have equalled it; those that come early count for less
    faulty: bool
    changes: float
    longest: float
    recent: float
    rises: float  # the share of changes that were upward
    step: float  # the median size of recent changes
    single: float  # the share of changes that had that size
    rest_values: Array = array(RESTS)
    rest_runs: Array = array(RESTS)  # the longest at each; 0 marks a free place


@step
def note_repeat(own: Repeats, weight: float, may_rest: bool, age: int, width: float) -> None:
    """Count a reading that equals the last. `may_rest` says that this value can last for any time."""
    own.run += weight
    if own.run > SHORTEST and own.changes and not (may_rest or own.faulty):
        usual = max(LONGEST_RUNS * max(own.longest, rest_at(own, own.value)), MEAN_RUNS * own.recent)
        if own.single > COARSE:
            usual = max(usual, CROSSING * min(age, FORGETTING) * (own.step / max(width, own.step)) ** 2)
        own.faulty = own.run > max(usual, SHORTEST) * max(FEW_CHANGES / own.changes, 1.0)


@step
def note_change(own: Repeats, reading: float, may_rest: bool, sound: bool) -> None:
    """End the run, and learn from it. The size of the change counts only if the sensor is `sound`."""
    own.changes += 1.0
    own.rises = toward(own.rises, 1.0 * (reading > own.value), min(own.changes, FEW_CHANGES))
    if sound:
        size, memory = abs(reading - own.value), min(own.changes, FEW_CHANGES)
        room = 1.0 + STEP_SPEED / memory
        own.step = clip(size, own.step / room, own.step * room) if own.step else size
        own.single = toward(own.single, 1.0 * (abs(size - own.step) < SAME_STEP * own.step), memory)
    own.longest *= 1.0 - 1.0 / FORGETTING
    if own.faulty:
        own.longest = AFTER_A_FAULT * own.longest + 1.0
        _remember_rest(own, rest_at(own, own.value) + own.run / (2.0 * LONGEST_RUNS))
    elif own.run > SHORTEST and (may_rest or own.run > LONGEST_RUNS * own.longest):
        _remember_rest(own, max(rest_at(own, own.value), own.run))
    if not (may_rest or own.faulty):
        own.longest, own.recent = max(own.longest, own.run), toward(own.recent, own.run, RECENT)
    own.value, own.run, own.faulty = reading, 0.0, False


@step
def rest_at(own: Repeats, value: float) -> float:
    """Return the longest run that is remembered at a value, or 0."""
    for i in range(RESTS):
        if own.rest_values[i] == value and own.rest_runs[i]:
            return float(own.rest_runs[i])
    return 0.0


@step
def _remember_rest(own: Repeats, run: float) -> None:
    place = 0
    for i in range(RESTS):
        if own.rest_values[i] == own.value and own.rest_runs[i]:
            place = i
            break
        if own.rest_runs[i] < own.rest_runs[place]:
            place = i
    own.rest_values[place], own.rest_runs[place] = own.value, run
