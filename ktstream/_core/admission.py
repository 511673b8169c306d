"""What each lane is to take in a step: duplicates, gaps in time, invalid readings, the warm-up and surprises."""

import math

from .._jit import step
from .channel import LONG_GAP, predict
from .clock import read_clock
from .gauge import LARGEST, inward, outward, unwrap
from .lane import restart, rewind, scale_is_wrong, screen
from .layout import Array, Record, copy_record
from .slow import slow_at
from .warmup import warm_up, warmup_std


@step
def is_duplicate(stream: Record, lanes: Array, reading: Array, t: float) -> bool:
    same = t == stream.last_time
    for c in range(len(lanes)):
        same &= reading[c] == lanes[c].last_raw or (math.isnan(reading[c]) and math.isnan(lanes[c].last_raw))
        lanes[c].last_raw = reading[c]
    stream.last_time = t
    return bool(same)


@step
def read_time(stream: Record, lanes: Array, saved: Array, t: float) -> None:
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
def admit(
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
