"""A channel's results for users: its estimate at their timescale, wrapped, and within their valid range."""

import math
from collections.abc import Sequence

from .._jit import step
from .admit.spacing import Spacing
from .admit.units import LARGEST, SMALLEST_UNIT, wrap
from .base.numbers import clip, finite
from .base.records import Array
from .channel import Channel, Scratch, Settings
from .health.check import doubt
from .kalman.sensor import FROZEN, is_predicting
from .memory.history import History
from .mixing.counter import is_counting
from .mixing.guards import JUMP, within_count, within_range
from .outlook.estimate import keep_trend, look_ahead, plausible
from .outlook.forecast import MEAN, VARIANCE, combine_paths, make_paths
from .outlook.lag import Recent, note_recent, revise_recent, revise_slowly
from .outlook.timescale import Slow, follow_slowly, forget, slow_std

HIGHEST_SCORE = 1e12


@step
def _timescale(settings: Settings, spacing: Spacing) -> float:
    """Return the timescale in typical intervals. One that is given in samples counts the stream's usual steps."""
    if settings.timescale_is_seconds:
        return clip(settings.timescale / spacing.typical, 1e-6, 1e12) if spacing.typical else 1.0
    return settings.timescale * spacing.step


@step
def slow_down(channel: Channel, slow: Slow, settings: Settings, spacing: Spacing) -> None:
    """Replace the channel's estimate by the one at the user's timescale."""
    mixer, own, timescale = channel.mixer, channel.estimate, _timescale(settings, spacing)
    if math.isnan(own.value):
        return
    span = spacing.seconds / settings.timescale if settings.timescale_is_seconds else spacing.interval / timescale
    before, counting, missing = slow.value, is_counting(mixer.counter), math.isnan(channel.reading) or mixer.outlier
    if slow.started:
        channel.expected, channel.expected_std = before + slow.rate * min(span, 1.0), slow_std(slow, span, timescale)
    slow.started &= not (counting and mixer.fell)
    reading, stood = own.value if missing else channel.reading, not math.isnan(channel.stood)
    jumped = not counting and (mixer.new_level or mixer.stats.surprise > JUMP)
    if slow.readings and finite(slow.now):
        follow_slowly(slow, reading, own.value, span, stood, jumped)
    if not (slow.readings and finite(slow.value + slow.rate + slow.error + slow.spread + slow.trials + slow.now)):
        forget(slow)
        follow_slowly(slow, reading, own.value, span, stood, jumped)
        channel.expected = math.nan
    if mixer.stats.readings and not math.isnan(channel.reading):
        slow.value = within_range(mixer.stats, slow.value, channel.sensor.units.period > 0.0)
    slow.value = within_count(slow.value, before, own.value) if counting and slow.now else slow.value
    young = slow.readings < timescale
    least_std = own.std * (young or missing) / math.sqrt(slow.readings)
    own.value, own.std = slow.value, max(slow_std(slow, mixer.stats.waited / timescale, timescale), least_std)
    own.rate = max(slow.rate, 0.0) / timescale if counting else slow.rate / timescale
    own.noise_std = channel.sensor.known_std or max(slow.spread, own.noise_std * young)
    own.process_std = min(math.hypot(slow.error, slow.rate) / max(timescale, 1.0), LARGEST)


@step
def look_back(
    channel: Channel,
    slows: Sequence[Slow],
    settings: Settings,
    spacing: Spacing,
    ring: Sequence[Recent],
    newest: int,
    now: int,
) -> float:
    """Improve the estimates of the last `lag` readings, and return the oldest. `slows` holds one stage or none."""
    if len(ring) == 1:
        return shown(channel, settings, channel.estimate.value)
    note_recent(ring, newest, now, spacing.interval, channel.estimate, channel.mixer, channel.reading)
    if len(slows) and not is_counting(channel.mixer.counter):
        revise_slowly(ring, newest, slows[0], _timescale(settings, spacing))
    elif not is_counting(channel.mixer.counter):
        revise_recent(ring, newest, channel.estimate, channel.mixer, channel.sensor)
    for entry in range(len(ring)):
        ring[entry].shown = shown(channel, settings, ring[entry].value)
    return ring[max(newest + 1 - len(ring), 0) % len(ring)].shown


@step
def shown(channel: Channel, settings: Settings, value: float) -> float:
    return clip(wrap(channel.sensor.units, value), settings.lowest, settings.highest)


@step
def write_result(channel: Channel, settings: Settings, spacing: Spacing, smoothed: float) -> None:
    result, estimate = channel.result, channel.estimate
    first = math.isnan(channel.expected)
    result.value, result.std = shown(channel, settings, estimate.value), max(estimate.std, doubt(channel.health))
    result.health, result.held = channel.health.state, settings.declared.hold
    result.predicted = result.value if first else shown(channel, settings, channel.expected)
    result.smoothed, result.outlier = smoothed, channel.mixer.outlier or channel.invalid
    result.rate = clip(estimate.rate / (spacing.typical or 1.0), -LARGEST, LARGEST)
    spread = max(math.hypot(channel.expected_std, estimate.noise_std), SMALLEST_UNIT)
    apart = abs(channel.reading - (channel.reading if first else channel.expected))
    result.score = clip(apart / spread, 0.0, HIGHEST_SCORE) if spread > SMALLEST_UNIT or apart else apart


@step
def write_forecast(
    channel: Channel,
    slows: Sequence[Slow],
    settings: Settings,
    spacing: Spacing,
    past: History,
    scratch: Scratch,
    out: Array,
) -> None:
    """Fill `out`, which has a row of means and one of deviations."""
    sensor, estimate, paths, horizon = channel.sensor, channel.estimate, scratch.paths, out.shape[1]
    mixer, modelled = channel.mixer, is_predicting(sensor) and not settings.timescale
    if modelled:
        make_paths(sensor.kalman, past, scratch.trial[0], paths, horizon)
        combine_paths(channel.skill, sensor.kalman, paths, horizon)
    for h in range(horizon):
        ahead = (h + 1.0) * spacing.step
        if len(slows) and slows[0].started:
            timescale = _timescale(settings, spacing)
            steady = estimate.trend * max(ahead - timescale, 0.0)
            mean = max(
                estimate.value + estimate.rate * min(ahead, timescale) + steady,
                estimate.value if is_counting(mixer.counter) else -LARGEST,
            )
            mean = mean if is_counting(mixer.counter) else plausible(mixer, mean)
            std = max(slow_std(slows[0], (ahead + mixer.stats.waited) / timescale, timescale), estimate.std)
        else:
            mean, std = look_ahead(estimate, mixer, sensor, ahead, paths[MEAN, h], paths[VARIANCE, h])
            mean = keep_trend(estimate, mixer, ahead, mean) if modelled else mean
        out[0, h] = shown(
            channel, settings, estimate.value if sensor.resolution.repeats > FROZEN and modelled else mean
        )
        out[1, h] = max(std, doubt(channel.health))
