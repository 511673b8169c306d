"""The judge: says whether a reading is junk, and mixes the candidates into a value, its deviation and its rate.

The network decides. The few rules here are promises to users, which a network could only keep most of the time.
"""

import math

from ..._jit import step
from ..admit.clock import LONG_GAP
from ..admit.units import LARGEST, SMALLEST_UNIT, outward_std
from ..base.numbers import clip, dot
from ..base.records import Array, Record, array
from ..kalman.sensor import Sensor, is_tracking
from . import excursions, habits
from .counter import DROPOUT, RESET, Counter, is_counting, observe_count, rule_on_fall
from .evidence import CANDIDATES, RATES, READING, Dossier, Evidence, describe, leash, list_candidates, list_rates
from .excursions import BACK, follow_excursion
from .habits import SLOW_BAND, SWING, measure_errors, observe_reading, observe_verdict
from .network import HELD, JUNK, LOG_STD, ONWARD, RATE_VOTES, Layers, Memory, Weights, share_out, think
from .opinion import consult
from .scale import FIRST, is_hop, observe_scale
from .simple import COASTING, advance_smoothers, seat_smoothers, slide_medians

UNJUDGED = 4  # first readings, which nothing can be measured against
UNMIXED = 6  # changes, until which there is too little to mix, and a believed reading passes through
STEP_READINGS = 3  # that agree, and so make a step on a stream that has shown no runs of junk
AGREEMENT, AGREEMENT_SCALES = 0.3, 3.0  # how far they may differ: a share of the step, plus so many scales
LONGEST_JUNK, MORE_FOR_A_RUN = 30.0, 5.0  # readings in a row, after which the judge itself is taken to be wrong
JUMP, FEW, REGULAR = 8.0, 0.3, 0.15  # scales; a tally of excursions; the unevenness of their intervals
UNHEARD_OF = 10.0  # widths of the range so far
STALE, STALE_AT_FIRST = 100.0, 1.5  # scales; a larger usual step is left over from junk, and the habits start afresh
SURPRISE = 5.0  # scales, from which a reading opens an excursion even if it is believed
FORESEEN = 0.45  # the filter misses a wave by less than this share of its step
RECALLED, RECALLED_MISS = 0.005, 0.6  # or analogs remove this share of the squared error, and leave so many swings
SLOWEST_STEP, QUICK_STEP, FASTEST_STEP = 0.3, 0.68, 1.1  # in swings, for periods of about 20, 9 and 5 readings
WHOLE_SIGNAL, LITTLE_SLOWER = 1.8, 0.17  # swings: a larger deviation, or slow band, shows a slow signal beneath
LEFT_BEHIND = 8.0  # usual distances of a reading from the value
PASSED_OVER = 0.7  # of such a reading's offset: with more of it left out of the value, it is junk
FIRST_STD = 0.05  # of the reading, until a second one differs from it
LOG_STD_RANGE = 12.0
WIDEST_BAND, ROUNDED_BAND = 2.5, 0.3  # the most that a deviation is: recent misses, plus this share of the least change


class Judge(Record):
    dossier: Dossier
    evidence: Evidence
    memory: Memory
    counter: Counter
    candidates: Array = array(CANDIDATES)
    shares: Array = array(CANDIDATES + 2)
    rate_shares: Array = array(RATES + 1)
    # The verdict on the last reading:
    junk: bool
    leapt: bool  # it confirmed a new level
    stepped: bool  # it is the third or a later one of a step that must be followed
    fell: bool  # it was believed, and lower than the last one
    move: float  # from the last believed reading, for each step
    log_std: float
    value: float
    std: float
    rate: float  # for each step


@step
def hear(judge: Judge, sensor: Sensor, reading: float, shift: float, weights: Weights, layers: Layers) -> None:
    """Gather the evidence on a reading that the filter has been offered, and put it to the network."""
    dossier, evidence = judge.dossier, judge.evidence
    if not dossier.habits.readings:
        seat_smoothers(dossier.smoothers, reading)
        judge.value = dossier.habits.low = dossier.habits.high = reading
    consult(dossier.opinion, sensor, reading, dossier.smoothers.last, shift)
    measure_errors(dossier.habits, reading, dossier.opinion, dossier.smoothers, dossier.medians)
    slide_medians(dossier.medians, reading)
    raw = dossier.medians.raw
    observe_reading(dossier.habits, reading, raw[1:])
    observe_scale(dossier.scale, reading - raw[1], reading - 2.0 * raw[1] + raw[2])
    list_candidates(evidence.candidates, dossier, reading)
    describe(evidence.features, dossier, sensor, reading)
    evidence.scale, evidence.reach = dossier.scale.size, reach(dossier.habits.missed + 1.0)
    think(weights, evidence.features, judge.memory, layers)
    share_out(layers.outputs[:RATE_VOTES], judge.shares)
    share_out(layers.outputs[RATE_VOTES:LOG_STD], judge.rate_shares)
    judge.junk, judge.log_std = layers.outputs[JUNK] > 0.0, layers.outputs[LOG_STD]


@step
def rule(judge: Judge, reading: float, trusting: bool) -> None:
    """Settle whether the reading is junk, and whether it confirms a new level."""
    dossier = judge.dossier
    known, last, raw = dossier.habits, dossier.smoothers.last, dossier.medians.raw
    past = dossier.excursions
    agreed = known.held >= STEP_READINGS - 1 and _agree(dossier, last)
    judge.stepped = past.length >= STEP_READINGS - 1 and not past.run_shown and _agree(dossier, past.base)
    judge.stepped &= abs(reading - past.base) > BACK * abs(past.first)
    width, outside = known.high - known.low, max(reading - known.high, known.low - reading)
    moved_unseen = known.missed > LONG_GAP and outside <= width
    step_made = judge.stepped or (agreed and not past.run_shown)
    overdue = known.held >= LONGEST_JUNK + MORE_FOR_A_RUN * past.runs
    judge.junk |= _is_passed_over(judge, reading) or _is_unheard_of(dossier, reading)
    judge.junk &= not is_hop(dossier.scale, known.errors[0])
    if trusting or known.readings <= UNJUDGED or moved_unseen or step_made or overdue:
        judge.junk = False
    ruling = rule_on_fall(judge.counter, reading, raw[1], last, known.held, dossier.scale.size)
    judge.junk = ruling == DROPOUT or (judge.junk and ruling != RESET)
    judge.leapt = ruling == RESET or ((agreed or overdue) and not judge.junk)
    judge.fell = reading < last and not judge.junk
    if not judge.junk and ruling != RESET:
        observe_count(judge.counter, reading, last)


@step
def is_wave(judge: Judge, sensor: Sensor) -> bool:
    """Whether a wave that the filter foresees is nearly all of the signal, and so no vibration unless very fast."""
    known, kalman = judge.dossier.habits, sensor.kalman
    move, miss, swing = known.misses[0], known.misses[1], known.misses[SWING]
    recalled = kalman.pause.merit > RECALLED and miss < RECALLED_MISS * swing  # noise gives analogs nothing to add
    foreseen = is_tracking(sensor) and (recalled or miss < FORESEEN * move)
    riding = move > QUICK_STEP * swing and known.slow_bands[SLOW_BAND] > LITTLE_SLOWER * swing
    alone = sensor.units.unit * math.sqrt(kalman.extent.spread) < WHOLE_SIGNAL * swing and not riding
    return bool(foreseen and alone and SLOWEST_STEP * swing < move < FASTEST_STEP * swing)


@step
def mix_value(judge: Judge, sensor: Sensor, reading: float, shift: float, told: bool) -> None:
    """Mix the candidates, without a reading that is junk. Where the noise is `told` or plain, the filter decides."""
    dossier, shares, candidates, before = judge.dossier, judge.shares, judge.candidates, judge.value
    taken, raw = math.nan if judge.junk else reading, dossier.medians.raw
    if judge.junk:
        consult(dossier.opinion, sensor, taken, dossier.smoothers.last, shift)
    list_candidates(candidates, dossier, taken)
    move = shares[ONWARD] * judge.evidence.reach * judge.rate
    for i in range(HELD):
        move += shares[i] * (candidates[i] - before)
    low, high = leash(dossier, candidates[READING])
    _file(judge, reading)
    if not sensor.units.period:
        low, high = max(low, dossier.habits.low), min(high, dossier.habits.high)
    if judge.leapt or (judge.stepped and not judge.junk):
        slack = 0.0 if judge.leapt else min(dossier.scale.size, max(abs(raw[0] - raw[1]), abs(raw[1] - raw[2])))
        low, high = max(min(raw[0], raw[1]) - slack, low), min(max(raw[0], raw[1]) + slack, high)
    judge.value = clip(dossier.opinion.value if told else before + move, low, high)
    if dossier.scale.changes < UNMIXED and not judge.junk:
        judge.value = reading
    if is_counting(judge.counter):
        total = dossier.smoothers.last
        judge.value = total if judge.counter.declared or judge.fell else clip(judge.value, min(before, total), total)
    judge.std = clip(_deviation(judge, sensor, reading, told), SMALLEST_UNIT, LARGEST)


@step
def catch_up(judge: Judge, residual: float) -> None:
    """Follow three readings that are all far to one side of the value, where it is usually within `residual`.

    Under chatter, whose bends are large, such a step is too small to open an excursion.
    """
    raw, known = judge.dossier.medians.raw, judge.dossier.habits
    low, high = min(raw[0], raw[1], raw[2]), max(raw[0], raw[1], raw[2])
    far = LEFT_BEHIND * max(residual, 0.5 * known.misses[0])
    if not judge.dossier.excursions.run_shown and max(low - judge.value, judge.value - high) > far:
        judge.value = clip(judge.value, max(low, known.low), min(high, known.high))


@step
def _deviation(judge: Judge, sensor: Sensor, reading: float, told: bool) -> float:
    scale, known = judge.dossier.scale, judge.dossier.habits
    if told and is_tracking(sensor):
        return outward_std(sensor.units, sensor.kalman.variance)
    if sensor.known_std or not scale.changes:
        return sensor.known_std or FIRST_STD * (abs(reading) or 1.0) / known.readings
    # The truth is near a believed reading, and otherwise somewhere among those so far.
    widest = known.high - known.low if judge.junk else abs(reading - judge.value) + WIDEST_BAND * known.quick_miss
    std = scale.size * math.exp(clip(judge.log_std, -LOG_STD_RANGE, LOG_STD_RANGE))
    return min(std, widest + ROUNDED_BAND * scale.least)


@step
def mix_rate(judge: Judge, sensor: Sensor) -> None:
    """Mix the candidates for the rate, once the filter has predicted the next value."""
    rates = judge.evidence.rates
    list_rates(rates, judge.dossier, sensor, judge.move)
    rate = dot(judge.rate_shares, rates, RATES) + judge.rate_shares[RATES] * judge.rate
    if is_counting(judge.counter):
        rate = max(judge.rate if judge.fell else rate, 0.0)
    judge.rate = clip(rate, -LARGEST, LARGEST)


@step
def skip(judge: Judge, steps: float) -> None:
    """Note steps that had no reading."""
    judge.junk = judge.leapt = judge.fell = False
    judge.dossier.habits.missed += steps
    advance_smoothers(judge.dossier.smoothers, math.nan)


@step
def reach(steps: float) -> float:
    """Return how many steps' worth a rate counts for over so many steps, as it fades."""
    return 1.0 if steps == 1.0 else float((1.0 - COASTING**steps) / (1.0 - COASTING))


@step
def _agree(dossier: Dossier, before: float) -> bool:
    """Whether the last three readings are at one level, beside their distance from the level `before`."""
    raw = dossier.medians.raw
    apart = max(abs(raw[0] - raw[1]), abs(raw[1] - raw[2]))
    return bool(apart < AGREEMENT * abs(raw[0] - before) + AGREEMENT_SCALES * dossier.scale.size)


@step
def _is_unheard_of(dossier: Dossier, reading: float) -> bool:
    """A jump is not believed at once if none has lasted or recurred on this stream, or if it dwarfs all before it."""
    known, past = dossier.habits, dossier.excursions
    if dossier.scale.changes <= FIRST or (known.held and known.junk_offset * known.errors[0] > 0.0):
        return False
    jump = min(abs(known.errors[0]), abs(known.errors[1])) > JUMP * max(dossier.scale.size, known.misses[0])
    first = not past.length and past.stays + past.runs < FEW and past.unevenness > REGULAR
    outside = max(reading - known.high, known.low - reading)
    return (jump and first) or outside > UNHEARD_OF * (known.high - known.low) > 0.0


@step
def _is_passed_over(judge: Judge, reading: float) -> bool:
    """Whether the mix all but ignores a surprising reading, which the filter should then not learn from either."""
    known, move = judge.dossier.habits, 0.0
    offset = min(abs(known.errors[0]), abs(known.errors[1]))
    if offset < SURPRISE * max(judge.dossier.scale.size, known.misses[0]):
        return False
    for i in range(HELD):
        move += judge.shares[i] * (judge.evidence.candidates[i] - judge.value)
    return bool(abs(reading - judge.value - move) > PASSED_OVER * offset)


@step
def _file(judge: Judge, reading: float) -> None:
    dossier = judge.dossier
    known, smoothers, size = dossier.habits, dossier.smoothers, dossier.scale.size
    large = min(abs(known.errors[0]), abs(known.errors[1])) > SURPRISE * size
    surprising = judge.junk or (large and dossier.scale.changes > FIRST)
    follow_excursion(dossier.excursions, reading, smoothers.last, surprising)
    judge.move = 0.0 if judge.junk or judge.leapt else known.errors[0] / (known.missed + known.held + 1.0)
    if known.misses[0] > size * (STALE_AT_FIRST if dossier.scale.changes == FIRST else STALE) and not judge.junk:
        known.believed = 0.0
    if judge.leapt or not (judge.junk or (known.believed and known.missed <= LONG_GAP)):
        seat_smoothers(smoothers, reading)
    observe_verdict(known, reading, judge.junk, smoothers, size)
    advance_smoothers(smoothers, math.nan if judge.junk else reading)


def begin(judge: Judge, counter: bool) -> None:
    habits.begin(judge.dossier.habits)
    excursions.begin(judge.dossier.excursions)
    judge.counter.declared, judge.dossier.facing, judge.value, judge.std = counter, 1.0, math.nan, math.nan
