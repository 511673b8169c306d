"""A lane's estimates and forecasts in the sensor's units, from the channel or, with a timescale, its slow part."""

import math

from .._jit import step
from .channel import LONGEST_PREDICTION, update
from .forecast import MEAN, VARIANCE, combine_paths, make_paths
from .gauge import LARGEST, outward, outward_std, wrap
from .history import History
from .lane import FROZEN, is_stuck, rounding
from .layout import COUNT, FLAG, REAL, Array, Record, record
from .slow import NOW, advance_slow, slow_at, tune_slow
from .warmup import warmup_std

GROWTH = 1.001  # the least that uncertainty grows with each missing reading

RESULT = record(value=REAL, std=REAL, predicted=REAL, smoothed=REAL, outlier=FLAG, score=REAL, duplicate=FLAG)
RECENT = record(step=COUNT, value=REAL)  # a ring over the last lag + 1 readings


@step
def is_coasting(lane: Record) -> bool:
    return bool(math.isnan(lane.taken) and (lane.skipped or lane.channel.missed >= LONGEST_PREDICTION))


@step
def estimate(stream: Record, lane: Record, tie: Record, slow: Array, c: int) -> None:
    """Update a running lane, and set its value and std."""
    channel, gauge, missing = lane.channel, lane.gauge, math.isnan(lane.taken)
    if not gauge.unit:
        return
    if is_coasting(lane):
        drift = outward_std(gauge, channel.Q * stream.clock.steps)
        lane.std = min(max(math.hypot(lane.std, drift), lane.std * (1.0 + 1e-9)), LARGEST)
        return
    update(channel, lane.taken, rounding(lane), tie.shift, tie.explained)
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
def write_result(stream: Record, lane: Record, slow: Array, c: int, recent: Array, result: Record) -> None:
    gauge, state, size = lane.gauge, lane.channel.state, len(recent)
    recent[stream.readings % size].step, recent[stream.readings % size].value = stream.steps, wrap(gauge, lane.value)
    if gauge.unit and not lane.skipped and not is_coasting(lane):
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
def write_forecast(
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
