"""Runs the checks on each reading, and names the fault."""

import math

from ..._jit import step
from ..admit.units import LARGEST
from ..base.numbers import clip, median, push, toward
from ..base.records import Array, Record, array
from .gaps import Gaps, learn_gap, note_bad, note_good
from .levels import YOUNG, Levels, note_level
from .repeats import Repeats, note_change, note_repeat, rest_at
from .scatter import WILD, Scatter, is_scattered, note_scatter

WORDS = ("starting", "ok", "stuck", "noisy", "erratic", "missing", "implausible")
STARTING, OK, STUCK, NOISY, ERRATIC, MISSING, IMPLAUSIBLE = range(len(WORDS))

FIRST = 50  # readings before a sensor is called ok
WINDOW = 9  # readings whose median is the level, which a run of four junk readings does not move
PACE_MEMORY = 1000.0  # readings
LONGEST_INTERVAL = 10.0  # usual ones that an interval counts for, so that an outage does not set the pace
NEGLIGIBLE = 0.001  # of the range: a smaller scatter is no fault, however clean the stream was
ACTIVITY = 0.05  # the same for power, light or flow, which come in real bursts
EDGE = 0.1  # of the range: how near to its end a floor or a ceiling is
NEAR_ZERO = 0.05  # of the level before: what a device draws when it is switched off
DAY = 86_400.0  # seconds for which a stream must be seen before it is known never to switch off
IDLE = 3.0  # a stream whose level has moved by fewer usual deviations has shown only its noise
COUNTING = 0.97  # the share of rises from which a stream is a total, which stands still whenever nothing is used


class Health(Record):
    """All zero for a new stream."""

    state: int
    count: int
    window: Array = array(WINDOW)  # the last valid readings, newest first
    time: float  # of the last of them
    changed: float  # the time at which the reading last changed
    pace: float  # the usual seconds between two; 0 while unknown
    missing: Gaps
    invalid: Gaps
    repeats: Repeats
    scatter: Scatter
    levels: Levels


@step
def check_health(own: Health, raw: float, t: float, invalid: bool, hold: bool, angle: bool) -> None:
    """Take a reading as it came. In `hold` mode a missing one is a repeat, and standing still is no fault."""
    repeated = math.isnan(raw) if hold else raw == own.window[0] and math.isnan(t) and own.pace > 0.0
    if repeated:
        return
    if math.isnan(raw):
        note_bad(own.missing)
    else:
        learn_gap(own.missing)
        note_good(own.missing)
        if invalid:
            note_bad(own.invalid)
            note_scatter(own.scatter, math.inf, math.inf, 0.0, 0.0)
        else:
            note_good(own.invalid)
            _check_reading(own, clip(raw, -LARGEST, LARGEST), t, hold, angle)
    own.state = _name(own)


@step
def is_misleading(own: Health) -> bool:
    """Whether the readings say nothing about the signal, so that nothing should be learned from them."""
    return own.state == STUCK or own.state == IMPLAUSIBLE


@step
def doubt(own: Health) -> float:
    """Return the least deviation that a value may claim: the signal may be anywhere that it has been."""
    if not is_misleading(own):
        return 0.0
    jump = abs(own.levels.far - own.levels.last) if own.levels.faulty else 0.0
    return min(0.25 * width(own) + 0.5 * jump, LARGEST)


@step
def width(own: Health) -> float:
    """Return the range of the sound readings: that of their level, and their scatter about it."""
    return own.levels.high - own.levels.low + WILD * own.scatter.usual


@step
def _check_reading(own: Health, reading: float, t: float, hold: bool, angle: bool) -> None:
    weight, repeats = _weigh_interval(own, t), own.repeats
    if not own.count:
        repeats.value = reading
    elif reading == repeats.value:
        note_repeat(repeats, weight, hold or _may_rest(own, reading), own.count, width(own))
    else:
        note_change(repeats, reading, repeats.run > 0.0 and _may_rest(own, repeats.value), own.state <= STUCK)
        own.changed = own.time
    push(own.window, reading)
    own.count += 1
    if own.count < WINDOW or angle:  # a direction scatters in a calm, and can point anywhere
        return
    level, shown = median(own.window, WINDOW), width(own)
    note_level(own.levels, level, shown, _switches(own, level), not repeats.faulty)
    middle, before = own.window[WINDOW // 2], own.window[WINDOW // 2 + 1]
    least = (ACTIVITY if _is_activity(own) else NEGLIGIBLE) * shown
    note_scatter(own.scatter, middle - level, abs(middle - before), least, shown)


@step
def _weigh_interval(own: Health, t: float) -> float:
    """Learn the pace, and return how much of a usual interval has passed, at most one."""
    if math.isnan(t):
        return 1.0
    interval, own.time = t - own.time if own.time else math.nan, t
    if not 0.0 <= interval < LARGEST:
        return 1.0
    limited = min(interval, LONGEST_INTERVAL * own.pace) if own.pace else interval
    own.pace = toward(own.pace, limited, min(own.count, PACE_MEMORY)) if own.pace else interval
    return min(interval / own.pace, 1.0) if own.pace else 1.0


@step
def _may_rest(own: Health, value: float) -> bool:
    """Whether a sound sensor may give this value for any time: at zero, at a known floor or ceiling, or as a total."""
    levels, edge = own.levels, EDGE * width(own)
    at_an_end = value <= levels.low + edge or value >= levels.high - edge
    if value == 0.0 and at_an_end and (_reaches_zero(own) or _may_switch_off(own)):
        return True
    return own.repeats.rises > COUNTING or (at_an_end and rest_at(own.repeats, value) > 0.0)


@step
def _reaches_zero(own: Health) -> bool:
    return min(abs(own.levels.low), abs(own.levels.high)) <= 2.0 * EDGE * width(own)


@step
def _may_switch_off(own: Health) -> bool:
    return own.count < YOUNG or 0.0 < own.count * own.pace < DAY


@step
def _switches(own: Health, level: float) -> bool:
    """Whether a jump to this level is a device being switched on for the first time, or off."""
    levels, before = own.levels, own.levels.last
    if abs(level) < abs(before):
        return abs(level) < NEAR_ZERO * abs(before) and _may_switch_off(own)
    idle = levels.high - levels.low <= IDLE * own.scatter.usual or rest_at(own.repeats, before) > 0.0
    new = _reaches_zero(own) and _may_switch_off(own)
    return level > 0.0 and (new or (idle and abs(before) < NEAR_ZERO * level))


@step
def _is_activity(own: Health) -> bool:
    """Whether scatter is a device at work: it stays above a floor near zero. Noise would go below it too."""
    floor = own.levels.low - WILD * own.scatter.usual
    for i in range(WINDOW):
        if own.window[i] < floor:
            return False
    return abs(own.levels.low) <= EDGE * width(own)


@step
def _name(own: Health) -> int:
    if own.missing.faulty:
        return MISSING
    if own.invalid.faulty or own.levels.faulty:
        return IMPLAUSIBLE
    if own.repeats.faulty:
        return STUCK
    if is_scattered(own.scatter):
        return ERRATIC if own.scatter.erratic else NOISY
    return OK if own.count >= FIRST else STARTING
