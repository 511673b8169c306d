"""What users are told of a channel: its estimate at their timescale, wrapped, and within their valid range."""

import math
from collections.abc import Sequence

from .._jit import step
from .admit.clock import LONGEST, Clock
from .admit.units import LARGEST, SMALLEST_UNIT, wrap
from .base.numbers import clip
from .base.records import Array
from .channel import Channel, Scratch, Settings
from .health.check import doubt
from .judge.counter import is_counting
from .kalman.sensor import FROZEN, is_predicting
from .memory.history import History
from .outlook.estimate import look_ahead, plausible
from .outlook.forecast import MEAN, VARIANCE, combine_paths, make_paths
from .outlook.lag import Recent, note_recent, revise_recent
from .outlook.standing import stand, standing_estimate
from .outlook.timescale import Slow, follow_slowly, slow_ahead, slow_behind

HIGHEST_SCORE = 1e12


@step
def slow_down(channel: Channel, slow: Slow, settings: Settings, clock: Clock) -> None:
    """Take one step at the user's timescale."""
    steps = settings.timescale
    if settings.timescale_is_seconds:
        steps = clip(steps / clock.step, 1.0, LONGEST) if clock.step else 1.0
    if slow.steps:
        channel.expected, channel.expected_std = slow_ahead(slow, channel.sensor, 1.0)
    believed = math.nan if channel.judge.junk else channel.reading
    if _was_reset(channel):
        slow.steps = 0.0
    follow_slowly(slow, channel.sensor, channel.estimate, believed, steps)
    if not (math.isnan(channel.reading) or channel.sensor.units.period):  # a leap moves the origin under its limits
        habits = channel.judge.dossier.habits
        channel.estimate.value = clip(channel.estimate.value, habits.low, habits.high)
    if is_counting(channel.judge.counter):
        channel.estimate.rate = max(channel.estimate.rate, 0.0)


@step
def _was_reset(channel: Channel) -> bool:
    return channel.judge.fell and is_counting(channel.judge.counter)


@step
def count_standing(channel: Channel, settings: Settings, clock: Clock) -> None:
    """In hold mode, count the value that stood until this reading. With no duration, the new one has one step."""
    own, estimate, timescale = channel.standing, channel.estimate, settings.timescale
    channel.expected = own.second if own.first_weight else channel.expected
    if not math.isnan(channel.stood):
        stand(own, channel.stood, (clock.span if settings.timescale_is_seconds else clock.steps - 1.0) / timescale)
    if _was_reset(channel):
        own.first = own.second = estimate.value
    if not (math.isnan(channel.reading) or settings.timescale_is_seconds):
        stand(own, channel.judge.dossier.smoothers.last, 1.0 / timescale)
    if own.first_weight:
        steps = timescale / clock.step if settings.timescale_is_seconds else timescale
        estimate.value, estimate.std, estimate.rate = standing_estimate(own, steps)
        estimate.value = clip(estimate.value, channel.judge.dossier.habits.low, channel.judge.dossier.habits.high)


@step
def look_back(
    channel: Channel, slows: Sequence[Slow], settings: Settings, ring: Sequence[Recent], newest: int, now: int
) -> float:
    """Improve the estimates of the last `lag` readings, and return the oldest. `slows` holds one stage or none."""
    if len(ring) == 1:
        return shown(channel, settings, channel.estimate.value)
    note_recent(ring, newest, now, channel.estimate, channel.judge, channel.reading)
    if len(slows):
        slow_behind(slows[0], channel.sensor, ring, newest)
    elif not (settings.timescale or is_counting(channel.judge.counter)):
        revise_recent(ring, newest, channel.estimate, channel.judge, channel.sensor)
    for entry in range(len(ring)):
        ring[entry].shown = shown(channel, settings, ring[entry].value)
    return ring[max(newest + 1 - len(ring), 0) % len(ring)].shown


@step
def shown(channel: Channel, settings: Settings, value: float) -> float:
    return clip(wrap(channel.sensor.units, value), settings.lowest, settings.highest)


@step
def write_result(channel: Channel, settings: Settings, clock: Clock, smoothed: float) -> None:
    result, estimate = channel.result, channel.estimate
    first = math.isnan(channel.expected)
    result.value, result.std = shown(channel, settings, estimate.value), max(estimate.std, doubt(channel.health))
    result.health, result.held = channel.health.state, settings.hold
    result.predicted = result.value if first else shown(channel, settings, channel.expected)
    result.smoothed, result.outlier = smoothed, channel.judge.junk or channel.invalid
    result.rate = clip(estimate.rate / clock.step, -LARGEST, LARGEST) if clock.step else estimate.rate
    spread = max(math.hypot(channel.expected_std, estimate.noise_std), SMALLEST_UNIT)
    apart = abs(channel.reading - (channel.reading if first else channel.expected))
    result.score = clip(apart / spread, 0.0, HIGHEST_SCORE) if spread > SMALLEST_UNIT or apart else apart


@step
def write_forecast(
    channel: Channel, slows: Sequence[Slow], settings: Settings, past: History, scratch: Scratch, out: Array
) -> None:
    """Fill `out`, which has a row of means and one of deviations."""
    sensor, estimate, paths, horizon = channel.sensor, channel.estimate, scratch.paths, out.shape[1]
    modelled = is_predicting(sensor) and not settings.timescale
    if modelled:
        make_paths(sensor.kalman, past, scratch.trial[0], paths, horizon)
        combine_paths(channel.skill, sensor.kalman, paths, horizon)
    for h in range(horizon):
        if len(slows) and slows[0].steps:
            mean, std = slow_ahead(slows[0], sensor, h + 1.0)
            mean = (
                plausible(channel.judge, mean) if not is_counting(channel.judge.counter) else max(mean, estimate.value)
            )
        elif modelled or not is_predicting(sensor):
            mean, std = look_ahead(estimate, channel.judge, sensor, h + 1.0, paths[MEAN, h], paths[VARIANCE, h])
        else:
            mean, std = estimate.value, min(math.hypot(estimate.std, estimate.rate * (h + 1.0)), LARGEST)
        out[0, h] = shown(
            channel, settings, estimate.value if sensor.resolution.repeats > FROZEN and modelled else mean
        )
        out[1, h] = max(std, doubt(channel.health))
