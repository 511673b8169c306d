"""What happens to a reading, from top to bottom. `run` is the only way in from Python."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._jit import call_back, entry, step
from .admit.clock import LONG_GAP, Clock, read_clock
from .admit.spacing import Spacing, observe_spacing
from .base.records import Array, Record, copy_record
from .channel import (
    Channel,
    Scratch,
    Settings,
    admit,
    advance_time,
    check_sensor,
    conclude,
    embed_state,
    is_finite,
    predict_next,
    start_again,
    update,
    weigh_reading,
)
from .health.check import is_misleading
from .kalman.coupling import Tie
from .kalman.regression import Regression
from .kalman.sensor import offer
from .memory.coarse import note_coarsely, note_untimed
from .memory.history import History
from .mixing.contract import Candidates, Rates
from .mixing.network import Layers, Weights
from .outlook.timescale import Slow
from .peers import carry_missing, couple_channels, uncouple
from .predict.analogs import VIEWS
from .report import look_back, slow_down, write_forecast, write_result

HEADROOM = LONG_GAP + 1  # free rows of history that one reading may need


class Stream(Record):
    clock: Clock
    spacing: Spacing
    settings: Settings
    steps: int
    readings: int
    last_time: float


class State(NamedTuple):
    """All that a filter knows. Each array but the first has one entry for each channel."""

    stream: Sequence[Stream]  # one
    channels: Sequence[Channel]
    slow: Sequence[Slow]  # empty without a timescale
    regressions: Sequence[Regression]  # empty with one channel
    ties: Sequence[Tie]
    pairs: Array  # (channels, channels) of `Pair`
    recent: Array  # (channels, lag + 1) of `Recent`
    means: Array  # the coarse memory; it has no slots until a reading has a time
    history: History


class Tools(NamedTuple):
    fresh: Sequence[Channel]  # as they were before the first reading
    weights: Sequence[Weights]  # one
    search: int  # the address of the function that asks FAISS


class Trace(Record):
    """What the network saw and gave for a reading of a stream with one channel. Training learns from it."""

    layers: Layers
    candidates: Candidates
    rates: Rates
    scale: float
    reach: float
    typical: float  # seconds in the unit of time of the rates; 0 without times


class Batch(NamedTuple):
    values: Array  # (readings, channels)
    times: Array
    results: Array  # (readings, channels) of `Result`
    forecasts: Array  # (readings, channels, mean and std, horizon)
    traces: Array  # (readings,) of `Trace`, or none


@step
def _take_step(state: State, tools: Tools, scratch: Scratch, values: Array, on_time: bool) -> bool:
    """Move every channel one step on: the reading's own, or one before it. Returns False if a search failed."""
    stream, channels, ties, searched = state.stream[0], state.channels, state.ties, True
    settings, spacing = stream.settings, stream.spacing
    for c in range(len(channels)):
        admit(channels[c], settings, stream.clock, values[c] if on_time else math.nan, on_time)
    if len(channels) > 1:
        couple_channels(channels, ties, state.pairs, stream.steps)
    for c in range(len(channels)):
        offer(channels[c].sensor, channels[c].reading, ties[c])
        if on_time and not math.isnan(channels[c].reading):
            weigh_reading(channels[c], settings, spacing, ties[c], tools.weights[0], scratch.work)
        update(channels[c], tools.fresh[c], settings, _history(state.history, c))
    for c in range(len(channels)):
        wanted = embed_state(channels, c)
        if wanted:
            searched &= call_back(tools.search, c << VIEWS | wanted) == 0
        predict_next(channels[c], _history(state.history, c), scratch)
        if on_time:
            conclude(channels[c], settings, spacing, ties[c], scratch.work)
    stream.steps += 1
    return searched


@entry
def run(state: State, tools: Tools, scratch: Scratch, batch: Batch) -> int:
    """Filter readings, and return how many: fewer than all if the history needs room or a search failed.

    With no readings, write one forecast from the present state.
    """
    stream, channels, searched = state.stream[0], state.channels, True
    for k in range(len(batch.values)):
        if not (searched and _has_room(channels, state.history)):
            return k
        duplicate = _is_duplicate(stream, channels, batch.values[k], batch.times[k])
        if not duplicate:
            for c in range(len(channels)):
                check_sensor(channels[c], stream.settings, batch.values[k, c], batch.times[k])
            for left in range(_count_steps(stream, channels, batch.times[k]), 0, -1):
                searched &= _take_step(state, tools, scratch, batch.values[k], left == 1)
            _recover(state, tools)
            _report(state, batch.times[k])
        _write(state, scratch, batch, k, duplicate)
    if len(batch.values) == 0:
        _write(state, scratch, batch, 0, False)
    return len(batch.values) if searched else -1


@step
def _count_steps(stream: Stream, channels: Sequence[Channel], t: float) -> int:
    """Return the steps to take for a reading: its own, and those of a short gap before it."""
    clock, hold = stream.clock, stream.settings.declared.hold
    read_clock(clock, t, hold or channels[0].mixer.stats.on_change)
    observe_spacing(stream.spacing, clock)
    for c in range(len(channels)):
        advance_time(channels[c], stream.settings, clock, stream.spacing)
    return int(min(clock.steps, LONG_GAP)) if clock.steps <= LONG_GAP or hold else 1


@step
def _recover(state: State, tools: Tools) -> None:
    """Start again with any channel whose state is no longer finite."""
    for c in range(len(state.channels)):
        if not is_finite(state.channels[c]):
            start_again(state.channels[c], tools.fresh[c])
            uncouple(state.ties, state.pairs)


@step
def _report(state: State, t: float) -> None:
    stream = state.stream[0]
    settings, spacing = stream.settings, stream.spacing
    if len(state.channels) > 1:
        carry_missing(state.channels, state.regressions)
    for c in range(len(state.channels)):
        channel = state.channels[c]
        if len(state.slow):
            slow_down(channel, state.slow[c], settings, spacing)
        if not (math.isnan(channel.reading) or channel.mixer.outlier or is_misleading(channel.health)):
            if math.isnan(t):
                note_untimed(channel.coarse, stream.readings, channel.reading)
            else:
                note_coarsely(channel.coarse, state.means[c], t, channel.reading, channel.stood)
        smoothed = look_back(
            channel, state.slow[c : c + 1], settings, spacing, state.recent[c], stream.readings, stream.steps
        )
        write_result(channel, settings, spacing, smoothed)
    stream.readings += 1


@step
def _write(state: State, scratch: Scratch, batch: Batch, k: int, duplicate: bool) -> None:
    """Fill row `k` of each of the batch's outputs that has rows."""
    for c in range(len(state.channels)):
        channel, settings = state.channels[c], state.stream[0].settings
        if len(batch.results):
            copy_record(batch.results[k, c], channel.result)
            batch.results[k, c].duplicate = duplicate
        if len(batch.forecasts):
            past = _history(state.history, c)
            write_forecast(
                channel, state.slow[c : c + 1], settings, state.stream[0].spacing, past, scratch, batch.forecasts[k, c]
            )
    if len(batch.traces):
        trace, work, mixer = batch.traces[k], scratch.work, state.channels[0].mixer
        copy_record(trace.layers, work.layers[0])
        copy_record(trace.candidates, work.first_candidates[0])
        copy_record(trace.rates, work.rates[0])
        trace.scale, trace.reach, trace.typical = mixer.stats.scale.size, mixer.reach, state.stream[0].spacing.typical


@step
def _is_duplicate(stream: Stream, channels: Sequence[Channel], values: Array, t: float) -> bool:
    same = t == stream.last_time
    for c in range(len(channels)):
        same &= values[c] == channels[c].raw or (math.isnan(values[c]) and math.isnan(channels[c].raw))
        channels[c].raw = values[c]
    stream.last_time = t
    return same


@step
def _has_room(channels: Sequence[Channel], history: History) -> bool:
    for c in range(len(channels)):
        embedding = channels[c].sensor.kalman.embedding
        if history.vectors.shape[1] < min(embedding.entries + HEADROOM, embedding.capacity):
            return False
    return True


@step
def _history(history: History, c: int) -> History:
    return History(history.vectors[c], history.outcomes[c], history.neighbors[c], history.influence[c])
