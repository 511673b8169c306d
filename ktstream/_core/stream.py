"""Drives the lanes of one stream through its readings. `run` is the only way in from Python.

FAISS cannot be called from compiled code, so `run` returns when a search is due, and goes on from there when it
is called again.
"""

import math

from .._jit import entry, step
from .admission import admit, is_duplicate, read_time
from .analogs import FIT, VIEWS
from .channel import adapt, look_up, predict, recall, seat, update
from .clock import CLOCK
from .coupling import MEMORY, couple
from .estimates import estimate, is_coasting, write_forecast, write_result
from .forecast import close_trials, make_paths, open_trials, trial_horizon
from .gauge import inward
from .history import History, embed
from .lane import FROZEN, is_stuck, rounding, start
from .layout import COUNT, FLAG, REAL, Array, Record, copy_record, record
from .linear import LINEAR
from .slow import rehearse_slow

DONE, NEEDS_ROOM, NEEDS_REVIEW = 0, -1, -2  # otherwise `run` returns one bit for each view that wants a search
REVIEW_EVERY = 512  # readings
HEADROOM = 2  # free rows of history that one step needs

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
    next_review=COUNT,  # the reading before which the engine may choose a timescale; -1 for never
    rehearse=COUNT,  # entries of history that a newly chosen timescale has yet to be trained on
    # Settings:
    timescale=REAL,
    timescale_is_seconds=FLAG,
    lowest=REAL,
    highest=REAL,
    hold=FLAG,
)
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
                write_forecast(lane, slow, c, past, space, paths, forecasts, max(stream.position - 1, 0))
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
            if stream.readings == stream.next_review:
                return NEEDS_REVIEW
            if stream.rehearse:
                rehearse_slow(
                    slow[0], stream.timescale, outcomes[0], lanes[0].channel.embedding.entries, stream.rehearse
                )
                stream.rehearse = 0
            if is_duplicate(stream, lanes, values[k], times[k]):
                for c in range(channels):
                    copy_record(results[k, c], last_results[c])
                    results[k, c].duplicate = True
                stream.position, report = k + 1, True
                continue
            read_time(stream, lanes, saved, times[k])
        in_gap = stream.gap > 0
        for c in range(channels):
            lane, past = lanes[c], History(vectors[c], outcomes[c], neighbors[c], influence[c])
            reading = math.nan if in_gap else values[k, c]
            admit(stream, lane, saved[c], fresh[c], slow, c, reading, in_gap)
            for i in range(lane.retake):
                _retake(lane, past, space, design, lane.episode.readings[i])
            lane.retake = 0
        if channels > 1:
            _couple(stream, lanes, ties, pairs)
        stream.steps += 1
        for c in range(channels):
            estimate(stream, lanes[c], ties[c], slow, c)
            if not in_gap:
                write_result(stream, lanes[c], slow, c, recent[c], results[k, c])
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
def _retake(lane: Record, past: History, space: Record, design: Array, reading: float) -> None:
    taken = inward(lane.gauge, reading)
    update(lane.channel, taken, rounding(lane), 0.0, 0.0)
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
        tie.peers = channel.embedding.peers
        for p in range(tie.peers + 1):
            slope = channel.slopes[p] if p else channel.state.F[0]
            doubt = lanes[(c + p) % len(lanes)].channel.state.P[0, 0]
            tie.slopes[p] = slope * math.sqrt(doubt / (channel.stack.P + 1e-300))
        if abs(tie.surprise) > 5.0:
            tie.surprise = math.nan
    couple(ties, pairs, 1.0 / min(stream.steps + 50.0, MEMORY))
    for c in range(len(lanes)):
        ties[c].shift *= math.sqrt(lanes[c].channel.stack.P + lanes[c].channel.noise.R)


@step
def _adapt(stream: Record, lane: Record, past: History) -> None:
    channel = lane.channel
    if not lane.gauge.unit:
        if lane.warmup.ready:
            start(lane)
    elif is_coasting(lane):
        lane.skipped += 1.0
    elif lane.resolution.repeats > FROZEN and not math.isnan(lane.taken):
        seat(channel, lane.taken, channel.state.P[0, 0])
        lane.skipped = channel.missed = 0.0
    else:
        channel.curve.paused = lane.episode.steps > 0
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
        open_trials(lane.skill, paths, lane.channel.steps)
