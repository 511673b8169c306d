"""Drives the lanes of one stream through its readings. `run` is the only way in from Python.

FAISS cannot be called from compiled code, so `run` returns when a search is due, and goes on from there when it
is called again.
"""

import math

from .._jit import entry, step
from .analogs import FIT, VIEWS
from .channel import LONG_GAP, LONGEST_PREDICTION, adapt, look_up, predict, recall, seat, update
from .clock import CLOCK, read_clock
from .coupling import MEMORY, couple
from .forecast import MEAN, VARIANCE, close_trials, combine_paths, make_paths, open_trials, trial_horizon
from .gauge import LARGEST, inward, outward, outward_std, unwrap, wrap
from .history import History, embed
from .lane import FROZEN, is_stuck, restart, rewind, rounding, scale_is_wrong, screen, start
from .layout import COUNT, FLAG, REAL, Array, Record, copy_record, record
from .linear import LINEAR
from .slow import NOW, advance_slow, slow_at, tune_slow
from .warmup import warm_up, warmup_std

DONE, NEEDS_ROOM = 0, -1  # otherwise `run` returns one bit for each view of each lane that wants a search
HEADROOM = 2  # free rows of history that one step needs
GROWTH = 1.001  # the least that uncertainty grows with each missing reading

STREAM = record(
    clock=CLOCK,
    steps=COUNT,
    readings=COUNT,
    last_time=REAL,
    gap=COUNT,  # steps still to be made before the reading in hand
    timed=FLAG,  # the clock has seen the reading in hand
    unfinished=FLAG,  # the lanes have not yet looked ahead from their last step
    gap_saved=FLAG,  # the saved channels are from before a long gap
    position=COUNT,  # readings of this call that are done
    preview=FLAG,
    # Settings:
    timescale=REAL,
    timescale_is_seconds=FLAG,
    lowest=REAL,
    highest=REAL,
    hold=FLAG,
)
RESULT = record(value=REAL, std=REAL, predicted=REAL, smoothed=REAL, outlier=FLAG, score=REAL, duplicate=FLAG)
RECENT = record(step=COUNT, value=REAL)  # a ring over the last lag + 1 readings
WORKSPACE = record(fit=FIT, linear=LINEAR)


@entry
def run(
    values: Array,
    times: Array,
    results: Array,
    forecasts: Array,
    streams: Array,
    lanes: Array,
    saved: Array,
    fresh: Array,
    slow: Array,
    ties: Array,
    pairs: Array,
    recent: Array,
    last_results: Array,
    vectors: Array,
    outcomes: Array,
    neighbors: Array,
    influence: Array,
    workspace: Array,
    design: Array,
    paths: Array,
) -> int:
    """Filter `values` from the stream's `position` on. With no values, write one forecast from the present state.

    `forecasts` has the shape (mean and std, readings, horizon, channels). `engine` describes the other arrays.
    """
    stream, space, channels = streams[0], workspace[0], len(lanes)
    report = stream.unfinished and not stream.timed if len(values) else True
    while True:
        for c in range(channels):
            lane, past = lanes[c], History(vectors[c], outcomes[c], neighbors[c], influence[c])
            if stream.unfinished and lane.gauge.unit:
                recall(lane.channel, past, space.fit, design)
                predict(lane.channel, 1.0, 0.0)
                if not len(slow):
                    _try_forecast(lane, past, space, paths)
            if report and forecasts.shape[2]:
                _forecast(lane, slow, c, past, space, paths, forecasts, max(stream.position - 1, 0))
        stream.unfinished = report = False
        k = stream.position
        if k == len(values):
            stream.position = 0
            return DONE
        for c in range(channels):
            embedding = lanes[c].channel.embedding
            if vectors.shape[1] < min(embedding.entries + HEADROOM, embedding.capacity):
                return NEEDS_ROOM

        if not stream.timed:
            if _is_duplicate(stream, lanes, values[k], times[k]):
                for c in range(channels):
                    copy_record(results[k, c], last_results[c])
                    results[k, c].duplicate = True
                stream.position, report = k + 1, True
                continue
            _read_time(stream, lanes, saved, times[k])
        in_gap = stream.gap > 0
        for c in range(channels):
            lane, past = lanes[c], History(vectors[c], outcomes[c], neighbors[c], influence[c])
            reading = math.nan if in_gap else values[k, c]
            _admit(stream, lane, saved[c], fresh[c], slow, c, reading, in_gap)
            for i in range(lane.retake):
                _retake(lane, past, space, design, lane.episode.readings[i])
            lane.retake = 0
        if channels > 1:
            _couple(stream, lanes, ties, pairs)
        stream.steps += 1
        for c in range(channels):
            _update(stream, lanes[c], ties[c], slow, c)
            if not in_gap:
                _report(stream, lanes[c], slow, c, recent[c], results[k, c])
                copy_record(last_results[c], results[k, c])
        if in_gap:
            stream.gap -= 1
        elif stream.preview:
            return DONE
        else:
            stream.timed, stream.position, report = False, k + 1, True
            stream.readings += 1

        for c in range(channels):
            _adapt(stream, lanes[c], History(vectors[c], outcomes[c], neighbors[c], influence[c]))
        stream.unfinished = True
        wanted = _embed(lanes)
        if wanted:
            return wanted


@step
def _is_duplicate(stream: Record, lanes: Array, reading: Array, t: float) -> bool:
    same = t == stream.last_time
    for c in range(len(lanes)):
        same &= reading[c] == lanes[c].last_raw or (math.isnan(reading[c]) and math.isnan(lanes[c].last_raw))
        lanes[c].last_raw = reading[c]
    stream.last_time = t
    return bool(same)


@step
def _read_time(stream: Record, lanes: Array, saved: Array, t: float) -> None:
    clock = stream.clock
    read_clock(clock, t)
    long_gap = clock.steps > LONG_GAP and not stream.hold
    for c in range(len(lanes)):
        lane = lanes[c]
        if clock.gap_was_false and stream.gap_saved and lane.gauge.unit and saved[c].steps:
            lane.episode.steps = 0
            lane.episode.readings[0] = outward(lane.gauge, lane.taken)
            rewind(lane, saved[c], 1)
        if long_gap:
            copy_record(saved[c], lane.channel)
            lane.skipped += clock.steps - 1.0
            lane.channel.missed += clock.steps if lane.gauge.unit else 0.0
    stream.gap_saved, stream.timed = long_gap, True
    stream.gap = 0 if long_gap else int(min(clock.steps, LONG_GAP)) - 1


@step
def _admit(
    stream: Record, lane: Record, saved: Record, fresh: Record, slow: Array, c: int, reading: float, in_gap: bool
) -> None:
    """Work out what the lane is to take in this step."""
    channel, gauge, warmup, clock = lane.channel, lane.gauge, lane.warmup, stream.clock
    invalid = reading < stream.lowest or reading > stream.highest
    if invalid or math.isnan(reading):
        reading = lane.resolution.last_reading if stream.hold and warmup.count else math.nan
    gauge.signed |= reading < 0.0
    lane.taken, lane.score, lane.outlier = math.nan, math.nan, False
    if gauge.unit and not math.isnan(reading) and scale_is_wrong(lane, reading):
        restart(lane, fresh)
    if gauge.unit:
        if clock.elapsed != 1.0 or clock.lateness or (lane.skipped and not math.isnan(reading)):
            predict(channel, clock.elapsed + lane.skipped, 0.0 if in_gap else clock.lateness)
        lane.predicted = outward(gauge, slow_at(slow[c], 1.0)[0] if len(slow) and slow[c].steps else channel.mean)
        if lane.retake and not math.isnan(reading):  # after a false gap there is no prediction to judge by
            lane.taken = inward(gauge, unwrap(gauge, reading, lane.predicted))
            lane.score = abs(lane.taken - channel.mean) / math.sqrt(channel.range.stride + channel.noise.R)
        elif not screen(lane, saved, reading, slow[c].R if len(slow) else -1.0, stream.hold):
            restart(lane, fresh)
    if not gauge.unit:
        _warm_up(lane, reading, stream.hold)
        if len(slow):
            slow[c].timescale = slow[c].steps = slow[c].readings = slow[c].R = 0.0
    lane.outlier |= invalid


@step
def _warm_up(lane: Record, reading: float, hold: bool) -> None:
    warmup = lane.warmup
    before = warmup.readings[0] if warmup.count else math.nan
    lane.predicted = before if warmup.count else reading
    if not math.isnan(reading):
        lane.resolution.last_reading, reading = reading, unwrap(lane.gauge, reading, before)
        known = warmup.count > 1 or (warmup.count and lane.known_std)
        lane.score = min(abs(reading - before) / warmup_std(warmup, lane.known_std) / 1.4, 1e12) if known else 0.0
        lane.outlier = warm_up(warmup, reading, lane.known_std, hold or lane.skipped > 0.0)
        lane.skipped = 0.0
    if math.isnan(reading) or lane.outlier:
        lane.value, lane.std = before, min(math.hypot(lane.std, warmup_std(warmup, lane.known_std)), LARGEST)
    else:
        lane.value, lane.std = reading, warmup_std(warmup, lane.known_std)
        lane.noise_std = lane.process_std = lane.std


@step
def _retake(lane: Record, past: History, space: Record, design: Array, reading: float) -> None:
    taken = inward(lane.gauge, reading)
    update(lane.channel, taken, 0.0, 0.0)
    adapt(lane.channel, past, taken, rounding(lane), False)
    embed(lane.channel.embedding, lane.channel.state.x)
    recall(lane.channel, past, space.fit, design)
    predict(lane.channel, 1.0, 0.0)


@step
def _couple(stream: Record, lanes: Array, ties: Array, pairs: Array) -> None:
    for c in range(len(lanes)):
        channel, tie = lanes[c].channel, ties[c]
        S = channel.stack.P + channel.noise.R if lanes[c].gauge.unit else 1.0
        tie.signal, tie.surprise = math.sqrt(channel.stack.P / S), (lanes[c].taken - channel.stack.mean) / math.sqrt(S)
        if abs(tie.surprise) > 5.0:
            tie.surprise = math.nan
    couple(ties, pairs, 1.0 / min(stream.steps + 50.0, MEMORY))
    for c in range(len(lanes)):
        ties[c].shift *= math.sqrt(lanes[c].channel.stack.P + lanes[c].channel.noise.R)


@step
def _is_coasting(lane: Record) -> bool:
    return bool(math.isnan(lane.taken) and (lane.skipped or lane.channel.missed >= LONGEST_PREDICTION))


@step
def _update(stream: Record, lane: Record, tie: Record, slow: Array, c: int) -> None:
    """Update a running lane, and set its value and std."""
    channel, gauge, missing = lane.channel, lane.gauge, math.isnan(lane.taken)
    if not gauge.unit:
        return
    if _is_coasting(lane):
        drift = outward_std(gauge, channel.Q * stream.clock.steps)
        lane.std = min(max(math.hypot(lane.std, drift), lane.std * (1.0 + 1e-9)), LARGEST)
        return
    update(channel, lane.taken, tie.shift, tie.explained)
    value, variance = channel.state.x[0], channel.state.P[0, 0]
    R, Q = channel.noise.R, channel.Q
    if len(slow):
        value, variance = _update_slow(stream, lane, slow[c])
        R, Q = max(slow[c].R, R), slow[c].Q
    lane.noise_std, lane.process_std = lane.known_std or outward_std(gauge, R), outward_std(gauge, Q)
    if (
        not missing
        and is_stuck(lane, stream.hold)
        and (not len(slow) or lane.resolution.repeats > 2 * slow[c].timescale)
    ):
        value = lane.taken
    std = outward_std(gauge, variance)
    lane.value = lane.last_taken if value == lane.taken else outward(gauge, value)
    lane.std = min(max(std, GROWTH * lane.std), LARGEST) if missing and not tie.explained else std


@step
def _update_slow(stream: Record, lane: Record, slow: Record) -> tuple[float, float]:
    channel, timescale = lane.channel, stream.timescale
    if stream.timescale_is_seconds:
        timescale = min(max(timescale / stream.clock.step, 1.0), 1e9) if stream.clock.step else 1.0
    if not slow.timescale / 1.5 < timescale < slow.timescale * 1.5:
        tune_slow(slow, timescale)
    if lane.skipped:
        slow.steps = 0.0
    advance_slow(slow, lane.taken, slow_at(slow, 1.0)[0] if slow.steps else channel.state.x[0])
    return slow.values[NOW], slow_at(slow, channel.missed + math.isnan(lane.taken))[1]


@step
def _report(stream: Record, lane: Record, slow: Array, c: int, recent: Array, result: Record) -> None:
    gauge, state, size = lane.gauge, lane.channel.state, len(recent)
    recent[stream.readings % size].step, recent[stream.readings % size].value = stream.steps, wrap(gauge, lane.value)
    if gauge.unit and not lane.skipped and not _is_coasting(lane):
        for back in range(1, min(size, stream.readings + 1)):
            earlier = recent[(stream.readings - back) % size]
            age = stream.steps - earlier.step
            if len(slow):
                if age >= slow[c].steps or age > slow[c].half * slow[c].block + slow[c].filled:
                    break
                earlier.value = wrap(gauge, outward(gauge, slow_at(slow[c], -float(age))[0]))
            elif age < state.depth:
                earlier.value = wrap(gauge, outward(gauge, state.x[age]))
            else:
                break
    result.value, result.std, result.predicted = wrap(gauge, lane.value), lane.std, wrap(gauge, lane.predicted)
    result.smoothed = recent[max(stream.readings + 1 - size, 0) % size].value
    result.outlier, result.score, result.duplicate = lane.outlier, lane.score, False


@step
def _adapt(stream: Record, lane: Record, past: History) -> None:
    channel = lane.channel
    if not lane.gauge.unit:
        if lane.warmup.ready:
            start(lane)
    elif _is_coasting(lane):
        lane.skipped += 1.0
    elif lane.resolution.repeats > FROZEN and not math.isnan(lane.taken):
        seat(channel, lane.taken, channel.state.P[0, 0])
        lane.skipped = channel.missed = 0.0
    else:
        adapt(channel, past, lane.taken, rounding(lane), is_stuck(lane, stream.hold))
        close_trials(lane.skill, channel)
        lane.skipped = 0.0


@step
def _embed(lanes: Array) -> int:
    """Form each lane's delay vector, and return the bits of the views that want a search."""
    wanted = 0
    for c in range(len(lanes)):
        channel = lanes[c].channel
        for p in range(channel.embedding.peers):
            channel.embedding.vector[1 + p] = lanes[(c + 1 + p) % len(lanes)].channel.state.x[0]
        embed(channel.embedding, channel.state.x)
        if lanes[c].gauge.unit and look_up(channel):
            for v in range(VIEWS):
                wanted |= channel.views[v].wanted << (c * VIEWS + v)
    return wanted


@step
def _try_forecast(lane: Record, past: History, space: Record, paths: Array) -> None:
    horizon = trial_horizon(lane.channel.steps)
    if horizon and not lane.channel.missed and lane.channel.embedding.age:
        make_paths(lane.channel, past, space.linear, paths, horizon)
        open_trials(lane.skill, paths, horizon, lane.channel.steps)


@step
def _forecast(
    lane: Record, slow: Array, c: int, past: History, space: Record, paths: Array, forecasts: Array, row: int
) -> None:
    gauge, horizon = lane.gauge, forecasts.shape[2]
    still = not gauge.unit or lane.skipped or lane.resolution.repeats > FROZEN or (len(slow) and not slow[c].steps)
    if not still and not len(slow):
        make_paths(lane.channel, past, space.linear, paths, horizon)
        combine_paths(lane.skill, lane.channel, paths, horizon)
    for h in range(horizon):
        if still:
            drift = outward_std(gauge, lane.channel.Q) if gauge.unit else warmup_std(lane.warmup, lane.known_std)
            mean, std = lane.value, min(math.hypot(lane.std, drift * math.sqrt(h + 1.0)), LARGEST)
        else:
            if len(slow):
                paths[MEAN, h] = slow_at(slow[c], h + 1.0)[0]
                paths[VARIANCE, h] = slow_at(slow[c], h + 1.0 + lane.channel.missed)[1]
            mean, std = outward(gauge, paths[MEAN, h]), outward_std(gauge, paths[VARIANCE, h])
        forecasts[0, row, h, c], forecasts[1, row, h, c] = wrap(gauge, mean), std
