"""Runs the network on a reading, and mixes the candidates into a value, its deviation and its rate."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._jit import step
from ..admit.spacing import Spacing
from ..admit.units import LARGEST, SMALLEST_UNIT, outward_std
from ..base.numbers import clip, dot
from ..base.records import Array, Record, array, copy_record, records
from ..kalman.sensor import Sensor, is_tracking
from . import excursions, guards
from .bank import reset_levels, reset_slopes, update_bank
from .candidates import kalman_prediction, list_candidates, list_rates
from .contract import CANDIDATES, FIRST_RATE, HELD, LOG_STD, MOVED_ON, OUTLIER, RATES, Candidates, Features, Rates
from .counter import Counter, is_counting, observe_count
from .excursions import KEPT, SURPRISE, follow_excursion
from .features import extract_features
from .guards import NEW_LEVEL, STEP_READINGS, Declared
from .network import Layers, Memory, Weights, forward, softmax
from .scale import FIRST
from .statistics import WINDOW, Statistics, observe_decision, observe_reading

RATE_FADING = 0.95  # what a typical interval with no reading leaves of a rate
STALE, STALE_AT_FIRST = 100.0, 1.5  # scales; a larger usual step is left over from junk that was accepted
STOOD = 0.25  # of the time since the excursion before: a source that stood at zero for so long was switched off
RECURRENT = 0.01  # the share of the squared error that the analogs remove on a stream that repeats itself
FIRST_STD = 0.05  # of the reading, until a second one differs from it
LOG_STD_RANGE = 12.0
WIDEST_BAND, ROUNDED_BAND = 2.5, 0.3  # the most that a deviation is: recent errors, plus this share of the least change


class Mixer(Record):
    stats: Statistics
    memory: Memory
    counter: Counter
    mirror: float
    rate_weights: Array = array(RATES + 1)
    # About the last reading:
    outlier: bool
    new_level: bool
    in_a_burst: bool  # of a load, so that it passed through
    fell: bool  # it was accepted, and lower than the last accepted one
    step_rate: float  # from that one
    reach: float  # typical intervals that the last rate had carried the last value
    value: float
    std: float
    rate: float  # for each typical interval


class Workspace(NamedTuple):
    """Room to work in. Each sequence holds one record, and the array after it is the same memory as plain numbers."""

    features: Sequence[Features]
    feature_array: Array
    candidates: Sequence[Candidates]
    candidate_array: Array
    rates: Sequence[Rates]
    rate_array: Array
    layers: Sequence[Layers]
    first_candidates: Sequence[Candidates]  # as they were before an outlier was taken out of them
    weights: Array  # of the candidates, of the last value, and of that value moved on


def new_workspace() -> Workspace:
    features, candidates, rates = (records(1, kind) for kind in (Features, Candidates, Rates))
    pairs = (features, features.view(float), candidates, candidates.view(float), rates, rates.view(float))
    return Workspace(*pairs, records(1, Layers), records(1, Candidates), np.zeros(CANDIDATES + 2))


@step
def classify_reading(
    own: Mixer,
    sensor: Sensor,
    reading: float,
    shift: float,
    spacing: Spacing,
    declared: Declared,
    weights: Weights,
    work: Workspace,
) -> None:
    """Run the network on a reading that the filter has been offered, and decide whether it is an outlier."""
    stats, outputs = own.stats, work.layers[0].outputs
    if not stats.readings:
        _start(own, reading)
    stats.recurrent = is_tracking(sensor) and sensor.kalman.pause.merit > RECURRENT
    observe_reading(stats, reading, kalman_prediction(sensor, shift, stats.kept[0]))
    _bounded_candidates(stats, sensor, reading, shift, work)
    copy_record(work.first_candidates[0], work.candidates[0])
    own.mirror = extract_features(work.features[0], stats, work.candidates[0], sensor, spacing, own.mirror)
    forward(weights, work.feature_array, own.memory, work.layers[0])
    softmax(outputs[:FIRST_RATE], work.weights)
    guards.prefer_analogs(stats, work.weights)
    softmax(outputs[FIRST_RATE:LOG_STD], own.rate_weights)
    own.reach = rate_reach(stats.waited)
    decision = guards.classify(stats, own.counter, declared, outputs[OUTLIER] > 0.0, _mixed(own, work))
    own.outlier, own.new_level = decision == guards.OUTLIER, decision == NEW_LEVEL
    own.fell = stats.step < 0.0 and not own.outlier


@step
def mix_value(
    own: Mixer, sensor: Sensor, reading: float, shift: float, declared: Declared, residual: float, work: Workspace
) -> None:
    """Mix the candidates, without the reading if it is an outlier, and apply the guards."""
    stats, before, wraps = own.stats, own.value, sensor.units.period > 0.0
    kalman_decides = noise_is_known(sensor, declared)
    if own.outlier:
        _bounded_candidates(stats, sensor, math.nan, shift, work)
    low, high = guards.candidate_bounds(stats, work.candidates[0].reading)
    value = clip(work.candidates[0].kalman if kalman_decides else _mixed(own, work), low, high)
    _learn(own, reading)
    own.in_a_burst = guards.is_in_a_burst(stats, declared)
    value = (
        guards.within_range(stats, value, wraps)
        if own.outlier
        else guards.bound_value(stats, own.in_a_burst, value, residual, wraps)
    )
    own.value = guards.bound_count(own.counter, value, before, stats.kept[0], own.fell)
    std = _deviation(own, sensor, reading, kalman_decides, work.layers[0].outputs[LOG_STD])
    own.std = clip(std, SMALLEST_UNIT, LARGEST)


@step
def mix_rate(own: Mixer, sensor: Sensor, spacing: Spacing, work: Workspace) -> None:
    """Mix the candidates for the rate, once the filter has predicted the next value."""
    list_rates(work.rates[0], own.stats, sensor, spacing.step, own.step_rate)
    rate = dot(own.rate_weights, work.rate_array, RATES) + own.rate_weights[RATES] * own.rate
    if is_counting(own.counter):
        rate = max(own.rate if own.fell else rate, 0.0)
    own.rate = clip(rate, -LARGEST, LARGEST)


@step
def noise_is_known(sensor: Sensor, declared: Declared) -> bool:
    """Whether a setting says what the noise is, so that the value and its deviation are the filter's own."""
    return declared.hold or sensor.known_std > 0.0


@step
def rate_reach(intervals: float) -> float:
    """Return how many typical intervals' worth a rate counts for over so many, as it fades."""
    return intervals if intervals <= 1.0 else float((1.0 - RATE_FADING**intervals) / (1.0 - RATE_FADING))


@step
def _bounded_candidates(stats: Statistics, sensor: Sensor, reading: float, shift: float, work: Workspace) -> None:
    list_candidates(work.candidates[0], stats, sensor, reading, shift)
    low, high = guards.candidate_bounds(stats, work.candidates[0].reading)
    for i in range(CANDIDATES):
        work.candidate_array[i] = clip(work.candidate_array[i], low, high)


@step
def _mixed(own: Mixer, work: Workspace) -> float:
    move = work.weights[MOVED_ON] * own.reach * own.rate
    for i in range(HELD):
        move += work.weights[i] * (work.candidate_array[i] - own.value)
    return float(own.value + move)


@step
def _deviation(own: Mixer, sensor: Sensor, reading: float, kalman_decides: bool, log_std: float) -> float:
    stats, scale = own.stats, own.stats.scale
    if kalman_decides and is_tracking(sensor):
        return outward_std(sensor.units, sensor.kalman.variance)
    if sensor.known_std or not scale.changes:
        return sensor.known_std or FIRST_STD * (abs(own.value) or 1.0) / stats.readings
    # The truth is near an accepted reading, and otherwise somewhere among those so far.
    widest = stats.high - stats.low if own.outlier else abs(reading - own.value) + WIDEST_BAND * stats.recent_innovation
    return min(scale.size * math.exp(clip(log_std, -LOG_STD_RANGE, LOG_STD_RANGE)), widest + ROUNDED_BAND * scale.least)


@step
def _start(own: Mixer, reading: float) -> None:
    stats = own.stats
    own.value = stats.low = stats.high = reading
    reset_levels(stats.bank, reading)
    reset_slopes(stats.bank)
    for i in range(WINDOW):
        stats.raw[i] = stats.kept[i] = reading


@step
def _learn(own: Mixer, reading: float) -> None:
    """Enter the reading and the decision on it in the stream's statistics."""
    stats, now, last = own.stats, own.stats.excursions.open, own.stats.kept[0]
    if not now.length:
        stats.low_before, stats.high_before = stats.low, stats.high
    surprising = own.outlier or own.new_level or guards.is_surprising(stats)
    if follow_excursion(stats.excursions, reading, last, surprising, not own.outlier):
        _undo_excursion(stats)
    own.step_rate = 0.0 if own.outlier or own.new_level else stats.step / stats.unconfirmed
    if not own.outlier:
        _forget_what_is_stale(stats, reading)
        if not (own.fell and own.new_level and is_counting(own.counter)):
            observe_count(own.counter, reading, last)
    confirmed = now.length == STEP_READINGS and not own.outlier and _is_clear_step(stats)
    restart = own.new_level or confirmed or not (own.outlier or stats.accepted)
    if restart:
        for i in range(0 if own.new_level or not stats.accepted else STEP_READINGS - 1, WINDOW):
            stats.kept[i] = reading
        reset_levels(stats.bank, reading)
    observe_decision(stats, reading, own.outlier)
    if not (own.outlier or restart):
        update_bank(stats.bank, reading, stats.scale.size)


@step
def _is_clear_step(stats: Statistics) -> bool:
    base, far = stats.excursions.open.base, guards.JUMP * max(stats.scale.size, stats.usual_step)
    plain = not stats.precedents.share or guards.readings_to_confirm(stats) == STEP_READINGS
    return plain and stats.held == 0 and abs(stats.raw[0] - base) > far and guards.is_step(stats, base)


@step
def _undo_excursion(stats: Statistics) -> None:
    """An excursion has come back. If it was one repeated value, it leaves no trace in the range or in the scale."""
    past, ended = stats.excursions, stats.excursions.open
    stood = stats.on_change and past.now - ended.start > STOOD * (past.now - past.past[(past.count - 2) % KEPT].start)
    switched = ended.base == 0.0 or (guards.is_off(ended.level, ended.base) and (stood or past.burst_share > 0.0))
    if ended.exact and not switched:
        stats.low, stats.high = stats.low_before, stats.high_before
        if stats.low == stats.high and not ended.accepted:
            stats.scale.changes = 0


@step
def _forget_what_is_stale(stats: Statistics, reading: float) -> None:
    """Junk that was accepted leaves the usual step and the slopes far too large, and at start-up the range too."""
    size, changes = stats.scale.size, stats.scale.changes
    if stats.usual_step > size * (STALE_AT_FIRST if changes == FIRST else STALE):
        stats.accepted = stats.bank.count = 0.0
    if stats.usual_step > size * STALE:
        reset_slopes(stats.bank)
        if changes <= FIRST:
            stats.low, stats.high = (
                max(stats.low, reading - SURPRISE * size),
                min(stats.high, reading + SURPRISE * size),
            )


def begin(own: Mixer, counter: bool) -> None:
    excursions.begin(own.stats.excursions)
    own.stats.low, own.stats.high, own.stats.last_outlier = math.inf, -math.inf, math.inf
    own.counter.declared, own.mirror, own.value, own.std = counter, 1.0, math.nan, math.nan
