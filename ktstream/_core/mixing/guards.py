"""Every fixed rule on outliers, and every bound on the value, in the order in which they apply.

They hold whatever the network's weights are.
"""

from ..._jit import step
from ..admit.clock import LONG_GAP
from ..base.numbers import clip
from ..base.records import Array, Record
from .contract import KALMAN, READING
from .counter import DROPOUT, RESET, Counter, classify_fall, is_counting
from .excursions import ALIKE, BELOW_ZERO, LASTING, SURPRISE, is_back, is_burst
from .scale import FIRST, is_hop
from .statistics import NEAR, WINDOW, Statistics, count_near, noise_step, offset

FIRST_READINGS, FIRST_CHANGES = 4, 6  # no outliers among the first; no smoothing until the second
STEP_READINGS = 3  # that agree on a new level
AGREEMENT = 0.3  # of a step: how far those readings may differ, besides their noise
MUCH_JUNK = 0.03  # the share of outliers at which that is halved
JUMP = 8.0  # usual steps
CONSTANT_FOR, JUMP_ON_A_CONSTANT = 8.0, 0.1  # equal readings, and a share of their value
NOISY = 0.4  # a stream that repeats fewer of its readings is unlikely to repeat one at a new level
STANDBY = 0.05  # of a burst: a stream that jumps from below this is an appliance that switches on
HIGHEST_BURST = 20.0  # usual ones; more keeps rarer appliances, and larger spikes
MAJORITY = 0.6  # of the latest readings
FAR_OUTSIDE, JUST_OUTSIDE = 10.0, 0.15  # widths of the range so far
HABITUAL, REGULAR = 0.1, 0.15  # a share of the time, and the unevenness of the intervals between excursions
FEW = 0.3  # a fading tally of excursions, below which the stream counts as having had none
BRIEF = 0.3  # spikes for each real step, from which it is better to show the steps one reading late
IGNORED = 0.7  # of a surprising reading's offset: if the mix leaves out more, the reading is an outlier
NOISELESS = 0.005  # of the usual bend: a stream that is predicted so exactly has no noise to remove
FEW_SMALL_STEPS = 3  # among the latest twenty; noise gives six, and a deadband only its signs of life
CANDIDATE_REACH, VALUE_REACH = 12.0, 8.0  # usual steps, and usual distances of a reading from the value

# What is done with a reading. The filter starts afresh from a NEW_LEVEL.
ACCEPT, NEW_LEVEL, OUTLIER = range(3)


class Declared(Record):
    """What the user has said of the source."""

    hold: bool
    bursts: bool


@step
def classify(stats: Statistics, counter: Counter, declared: Declared, network_doubts: bool, mixed: float) -> int:
    """Decide on the reading in hand. The first rule that applies wins."""
    reading, past = stats.raw[0], stats.excursions
    ignored = is_jump(stats, SURPRISE) and abs(reading - mixed) > IGNORED * offset(stats)
    doubted = network_doubts or ignored
    real = NEW_LEVEL if doubted or stats.held >= STEP_READINGS - 1 or is_jump(stats, JUMP) else ACCEPT
    fall = classify_fall(counter, reading, stats.raw[1], stats.kept[0], stats.held, stats.scale.size)
    if fall in (DROPOUT, RESET):
        return OUTLIER if fall == DROPOUT else NEW_LEVEL
    if stats.readings <= FIRST_READINGS or (_is_near(stats) and not _breaks_a_constant(stats)):
        return ACCEPT
    if stats.held >= LASTING - 1 or (_ends_an_excursion(stats) and not is_counting(counter)):
        return NEW_LEVEL if _is_far_from_earlier(stats, past.open.level) else real
    if declared.hold:
        return real if is_jump(stats, JUMP) else ACCEPT
    if _is_new_error_code(stats) or _is_known_error_code(stats, declared):
        return OUTLIER
    if _is_load(stats, declared) and not is_counting(counter):
        return real
    if _is_confirmed(stats, counter):
        return NEW_LEVEL
    if _is_plausible(stats):
        return real
    return OUTLIER if doubted or _is_unprecedented(stats, counter) or _is_likely_a_spike(stats, counter) else ACCEPT


@step
def is_step(stats: Statistics, before: float) -> bool:
    """Whether the last three readings agree, beside their distance from `before`. Among junk they must agree well."""
    raw = stats.raw
    share = AGREEMENT / (1.0 + (stats.outlier_share / MUCH_JUNK) ** 2)
    apart = max(abs(raw[0] - raw[1]), abs(raw[1] - raw[2]))
    return bool(apart < share * abs(raw[0] - before) + STEP_READINGS * stats.scale.size * (stats.scale.changes > 2))


@step
def is_surprising(stats: Statistics) -> bool:
    """Whether an accepted reading starts an excursion. On a load that rests at zero, the bursts set the scale."""
    switches_on = stats.low >= 0.0 and stats.kept[0] < STANDBY * stats.raw[0] and stats.step > NEAR * stats.scale.least
    usual = noise_step(stats) if switches_on else stats.scale.size
    return stats.scale.changes > FIRST and offset(stats) > SURPRISE * usual


@step
def is_off(level: float, on: float) -> bool:
    """Whether a level is next to nothing beside another, as that of an appliance on standby is."""
    return abs(level) < STANDBY * abs(on)


@step
def readings_to_confirm(stats: Statistics) -> float:
    """Return how many readings a new level needs. It is more than three only if runs just like it have come back."""
    found = stats.precedents
    habit = found.returned > found.lasted and (found.longest > 1.0 or found.returned >= STEP_READINGS)
    return STEP_READINGS + 2.0 * found.longest * habit


@step
def _is_near(stats: Statistics) -> bool:
    return offset(stats) <= NEAR * noise_step(stats) or is_hop(stats.scale, stats.step)


@step
def _ends_an_excursion(stats: Statistics) -> bool:
    """Whether the reading is back where an accepted excursion began, and that is not by now the main track."""
    past = stats.excursions
    return past.open.accepted and is_back(past, stats.raw[0], ALIKE) and not _is_main_track(stats, stats.kept[0])


@step
def _is_main_track(stats: Statistics, level: float) -> bool:
    return count_near(stats, level, ALIKE * abs(stats.step)) > MAJORITY * WINDOW


@step
def is_jump(stats: Statistics, size: float) -> bool:
    return offset(stats) > size * max(stats.scale.size, stats.usual_step)


@step
def _breaks_a_constant(stats: Statistics) -> bool:
    """A constant has no noise to measure a jump by, so its own size serves."""
    constant = stats.low == stats.high and stats.accepted >= CONSTANT_FOR and stats.scale.changes <= STEP_READINGS
    return constant and abs(stats.step) > JUMP_ON_A_CONSTANT * abs(stats.low)


@step
def _is_new_error_code(stats: Statistics) -> bool:
    """Whether a noisy stream repeats exactly one far value. A fall to near zero is a device that was switched off."""
    repeated, noisy = 0 < stats.held <= stats.repeats, stats.repeat_share < NOISY and stats.accepted > WINDOW
    return bool(
        repeated and noisy and _is_far_from_earlier(stats, stats.raw[0]) and not is_off(stats.raw[0], stats.kept[0])
    )


@step
def _is_known_error_code(stats: Statistics, declared: Declared) -> bool:
    """Whether the stream has twice come back from exactly this value, and has never stayed there."""
    found, reading = stats.precedents, stats.raw[0]
    switches = stats.kept[0] == 0.0 or (reading == 0.0 and (declared.bursts or stats.excursions.burst_share > 0.0))
    stood = stats.on_change and (found.share > HABITUAL or (stats.low <= reading and is_off(reading, stats.kept[0])))
    return found.exact >= max(2.0, 0.5 * found.returned) and not (
        found.lasted or switches or stood or _is_rhythm(stats)
    )


@step
def _is_rhythm(stats: Statistics) -> bool:
    """Whether such jumps come at regular intervals and fill a good share of the time, as a pulsed heater's do."""
    return stats.precedents.share > HABITUAL and stats.excursions.unevenness < REGULAR


@step
def _is_load(stats: Statistics, declared: Declared) -> bool:
    """Whether the reading is one of a load's bursts, or the end of one."""
    past, found, reading = stats.excursions, stats.precedents, stats.raw[0]
    if declared.bursts or past.burst_share:
        highest = max(HIGHEST_BURST * past.burst_height, FAR_OUTSIDE * stats.high * declared.bursts)
        return reading >= -BELOW_ZERO * past.burst_height and (reading < highest or not highest)
    has_run = found.longest >= STEP_READINGS or found.lasted > 0.0
    return reading > 0.0 and is_off(stats.kept[0], reading) and has_run and not found.exact


@step
def _is_confirmed(stats: Statistics, counter: Counter) -> bool:
    """Whether the readings that were set aside have shown a new level."""
    reading = stats.raw[0]
    if is_counting(counter) and stats.held:
        counts_on = 0.0 <= reading - stats.raw[1] < AGREEMENT * stats.step + stats.usual_step
        return bool(counts_on and stats.raw[1] > stats.kept[0]) or stats.held >= STEP_READINGS
    if stats.held and stats.waited > LONG_GAP and abs(reading - stats.raw[1]) < ALIKE * abs(stats.step):
        return True  # it stood through a silence
    if stats.held >= STEP_READINGS - 1 and is_step(stats, stats.kept[0]):
        return _is_main_track(stats, reading) or stats.held + 1 >= readings_to_confirm(stats)
    return False


@step
def _is_unprecedented(stats: Statistics, counter: Counter) -> bool:
    """Whether a jump is far beyond all that the stream has shown. Once such a run is under way, the network decides."""
    if _breaks_a_constant(stats):
        return True
    if stats.scale.changes <= FIRST or (stats.held and stats.outlier_offset * stats.step > 0.0):
        return False
    if is_counting(counter) and stats.surprise > JUMP and is_jump(stats, JUMP) and stats.precedents.lasted <= 1.0:
        return True
    return _outside(stats, stats.raw[0]) > FAR_OUTSIDE * (stats.high - stats.low) > 0.0


@step
def _is_plausible(stats: Statistics) -> bool:
    """Whether the stream's clock or rhythm speaks for a jump.

    To hide a change from a source that reports on change is to hide it until the next one, which may be hours away.
    """
    outside, width = _outside(stats, stats.raw[0]), stats.high - stats.low
    if stats.on_change:
        return outside <= JUST_OUTSIDE * width or stats.precedents.share > HABITUAL
    return (stats.waited > LONG_GAP and outside <= width) or _is_rhythm(stats)


@step
def _is_likely_a_spike(stats: Statistics, counter: Counter) -> bool:
    """Whether a jump is the first of its kind, or those like it have often been over within two readings."""
    past, found = stats.excursions, stats.precedents
    first = not past.open.length and past.stays + past.runs < FEW
    brief = stats.held < found.longest < STEP_READINGS and found.returned > BRIEF * found.lasted
    sudden = abs(stats.innovations[0]) < NEAR * stats.usual_innovation and not 0 < past.open.length <= STEP_READINGS

    brief |= not stats.held and past.lone > 1.0 + past.stays + past.runs
    may_be_a_pulse = stats.recurrent and stats.unconfirmed <= stats.held + STEP_READINGS
    brief &= not (may_be_a_pulse or is_counting(counter)) and (stats.held > 0 or sudden)
    large = stats.scale.changes > FIRST and is_jump(stats, JUMP) and stats.surprise > SURPRISE
    return (first or brief) and large and past.unevenness > REGULAR


@step
def _is_far_from_earlier(stats: Statistics, level: float) -> bool:
    """Whether a level is far outside the range that the stream had before the open excursion."""
    outside = max(level - stats.high_before, stats.low_before - level)
    return outside > FAR_OUTSIDE * (stats.high_before - stats.low_before)


@step
def _outside(stats: Statistics, reading: float) -> float:
    return max(reading - stats.high, stats.low - reading)


@step
def prefer_analogs(stats: Statistics, weights: Array) -> None:
    """Where the analogs predict well, the Kalman-Takens estimate takes the weight of the raw reading."""
    if stats.recurrent and not (stats.on_change or is_jump(stats, SURPRISE)):
        weights[KALMAN], weights[READING] = weights[KALMAN] + weights[READING], 0.0


@step
def candidate_bounds(stats: Statistics, reading: float) -> tuple[float, float]:
    """Return limits around a reading and the last accepted one, which no candidate may pass."""
    reach = CANDIDATE_REACH * (stats.usual_step + stats.scale.size) * max(stats.unconfirmed, 1.0)
    return min(reading, stats.kept[0]) - reach, max(reading, stats.kept[0]) + reach


@step
def bound_value(stats: Statistics, in_a_burst: bool, value: float, residual: float, wraps: bool) -> float:
    """Keep the value for an accepted reading near the last three, within the last twenty-one, and within the range.

    `residual` is the usual distance of a reading from the value.
    """
    if stats.scale.changes < FIRST_CHANGES or in_a_burst:
        return float(stats.kept[0])
    noiseless = stats.recent_innovation < NOISELESS * min(stats.bend, NEAR * stats.scale.size)
    if noiseless and stats.raw[0] != stats.raw[2] and not stats.repeats:
        value = clip(value, stats.raw[0] - stats.recent_innovation, stats.raw[0] + stats.recent_innovation)
    if stats.on_change and _has_deadband(stats):
        value = clip(value, stats.raw[0] - 0.5 * stats.usual_step, stats.raw[0] + 0.5 * stats.usual_step)
    low, high = _span(stats.kept, STEP_READINGS)
    usual = min(max(residual, 0.5 * stats.usual_step), CANDIDATE_REACH * stats.scale.size)
    reach = max(VALUE_REACH * usual, stats.scale.size)
    value = clip(value, low - reach, high + reach)
    low, high = _span(stats.kept, WINDOW)
    slack = stats.scale.size if stats.bank.age > WINDOW else min(stats.scale.size, high - low)
    return within_range(stats, clip(value, low - slack, high + slack), wraps)


@step
def _has_deadband(stats: Statistics) -> bool:
    """Whether the source leaves out small changes. The signal is then within about half a step of its last report."""
    small = 0
    for i in range(WINDOW - 1):
        small += abs(stats.raw[i] - stats.raw[i + 1]) < 0.5 * stats.usual_step
    return small <= FEW_SMALL_STEPS


@step
def is_in_a_burst(stats: Statistics, declared: Declared) -> bool:
    """Whether a load is on, or has a burst among its latest readings. They pass through, so that it keeps its total."""
    if stats.on_change and stats.raw[0] > 0.0 and is_off(stats.low, stats.raw[0]):
        return True
    if not (declared.bursts or stats.excursions.burst_share):
        return False
    low, high = _span(stats.raw, WINDOW)
    return is_burst(low, high) and high - low > NEAR * stats.scale.least


@step
def within_range(stats: Statistics, value: float, wraps: bool) -> float:
    return value if wraps else clip(value, stats.low, stats.high)


@step
def bound_count(counter: Counter, value: float, before: float, total: float, fell: bool) -> float:
    """A counter's value never falls but with its readings, and never runs ahead of them."""
    if not is_counting(counter):
        return value
    return total if counter.declared or fell else within_count(value, before, total)


@step
def within_count(value: float, before: float, total: float) -> float:
    return clip(value, min(before, total), total)


@step
def _span(readings: Array, count: int) -> tuple[float, float]:
    low = high = readings[0]
    for i in range(1, count):
        low, high = min(low, readings[i]), max(high, readings[i])
    return low, high
