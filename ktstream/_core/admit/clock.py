"""Turns time stamps into durations, and into steps of the Kalman-Takens filter: more than one across a gap."""

import math

from ..._jit import step
from ..base.numbers import median
from ..base.records import Array, Record, array

LONG_GAP = 32  # missed steps after which the state is no guide to the next reading
INTERVALS = 31  # whose median is the step, so that gaps and bad stamps do not move it
NEW_RATE = 1.5  # the factor by which that median must differ from the step to replace it
MEMORY = 100.0  # readings over which the step and the kind of spacing are refined
GAP_FROM = 0.65  # of a step: a reading that is later than this follows a missing one
PHASE_MEMORY = 0.7  # how much of one stamp's lateness is expected to be made up by the next
SHORTEST, LONGEST = 0.01, 1e9  # steps
SKIPPED_TICK = 1.5  # ticks between two coarse stamps, from which one is missing
TIED = 0.05  # the share of readings with the stamp of the one before, from which stamps count as coarse
UNEVEN = 0.01  # the mean square of the lateness, in steps, from which the spacing may be truly irregular
MADE_UP = -0.25  # but with a lag-one correlation below this, it is only jitter in the stamps
REVIEW_EVERY = 8  # intervals between two looks at their median


class Clock(Record):
    step: float  # seconds; 0 while unknown
    last: float  # the latest stamp that is taken to be right
    before: float  # the one before it
    suspect: float  # a stamp that stepped back
    since: float  # readings after `last` that had no later stamp
    tick: float  # the resolution of stamps, where several readings share one
    ties: float
    count: int
    intervals: Array = array(INTERVALS)
    phase: float
    lateness: float
    lateness_power: float
    lateness_lag_one: float
    # What the newest stamp means:
    duration: float  # seconds since the last reading, without the jitter of the stamps
    counted: float  # the durations of the readings that had no later stamp
    steps: float
    elapsed: float  # the true length of each of them, where the spacing is really irregular; else 1
    gap_was_false: bool  # the stamp before was wrong, and so was the long gap that it implied


@step
def read_clock(clock: Clock, t: float, exact: bool) -> None:
    """Work out what a stamp means. With `exact`, no unevenness is taken for jitter."""
    after_long_gap, previous = clock.steps > LONG_GAP, clock.lateness
    clock.steps, clock.elapsed, clock.lateness, clock.gap_was_false = 1.0, 1.0, 0.0, False
    clock.ties += ((t == clock.last) - clock.ties) / MEMORY
    if math.isnan(clock.last) or not t > clock.last:
        clock.duration = 0.0 if t == clock.last and (exact or clock.ties <= TIED) else clock.step
        clock.counted += clock.duration
        _without_later_stamp(clock, t, after_long_gap)
        return
    span = min(t - clock.last, 1e300)
    _learn_step(clock, span / (clock.since + 1.0))
    length = min(span / clock.step, LONGEST) - clock.since
    if clock.since and clock.ties:
        clock.tick = min(clock.tick, span) if clock.tick else span
    clock.duration, jittery = max(span - clock.counted, 0.0), clock.ties > TIED and clock.tick > 0.0
    if jittery:
        # A shared stamp hides up to one tick of the spacing.
        if span > SKIPPED_TICK * clock.tick:
            clock.steps = max(math.floor(length - clock.tick / clock.step), 1.0)
    else:
        irregular = clock.lateness_power > UNEVEN and clock.lateness_lag_one > MADE_UP * clock.lateness_power
        jittery = clock.lateness_power > UNEVEN and not irregular
        due = length + (0.0 if irregular else clock.phase)
        clock.steps = max(math.floor(due + 1.0 - GAP_FROM), 1.0)
        clock.phase = PHASE_MEMORY * max(due - clock.steps, -0.5)
        clock.lateness = max(length, 0.0) - clock.steps
        if irregular:
            clock.elapsed = max(length, SHORTEST) / clock.steps
        # Jitter in stamps is made up by the next one; true irregularity is not.
        rate = 1.0 / min(clock.count, MEMORY)
        clock.lateness_power += rate * (clock.lateness**2 - clock.lateness_power)
        clock.lateness_lag_one += rate * (clock.lateness * previous - clock.lateness_lag_one)
    if jittery and not exact:
        clock.duration = clock.steps * clock.step
    if clock.steps == 1.0:
        clock.step += (span / (clock.since + 1.0) - clock.step) / min(clock.count + 1.0, MEMORY)
    clock.before, clock.last, clock.since, clock.suspect = clock.last, t, 0.0, math.nan
    clock.counted = 0.0


@step
def _without_later_stamp(clock: Clock, t: float, after_long_gap: bool) -> None:
    """Count a reading with no later stamp as one step. Two rising stamps before the last mean a reset clock."""
    clock.since += 1.0
    if math.isnan(t) or t == clock.last:
        return
    clock.gap_was_false = after_long_gap and t >= clock.before
    if math.isnan(clock.last) or clock.gap_was_false or t >= clock.suspect:
        clock.last, clock.before, clock.since, clock.suspect = t, math.nan, 0.0, math.nan
        clock.counted = 0.0
    else:
        clock.suspect = t


@step
def _learn_step(clock: Clock, interval: float) -> None:
    clock.intervals[clock.count % INTERVALS] = max(interval, 1e-300)
    clock.count += 1
    if clock.count < INTERVALS or clock.count % REVIEW_EVERY == 0:
        usual = median(clock.intervals, min(clock.count, INTERVALS))
        if not usual / NEW_RATE < clock.step < usual * NEW_RATE:
            clock.step = usual
