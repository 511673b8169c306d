"""The judge: hears the network on a reading, and mixes the candidates into a value, its deviation and its rate."""

import math

from ..._jit import step
from ..admit.clock import LONG_GAP
from ..admit.units import LARGEST, SMALLEST_UNIT, outward_std
from ..base.numbers import clip, dot
from ..base.records import Array, Record, array
from ..kalman.sensor import Sensor, is_tracking
from . import excursions, habits
from .counter import Counter, is_counting
from .evidence import (
    CANDIDATES,
    RATES,
    READING,
    Dossier,
    Evidence,
    describe,
    leash,
    list_candidates,
    list_rates,
    usual_step,
)
from .excursions import SURPRISE, follow_excursion
from .habits import measure_errors, observe_reading, observe_verdict, offset, unseen
from .levels import JUMP, note_believed, note_junk
from .network import HELD, JUNK, LOG_STD, ONWARD, RATE_VOTES, Layers, Memory, Weights, share_out, think
from .opinion import consult
from .scale import FIRST, observe_scale
from .simple import COASTING, TRACKERS, advance_smoothers, seat_smoothers, slide_medians
from .steps import Steps, new_level, note_value

UNMIXED = 6  # changes, until which there is too little to mix, and a believed reading passes through
STALE, STALE_AT_FIRST = 100.0, 1.5  # scales; a larger usual step is left over from junk, and the habits start afresh
FIRST_STD = 0.05  # of the reading, until a second one differs from it
LOG_STD_RANGE = 12.0
WIDEST_BAND, ROUNDED_BAND = 2.5, 0.3  # the most that a deviation is: recent misses, plus this share of the least change


class Judge(Record):
    dossier: Dossier
    evidence: Evidence
    memory: Memory
    counter: Counter
    steps: Steps
    candidates: Array = array(CANDIDATES)
    shares: Array = array(CANDIDATES + 2)
    rate_shares: Array = array(RATES + 1)
    # The verdict on the last reading:
    junk: bool
    leapt: bool  # it confirmed a new level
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
    list_candidates(judge.candidates, dossier, reading)
    for i in range(CANDIDATES):
        evidence.candidates[i] = judge.candidates[i]
    describe(evidence.features, dossier, sensor, reading)
    evidence.scale, evidence.reach = dossier.scale.size, reach(dossier.habits.missed + 1.0)
    think(weights, evidence.features, judge.memory, layers)
    share_out(layers.outputs[:RATE_VOTES], judge.shares)
    share_out(layers.outputs[RATE_VOTES:LOG_STD], judge.rate_shares)
    judge.junk, judge.log_std = layers.outputs[JUNK] > 0.0, layers.outputs[LOG_STD]


@step
def mixed(judge: Judge) -> float:
    """Return the network's mean of the candidates and of the judge's own last value."""
    move = judge.shares[ONWARD] * judge.evidence.reach * judge.rate
    for i in range(HELD):
        move += judge.shares[i] * (judge.candidates[i] - judge.value)
    return float(judge.value + move)


@step
def mix_value(judge: Judge, sensor: Sensor, reading: float, shift: float, told: bool, residual: float) -> None:
    """Mix the candidates, without a reading that is junk. Where the noise is `told`, the filter decides.

    `residual` is the usual distance of a reading from the value.
    """
    dossier, before, raw = judge.dossier, judge.value, judge.dossier.medians.raw
    if judge.junk:
        consult(dossier.opinion, sensor, math.nan, dossier.smoothers.last, shift)
        list_candidates(judge.candidates, dossier, math.nan)
    low, high = leash(dossier, judge.candidates[READING])
    value = dossier.opinion.value if told else mixed(judge)
    _file(judge, reading)
    if judge.leapt:
        value = clip(value, min(raw[0], raw[1]), max(raw[0], raw[1]))
    elif judge.steps.following and not judge.junk:
        lowest, highest = new_level(raw, dossier.scale.size)
        value = clip(value, lowest, highest)
    if not sensor.units.period:
        low, high = max(low, dossier.habits.low), min(high, dossier.habits.high)
    judge.value = reading if dossier.scale.changes < UNMIXED and not judge.junk else clip(value, low, high)
    if is_counting(judge.counter):
        total = dossier.smoothers.last
        judge.value = total if judge.counter.declared or judge.fell else clip(judge.value, min(before, total), total)
    judge.std = clip(_deviation(judge, sensor, reading, told), SMALLEST_UNIT, LARGEST)
    note_value(judge.steps, judge.value, max(residual, 0.5 * dossier.habits.misses[0]), sensor.resolution.size)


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
def _file(judge: Judge, reading: float) -> None:
    dossier = judge.dossier
    known, smoothers, size = dossier.habits, dossier.smoothers, dossier.scale.size
    surprising = judge.junk or (offset(known) > SURPRISE * size and dossier.scale.changes > FIRST)
    follow_excursion(dossier.excursions, reading, smoothers.last, surprising)
    if not judge.junk:
        note_believed(dossier.levels, smoothers.last, judge.leapt or offset(known) > JUMP * known.misses[0])
    elif not known.held:
        note_junk(dossier.levels, reading, usual_step(dossier))
    judge.move = 0.0 if judge.junk or judge.leapt else known.errors[0] / (unseen(known) + known.held + 1.0)
    if not judge.junk:
        _forget_what_is_stale(dossier, reading)
    if judge.leapt or not (judge.junk or (known.believed and known.missed <= LONG_GAP)):
        seat_smoothers(smoothers, reading)
    observe_verdict(known, reading, judge.junk, smoothers, size)
    advance_smoothers(smoothers, math.nan if judge.junk else reading)


@step
def _forget_what_is_stale(dossier: Dossier, reading: float) -> None:
    """Junk that was believed leaves the usual step and the slopes far too large, and at start-up the range too."""
    known, size, changes = dossier.habits, dossier.scale.size, dossier.scale.changes
    if known.misses[0] > size * (STALE_AT_FIRST if changes == FIRST else STALE):
        known.believed = 0.0
    if known.misses[0] > size * STALE:
        for i in range(TRACKERS):
            dossier.smoothers.slopes[i] = 0.0
        if changes <= FIRST:
            near = SURPRISE * size
            known.low, known.high = max(known.low, reading - near), min(known.high, reading + near)


def begin(judge: Judge, counter: bool) -> None:
    habits.begin(judge.dossier.habits)
    excursions.begin(judge.dossier.excursions)
    judge.counter.declared, judge.dossier.facing, judge.value, judge.std = counter, 1.0, math.nan, math.nan
