"""The steps that one channel takes for a reading. `stream` calls them in order."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._jit import step
from .admit.clock import LONG_GAP, Clock
from .admit.units import LARGEST, outward_std, unwrap
from .base.numbers import clip
from .base.records import Array, Record
from .health.check import Health, check_health, is_misleading
from .judge import verdict
from .judge.network import Layers, Weights
from .judge.rules import rule
from .judge.verdict import Judge, hear, mix_rate, mix_value, skip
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
    take,
)
from .memory.coarse import Coarse
from .memory.history import History, embed
from .outlook import estimate, forecast
from .outlook.estimate import Estimate, coast, heed_doubt, look_ahead, weigh_trust
from .outlook.forecast import Skill, try_forecasts
from .outlook.standing import Standing
from .predict.analogs import VIEWS, Fit, ask_for_search
from .predict.linear import Trial
from .predict.predictors import recall


class Settings(Record):
    timescale: float  # 0 for none
    timescale_is_seconds: bool
    lowest: float
    highest: float
    hold: bool
    unchecked: bool  # health is not judged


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
    judge: Judge
    skill: Skill
    estimate: Estimate
    standing: Standing
    coarse: Coarse
    health: Health
    result: Result  # for the last reading
    raw: float  # that reading as it came
    reading: float  # the one in hand, unwrapped; NaN if it is missing or invalid
    stood: float  # in hold mode, the one before it; otherwise NaN
    invalid: bool
    expected: float  # its prediction, and that prediction's deviation about the signal
    expected_std: float


class Scratch(NamedTuple):
    """Room to work in, which the filters of one thread share."""

    layers: Sequence[Layers]  # one
    trial: Sequence[Trial]  # one
    fit: Fit
    paths: Array


@step
def cross_gap(channel: Channel, clock: Clock) -> None:
    """A long gap in time may be one wrong stamp. So the filter sits one reading out, and the next stamp decides."""
    sensor = channel.sensor
    if sensor.in_doubt and not clock.gap_was_false:
        sensor.kalman.missed = LONGEST_PREDICTION
    sensor.in_doubt = clock.steps > LONG_GAP
    if sensor.in_doubt:
        skip(channel.judge, clock.steps - 1.0)


@step
def check_sensor(channel: Channel, settings: Settings, raw: float, t: float) -> None:
    """Judge the sensor's health, and keep a broken sensor's readings out of the history."""
    invalid, angle = raw < settings.lowest or raw > settings.highest, channel.sensor.units.period > 0.0
    if not settings.unchecked:
        check_health(channel.health, raw, t, invalid, settings.hold, angle)
    embedding = channel.sensor.kalman.embedding
    embedding.faulty = embedding.faulty + 1 if is_misleading(channel.health) else 0


@step
def admit(channel: Channel, settings: Settings, clock: Clock, raw: float, on_time: bool) -> None:
    """Work out the reading that the channel is to take, and what it expects of it."""
    sensor, judge, kalman = channel.sensor, channel.judge, channel.sensor.kalman
    lateness = clock.lateness if on_time else 0.0
    if is_predicting(sensor) and (clock.elapsed != 1.0 or lateness):
        predict(kalman, clock.elapsed, lateness)
    channel.expected, channel.expected_std = look_ahead(channel.estimate, judge, sensor, 1.0, kalman.mean, kalman.P)
    channel.invalid = raw < settings.lowest or raw > settings.highest
    if not (channel.invalid or math.isnan(raw)):
        sensor.units.signed |= raw < 0.0
        channel.reading = unwrap(sensor.units, clip(raw, -LARGEST, LARGEST), channel.expected)
    elif not (settings.hold and judge.dossier.habits.readings):
        channel.reading = math.nan


@step
def judge_reading(channel: Channel, settings: Settings, tie: Tie, weights: Weights, scratch: Scratch) -> None:
    """Let the filter propose an update, and the judge say whether the reading is junk and what the value is."""
    sensor, judge, reading = channel.sensor, channel.judge, channel.reading
    offer(sensor, reading, tie)
    if math.isnan(reading):
        skip(judge, 1.0)
        return
    hear(judge, sensor, reading, tie.shift, weights, scratch.layers[0])
    rule(judge, reading, settings.hold)
    if judge.junk:
        offer(sensor, math.nan, tie)
    onward = judge.value + judge.evidence.reach * judge.rate
    told = _is_told(sensor, settings)
    mix_value(judge, sensor, reading, tie.shift, told, channel.estimate.residual)
    if not judge.junk:
        weigh_trust(channel.estimate, judge, sensor, reading, onward, told)


@step
def update(channel: Channel, fresh: Channel, settings: Settings, past: History) -> None:
    """Update the filter and adapt it. To it, junk is a missing reading, and so enters neither the history nor R."""
    believed = math.nan if channel.judge.junk else channel.reading
    take(channel.sensor, fresh.sensor, past, believed, channel.judge.leapt, settings.hold)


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
        recall(kalman.predictors, kalman.embedding, past, kalman.extent.centre, kalman.noise.R, scratch.fit)
        predict(kalman, 1.0, 0.0)
        try_forecasts(channel.skill, kalman, past, scratch.trial[0], scratch.paths)


@step
def conclude(channel: Channel, settings: Settings, clock: Clock, tie: Tie) -> None:
    """Set the channel's value, deviation and rate."""
    sensor, judge, own = channel.sensor, channel.judge, channel.estimate
    if not math.isnan(channel.reading):
        mix_rate(judge, sensor)
        if not judge.junk and is_stuck(sensor, settings.hold):
            judge.value, judge.rate = channel.reading, 0.0
        own.value, own.std, own.rate = judge.value, judge.std, judge.rate
        if is_tracking(sensor) and sensor.resolution.repeats < STUCK:
            uneven = clock.elapsed != 1.0 and not _is_told(sensor, settings)
            heed_doubt(own, outward_std(sensor.units, sensor.kalman.variance), uneven)
    elif judge.dossier.habits.readings:
        coast(own, judge, sensor, tie.explained > 0.0)


@step
def _is_told(sensor: Sensor, settings: Settings) -> bool:
    """Whether a setting says what the noise is, so that the value and its deviation are the filter's own."""
    return settings.hold or sensor.known_std > 0.0


def begin(channel: Channel, capacity: int, peers: int, delays: int | None, counter: bool) -> None:
    """Set up a channel that has learned nothing."""
    kalman_filter.begin(channel.sensor.kalman, capacity, peers, delays)
    verdict.begin(channel.judge, counter)
    forecast.begin(channel.skill)
    estimate.begin(channel.estimate)
    channel.raw = channel.reading = math.nan
