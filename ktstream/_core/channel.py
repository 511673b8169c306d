"""The steps that one channel takes for a reading. `stream` calls them in order."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._jit import step
from .admit.clock import LONG_GAP, Clock
from .admit.spacing import UNEVEN, Spacing
from .admit.units import LARGEST, SMALLEST_UNIT, outward_std, unwrap
from .base.numbers import clip, finite
from .base.records import Array, Record, copy_record
from .health.check import Health, check_health, is_misleading
from .kalman import filter as kalman_filter
from .kalman.coupling import Tie
from .kalman.filter import predict
from .kalman.sensor import (
    LONGEST_PREDICTION,
    STUCK,
    Sensor,
    is_predicting,
    is_running,
    is_stuck,
    is_tracking,
    offer,
    restart,
    take,
)
from .memory.coarse import Coarse
from .memory.history import History, embed
from .mixing import mixer as mixing
from .mixing.guards import Declared
from .mixing.mixer import Mixer, Workspace, classify_reading, mix_rate, mix_value, noise_is_known
from .mixing.network import Weights
from .mixing.statistics import pass_time
from .outlook import estimate, forecast
from .outlook.estimate import Estimate, coast, heed_filter_std, look_ahead, weigh_trust
from .outlook.forecast import Skill, try_forecasts
from .predict.analogs import VIEWS, Fit, ask_for_search
from .predict.linear import Trial
from .predict.predictors import predict_each


class Settings(Record):
    timescale: float  # 0 for none
    timescale_is_seconds: bool
    lowest: float
    highest: float
    unchecked: bool  # health is not judged
    declared: Declared


class Result(Record):
    """The fields of the public `Estimate`, in its order."""

    value: float
    std: float
    predicted: float
    smoothed: float
    outlier: bool
    score: float
    duplicate: bool
    rate: float
    health: int  # a place in `health.check.WORDS`
    held: bool


class Channel(Record):
    sensor: Sensor
    mixer: Mixer
    skill: Skill
    estimate: Estimate
    coarse: Coarse
    health: Health
    result: Result  # for the last reading
    raw: float  # that reading as it came
    reading: float  # the one in hand, unwrapped; NaN if it is missing or invalid
    stood: float  # the one before it, if the source reports on change; otherwise NaN
    invalid: bool
    expected: float  # its prediction, and that prediction's deviation about the signal
    expected_std: float


class Scratch(NamedTuple):
    """Room to work in, which the filters of one thread share."""

    work: Workspace
    trial: Sequence[Trial]  # one
    fit: Fit
    paths: Array


@step
def advance_time(channel: Channel, settings: Settings, clock: Clock, spacing: Spacing) -> None:
    """Move on to the time of the next reading.

    A long gap may be one wrong stamp. So the filter skips the reading after it, and the next stamp decides.
    """
    sensor, mixer, stats, hold = channel.sensor, channel.mixer, channel.mixer.stats, settings.declared.hold
    if not hold:
        if sensor.in_doubt and not clock.gap_was_false:
            sensor.kalman.missed = LONGEST_PREDICTION
        sensor.in_doubt = clock.steps > LONG_GAP
    reporting = stats.readings > 0.0 and (hold or (stats.on_change and not math.isnan(channel.reading)))
    channel.stood = stats.kept[0] if reporting else math.nan
    pass_time(stats, spacing)
    mixer.rate, channel.estimate.trend = mixer.rate * spacing.growth, channel.estimate.trend * spacing.growth


@step
def check_sensor(channel: Channel, settings: Settings, raw: float, t: float) -> None:
    """Judge the sensor's health, and keep a broken sensor's readings out of the history."""
    invalid, angle = raw < settings.lowest or raw > settings.highest, channel.sensor.units.period > 0.0
    if not settings.unchecked:
        check_health(channel.health, raw, t, invalid, settings.declared.hold, angle)
    embedding = channel.sensor.kalman.embedding
    embedding.faulty = embedding.faulty + 1 if is_misleading(channel.health) else 0


@step
def admit(channel: Channel, settings: Settings, clock: Clock, raw: float, on_time: bool) -> None:
    """Work out the reading that the channel is to take, and what it expects of it."""
    sensor, mixer, kalman = channel.sensor, channel.mixer, channel.sensor.kalman
    lateness = clock.lateness if on_time else 0.0
    if is_predicting(sensor) and (clock.elapsed != 1.0 or lateness):
        predict(kalman, clock.elapsed, lateness)
    channel.expected, channel.expected_std = look_ahead(channel.estimate, mixer, sensor, 0.0, kalman.mean, kalman.P)
    channel.invalid = raw < settings.lowest or raw > settings.highest
    mixer.outlier = mixer.new_level = mixer.fell = False
    if not (channel.invalid or math.isnan(raw)):
        sensor.units.signed |= raw < 0.0
        channel.reading = unwrap(sensor.units, clip(raw, -LARGEST, LARGEST), channel.expected)
    else:
        channel.reading = channel.stood if settings.declared.hold else math.nan


@step
def weigh_reading(
    channel: Channel, settings: Settings, spacing: Spacing, tie: Tie, weights: Weights, work: Workspace
) -> None:
    """Decide whether the reading that the filter was offered is an outlier, and mix the value."""
    sensor, mixer, reading = channel.sensor, channel.mixer, channel.reading
    classify_reading(mixer, sensor, reading, tie.shift, spacing, settings.declared, weights, work)
    if mixer.outlier:
        offer(sensor, math.nan, tie)
    before = mixer.value
    mix_value(mixer, sensor, reading, tie.shift, settings.declared, channel.estimate.residual, work)
    if not mixer.outlier:
        weigh_trust(channel.estimate, mixer, sensor, reading, before, noise_is_known(sensor, settings.declared))


@step
def update(channel: Channel, fresh: Channel, settings: Settings, past: History) -> None:
    """Update the filter and adapt it. To it an outlier is a missing reading, and enters neither the history nor R."""
    accepted = math.nan if channel.mixer.outlier else channel.reading
    take(channel.sensor, fresh.sensor, past, accepted, channel.mixer.new_level, settings.declared.hold)


@step
def embed_state(channels: Sequence[Channel], c: int) -> int:
    """Form a channel's delay vector, and return one bit for each view that wants its neighbours searched for."""
    sensor, kalman, wanted = channels[c].sensor, channels[c].sensor.kalman, 0
    for p in range(kalman.embedding.peers):
        kalman.embedding.vector[1 + p] = channels[(c + 1 + p) % len(channels)].sensor.kalman.state.x[0]
    embed(kalman.embedding, kalman.state.x)
    for v in range(VIEWS):
        if kalman.pause.asleep:
            kalman.predictors.views[v].found = 0
        elif is_running(sensor):
            wanted |= ask_for_search(kalman.predictors.views[v], v, kalman.embedding) << v
    return wanted


@step
def predict_next(channel: Channel, past: History, scratch: Scratch) -> None:
    kalman = channel.sensor.kalman
    if is_running(channel.sensor):
        predict_each(kalman.predictors, kalman.embedding, past, kalman.extent.centre, kalman.noise.R, scratch.fit)
        predict(kalman, 1.0, 0.0)
        try_forecasts(channel.skill, kalman, past, scratch.trial[0], scratch.paths)


@step
def conclude(channel: Channel, settings: Settings, spacing: Spacing, tie: Tie, work: Workspace) -> None:
    """Set the channel's value, deviation and rate."""
    sensor, mixer, own = channel.sensor, channel.mixer, channel.estimate
    if not math.isnan(channel.reading):
        mix_rate(mixer, sensor, spacing, work)
        if not mixer.outlier and is_stuck(sensor, settings.declared.hold):
            mixer.value, mixer.rate = channel.reading, 0.0
        own.value, own.std, own.rate = mixer.value, mixer.std, mixer.rate
        if is_tracking(sensor) and sensor.resolution.repeats < STUCK:
            uneven = spacing.unevenness > UNEVEN and not noise_is_known(sensor, settings.declared)
            heed_filter_std(own, outward_std(sensor.units, sensor.kalman.variance), uneven)
    elif mixer.stats.readings:
        coast(own, mixer, sensor, tie.explained > 0.0)


@step
def is_finite(channel: Channel) -> bool:
    """Whether the state is sound. Every part of it reaches one of these numbers within a step."""
    kalman, own, stats = channel.sensor.kalman, channel.estimate, channel.mixer.stats
    shown = 0.25 * own.value + 0.25 * own.std + 0.25 * own.rate + 0.25 * own.noise_std if stats.readings else 0.0
    return finite(shown) and finite(kalman.mean + kalman.P + kalman.noise.R + kalman.Q + stats.accepted)


@step
def start_again(channel: Channel, fresh: Channel) -> None:
    """Forget all that the filter and the network have learned, and pass the reading on as it is."""
    restart(channel.sensor, fresh.sensor)
    copy_record(channel.mixer, fresh.mixer)
    copy_record(channel.skill, fresh.skill)
    copy_record(channel.estimate, fresh.estimate)
    own, channel.expected = channel.estimate, math.nan
    own.value = channel.result.value if math.isnan(channel.reading) else channel.reading
    own.std, own.rate = clip(abs(own.value - channel.result.value) + channel.result.std, SMALLEST_UNIT, LARGEST), 0.0
    own.noise_std = own.process_std = own.std


def begin(channel: Channel, capacity: int, peers: int, delays: int | None, counter: bool) -> None:
    """Set up a channel that has learned nothing."""
    kalman_filter.begin(channel.sensor.kalman, capacity, peers, delays)
    mixing.begin(channel.mixer, counter)
    forecast.begin(channel.skill)
    estimate.begin(channel.estimate)
    channel.raw = channel.reading = math.nan
