"""Runs the checks on each reading, and names the fault."""

import math

from ..._jit import step
from ..admit.units import LARGEST
from ..base.numbers import clip, push, toward
from ..base.records import Array, Record, array
from .ends import End, is_end, note_end
from .gaps import Gaps, learn_gap, note_bad, note_good
from .levels import FAR, YOUNG, Levels, note_level
from .repeats import Repeats, note_change, note_repeat, rest_at
from .scatter import SETTLED, WILD, Scatter, note_scatter, restart_scatter

WORDS = ("starting", "ok", "stuck", "noisy", "erratic", "missing", "implausible")
STARTING, OK, STUCK, NOISY, ERRATIC, MISSING, IMPLAUSIBLE = range(len(WORDS))

FIRST = 50  # readings before a sensor is called ok
WINDOW = 9  # readings whose median is the level, which a run of four junk readings does not move
PACE_MEMORY = 1000.0  # readings
LONGEST_INTERVAL = 10.0  # usual ones that an interval counts for, so that an outage does not set the pace
NEGLIGIBLE = 0.001  # of the range: a smaller scatter is no fault, however clean the stream was
ACTIVITY = 0.05  # the same for power, light or flow, which come in real bursts
EDGE = 0.1  # of the range: how near to its end a floor or a ceiling is
FINE = 0.4  # with a larger share of changes by one step, touching the same extreme again is chance
FULL = 100.0  # percent, at which a battery or a valve rests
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
    top: End
    bottom: End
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
        note_end(own.top, reading)
        note_end(own.bottom, -reading)
        own.changed = own.time
    push(own.window, reading)
    own.count += 1
    if own.count < WINDOW or angle:  # a direction scatters in a calm, and can point anywhere
        return
    level, shown = _median_of_nine(own.window), width(own)
    sound = not (repeats.faulty or own.scatter.faulty or own.scatter.excess > 1.0)
    away = own.levels.stayed > 0.0
    note_level(own.levels, level, shown, _is_expected(own, level), sound)
    if away and own.levels.high - own.levels.low > FAR * shown > 0.0:
        restart_scatter(own.scatter)  # what it does at a new level is not known
    middle, before = own.window[WINDOW // 2], own.window[WINDOW // 2 + 1]
    if not own.levels.stayed:
        note_scatter(own.scatter, middle - level, abs(middle - before), _least_scatter(own), shown)


@step
def _median_of_nine(values: Array) -> float:
    """With three rows of three, it is the middle of the highest low, the middle middle and the lowest high."""
    low_a, middle_a, high_a = _in_order(values[0], values[1], values[2])
    low_b, middle_b, high_b = _in_order(values[3], values[4], values[5])
    low_c, middle_c, high_c = _in_order(values[6], values[7], values[8])
    middle = _in_order(middle_a, middle_b, middle_c)[1]
    return _in_order(max(low_a, low_b, low_c), middle, min(high_a, high_b, high_c))[1]


@step
def _in_order(a: float, b: float, c: float) -> tuple[float, float, float]:
    low, high = min(a, b), max(a, b)
    return min(low, c), max(low, min(high, c)), max(high, c)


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
    """Whether a sound sensor may give this value for any time: at a floor or a ceiling, or as a total."""
    repeats, edge = own.repeats, EDGE * width(own)
    if repeats.rises > COUNTING:
        return True
    if value >= own.levels.high - edge and value == FULL:
        return True
    if own.levels.low + edge < value < own.levels.high - edge:
        return False
    if value == 0.0 and (_reaches_zero(own) or _is_new(own)):
        return True
    clipped = repeats.single < FINE and (is_end(own.top, value) or is_end(own.bottom, -value))
    return clipped or rest_at(repeats, value) > 0.0


@step
def _is_expected(own: Health, level: float) -> bool:
    """Whether a jump comes too early to judge, or is a total's reset or a device's first switching on or off."""
    levels, before = own.levels, own.levels.last
    if own.count < SETTLED and not level < 0.0 <= levels.low:
        return True
    if abs(level) < abs(before):
        return own.repeats.rises > COUNTING or (abs(level) < NEAR_ZERO * abs(before) and _is_new(own))
    idle = levels.high - levels.low <= IDLE * own.scatter.usual or rest_at(own.repeats, before) > 0.0
    return level > 0.0 and ((_reaches_zero(own) and _is_new(own)) or (idle and abs(before) < NEAR_ZERO * level))


@step
def _least_scatter(own: Health) -> float:
    """Return the deviation that is always ordinary.

    Power, light and flow come in real bursts, which stay above a floor near zero. Noise would go below it too.
    """
    floor, shown = own.levels.low - WILD * own.scatter.usual, width(own)
    above = abs(own.levels.low) <= EDGE * shown
    for i in range(WINDOW if above else 0):
        above &= own.window[i] >= floor
    if above and own.levels.low == 0.0 and _is_new(own):
        return LARGEST  # a device may do anything on its first day
    return (ACTIVITY if above else NEGLIGIBLE) * shown


@step
def _reaches_zero(own: Health) -> bool:
    return min(abs(own.levels.low), abs(own.levels.high)) <= 2.0 * EDGE * width(own)


@step
def _is_new(own: Health) -> bool:
    """Whether the stream may not yet have shown what it does in a day."""
    return own.count < YOUNG or 0.0 < own.count * own.pace < DAY


@step
def _name(own: Health) -> int:
    if own.missing.faulty:
        return MISSING
    if own.invalid.faulty or own.levels.faulty:
        return IMPLAUSIBLE
    if own.repeats.faulty:
        return STUCK
    if own.scatter.faulty:
        return ERRATIC if own.scatter.erratic else NOISY
    return OK if own.count >= FIRST else STARTING
