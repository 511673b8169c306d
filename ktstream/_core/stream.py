"""What happens to a reading, from top to bottom. `run` is the only way in from Python."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._jit import call_back, entry, step
from .admit.clock import LONG_GAP, Clock, read_clock
from .admit.units import inward
from .base.records import Array, Record, copy_record
from .channel import (
    Channel,
    Scratch,
    Settings,
    admit,
    check_sensor,
    conclude,
    cross_gap,
    embed_state,
    judge_reading,
    predict_next,
    update,
)
from .health.check import is_misleading
from .judge.network import Weights
from .kalman.coupling import MEMORY, PRIOR_STEPS, WILD, Tie, couple
from .kalman.sensor import is_predicting
from .memory.coarse import note_coarsely, note_untimed
from .memory.history import History
from .outlook.timescale import Slow
from .predict.analogs import VIEWS
from .report import count_standing, look_back, slow_down, write_forecast, write_result

HEADROOM = LONG_GAP + 1  # free rows of history that one reading may need


class Stream(Record):
    clock: Clock
    settings: Settings
    steps: int
    readings: int
    last_time: float


class State(NamedTuple):
    """All that a filter knows. Each array but the first has one entry for each channel."""

    stream: Sequence[Stream]  # one
    channels: Sequence[Channel]
    slow: Sequence[Slow]  # empty without a timescale
    ties: Sequence[Tie]
    pairs: Array  # (channels, channels) of `Pair`
    recent: Array  # (channels, lag + 1) of `Recent`
    means: Array  # the coarse memory; it has no slots until a reading has a time
    history: History


class Tools(NamedTuple):
    fresh: Sequence[Channel]  # as they were before the first reading
    weights: Sequence[Weights]  # one
    search: int  # the address of the function that asks FAISS


class Batch(NamedTuple):
    values: Array  # (readings, channels)
    times: Array
    results: Array  # (readings, channels) of `Result`
    forecasts: Array  # (readings, channels, mean and std, horizon)
    evidence: Array  # (readings,) of the first channel's `Evidence`, for training; otherwise empty


@step
def _take_step(state: State, tools: Tools, scratch: Scratch, values: Array, on_time: bool) -> bool:
    """Move every channel one step on: the reading's own, or one before it. Returns False if a search failed."""
    stream, channels, ties, searched = state.stream[0], state.channels, state.ties, True
    settings, clock = stream.settings, stream.clock
    for c in range(len(channels)):
        admit(channels[c], settings, clock, values[c] if on_time else math.nan, on_time)
    if len(channels) > 1:
        _couple(channels, ties, state.pairs, stream.steps)
    for c in range(len(channels)):
        judge_reading(channels[c], settings, ties[c], tools.weights[0], scratch)
        update(channels[c], tools.fresh[c], settings, _history(state.history, c))
    for c in range(len(channels)):
        wanted = embed_state(channels, c)
        if wanted:
            searched &= call_back(tools.search, c << VIEWS | wanted) == 0
        predict_next(channels[c], _history(state.history, c), scratch)
        conclude(channels[c], settings, clock, ties[c])
        if len(state.slow):
            slow_down(channels[c], state.slow[c], settings, clock)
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
            _report(state, batch.times[k])
        _write(state, scratch, batch, k, duplicate)
    if len(batch.values) == 0:
        _write(state, scratch, batch, 0, False)
    return len(batch.values) if searched else -1


@step
def _count_steps(stream: Stream, channels: Sequence[Channel], t: float) -> int:
    """Return the steps to take for a reading: its own, and those of a short gap before it."""
    read_clock(stream.clock, t)
    for c in range(len(channels)):
        known = stream.settings.hold and channels[c].judge.dossier.habits.readings > 0
        channels[c].stood = channels[c].judge.dossier.smoothers.last if known else math.nan
        if not stream.settings.hold:
            cross_gap(channels[c], stream.clock)
    return int(min(stream.clock.steps, LONG_GAP)) if stream.clock.steps <= LONG_GAP or stream.settings.hold else 1


@step
def _report(state: State, t: float) -> None:
    stream = state.stream[0]
    settings, clock = stream.settings, stream.clock
    for c in range(len(state.channels)):
        channel = state.channels[c]
        if settings.hold and settings.timescale:
            count_standing(channel, settings, clock)
        if not (math.isnan(channel.reading) or channel.judge.junk or is_misleading(channel.health)):
            if math.isnan(t):
                note_untimed(channel.coarse, stream.readings, channel.reading)
            else:
                note_coarsely(channel.coarse, state.means[c], t, channel.reading, channel.stood)
        smoothed = look_back(channel, state.slow[c : c + 1], settings, state.recent[c], stream.readings, stream.steps)
        write_result(channel, settings, clock, smoothed)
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
            write_forecast(channel, state.slow[c : c + 1], settings, past, scratch, batch.forecasts[k, c])
    if len(batch.evidence):
        copy_record(batch.evidence[k], state.channels[0].judge.evidence)


@step
def _is_duplicate(stream: Stream, channels: Sequence[Channel], values: Array, t: float) -> bool:
    same = t == stream.last_time
    for c in range(len(channels)):
        same &= values[c] == channels[c].raw or (math.isnan(values[c]) and math.isnan(channels[c].raw))
        channels[c].raw = values[c]
    stream.last_time = t
    return same


@step
def _couple(channels: Sequence[Channel], ties: Sequence[Tie], pairs: Array, steps: int) -> None:
    """Work out what each channel's reading says about the others."""
    for c in range(len(channels)):
        sensor, kalman, tie = channels[c].sensor, channels[c].sensor.kalman, ties[c]
        P, S = kalman.ensemble.P, kalman.ensemble.P + kalman.noise.R if sensor.units.unit else 1.0
        surprise = (inward(sensor.units, channels[c].reading) - kalman.ensemble.mean) / math.sqrt(S)
        tie.signal, tie.peers = math.sqrt(P / S), kalman.embedding.peers
        tie.surprise = surprise if is_predicting(sensor) and abs(surprise) <= WILD else math.nan
        for p in range(tie.peers + 1):
            doubt = channels[(c + p) % len(channels)].sensor.kalman.state.P[0, 0]
            tie.slopes[p] = (kalman.slopes[p] if p else kalman.state.F[0]) * math.sqrt(doubt / (P + 1e-300))
    couple(ties, pairs, 1.0 / min(steps + PRIOR_STEPS, MEMORY))
    for c in range(len(channels)):
        kalman = channels[c].sensor.kalman
        ties[c].shift *= math.sqrt(kalman.ensemble.P + kalman.noise.R)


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
