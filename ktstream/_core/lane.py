"""A channel as a real sensor needs it: warmed up, guarded against spikes, and patient with a stuck value."""

import math

from .._jit import step
from .analogs import VIEWS
from .channel import CHANNEL, LONG_GAP, seat
from .forecast import SKILL
from .gauge import GAUGE, inward, outward, unwrap
from .layout import COUNT, FLAG, REAL, Record, copy_record, record
from .noise import LEAST_NOISE, observe_noise, settle_noise
from .range import observe_range
from .resolution import RESOLUTION, observe_resolution
from .stack import track_errors
from .surprises import (
    DROP,
    EPISODE,
    GATE,
    HERALD,
    HOLD,
    LONGEST_EPISODE,
    RETAKE,
    STEP_READINGS,
    TAKE,
    TALLY,
    judge,
    note,
    note_step,
    open_episode,
    weigh_mild,
)
from .warmup import READINGS, WARMUP, warmup_unit

STUCK, HELD_STILL = 8, 3  # equal readings that a noisy sensor, or one in hold mode, is simply believed after
FROZEN = 300  # equal readings after which there is nothing more to learn from them
NEW_LEVEL = 5.0  # a step of this many of the signal's own deviations moves the origin, and is not learned from
OUT_OF_SCALE = 1e7  # in own units: the scale was wrong, and the lane starts again
YOUNG = 300  # steps during which the same holds for a run of far smaller steps
SMALL_STEP, SMALL_STEP_WHEN_OLD, SMALL_STEPS = 0.02, 1e-7, 6
LEAST_LEAP = 12.0  # the squared distance from the last reading, in units of R, that a spike needs
USUAL_MOVES, FORGIVEN = 6.0, 20.0  # a miss within so many mean squared steps, and deviations, is the model's
COUNTER_RISES = 8  # rises without a fall, after which a drop towards zero is a reset

LANE = record(
    channel=CHANNEL,
    gauge=GAUGE,
    warmup=WARMUP,
    resolution=RESOLUTION,
    episode=EPISODE,
    tally=TALLY,
    skill=SKILL,
    known_std=REAL,  # the user's figure, or 0
    restarts=COUNT,
    small_steps=COUNT,
    rises=COUNT,  # -1 once the signal has fallen, as a counter does not
    last_raw=REAL,
    last_taken=REAL,
    skipped=REAL,  # steps of a long gap that were not worked through
    # The step in hand:
    taken=REAL,  # the reading in own units; NaN if missing or held out
    retake=COUNT,  # readings of the episode that must be taken again first
    outlier=FLAG,
    score=REAL,
    predicted=REAL,
    value=REAL,
    std=REAL,
    noise_std=REAL,
    process_std=REAL,
)


@step
def start(lane: Record) -> None:
    """End the warm-up: fix the units, and seat the channel at the newest reading."""
    channel, gauge, warmup = lane.channel, lane.gauge, lane.warmup
    gauge.origin, gauge.unit = warmup.readings[0], warmup_unit(warmup, lane.known_std)
    channel.noise.known = max((lane.known_std / gauge.unit) ** 2, LEAST_NOISE) if lane.known_std else 0.0
    channel.range.last = inward(gauge, warmup.readings[READINGS - 1])
    for i in range(READINGS - 1, -1, -1):
        observe_noise(channel.noise, inward(gauge, warmup.readings[i]), 0.0)
        observe_range(channel.range, inward(gauge, warmup.readings[i]))
    settle_noise(channel.noise, 0.0, channel.ceiling)
    for _ in range(3):
        track_errors(channel.stack, math.sqrt(channel.range.stride), channel.noise.R)
    seat(channel, 0.0, channel.noise.R)
    channel.Q, lane.last_taken = 0.1 * channel.range.stride + LEAST_NOISE, gauge.origin


@step
def restart(lane: Record, fresh: Record) -> None:
    """Forget all that was learned, and warm up again."""
    restarts, signed, last_raw = lane.restarts, lane.gauge.signed, lane.last_raw
    copy_record(lane, fresh)
    lane.restarts, lane.gauge.signed, lane.last_raw = restarts + 1, signed, last_raw


@step
def rounding(lane: Record) -> float:
    """Return the variance that the sensor's rounding adds."""
    return float(min(lane.resolution.size / lane.gauge.unit, OUT_OF_SCALE) ** 2 / 12.0)


@step
def is_stuck(lane: Record, hold: bool) -> bool:
    repeats = lane.resolution.repeats
    noisy = max(12.0 * rounding(lane), 100.0 * LEAST_NOISE) < lane.channel.noise.R
    return bool(repeats > FROZEN or (repeats >= STUCK and noisy) or (hold and repeats >= HELD_STILL))


@step
def scale_is_wrong(lane: Record, reading: float) -> bool:
    """Watch for steps so small that the units must have come from junk."""
    change = abs(reading - lane.resolution.last_reading)
    if change:
        small = change < lane.gauge.unit * (SMALL_STEP if lane.channel.steps < YOUNG else SMALL_STEP_WHEN_OLD)
        lane.small_steps = lane.small_steps + 1 if small else 0
    return bool(lane.small_steps >= SMALL_STEPS)


@step
def screen(lane: Record, saved: Record, reading: float, least_variance: float, hold: bool) -> bool:
    """Decide whether the channel takes a reading. Returns False if it is out of all scale, and lasts.

    `least_variance` is that of the fast part when there is a timescale, and otherwise negative.
    """
    channel, episode, gauge = lane.channel, lane.episode, lane.gauge
    if episode.steps == LONGEST_EPISODE or channel.missed > LONG_GAP:
        episode.steps = 0
    if math.isnan(reading):
        if episode.steps:
            note(episode, reading, reading)
        return True
    observe_resolution(lane.resolution, reading)
    reading = unwrap(gauge, reading, outward(gauge, channel.mean))
    lane.taken = inward(gauge, reading)
    offset, R = lane.taken - channel.mean, channel.noise.R
    lane.score = abs(offset) / math.sqrt(max(channel.P + R, least_variance))
    usual = max(channel.P, channel.stack.fast, channel.stack.medium) + max(R, rounding(lane))
    std = math.sqrt(max(usual, least_variance)) * (1.0 + 4.0 / (channel.steps + 4.0))
    surprising = abs(offset) > GATE * std and channel.missed <= LONG_GAP and not hold
    surprising &= least_variance >= 0.0 or not _is_misprediction(channel, lane.taken, std)
    if episode.steps and episode.followed and surprising and abs(offset) > 5.0 * abs(episode.peak):
        episode.steps = 0  # a spike on top of a real feature is a new question
    if not channel.missed:
        carried = channel.state.F[0] * (channel.state.x[0] - lane.tally.mild_expected)
        weigh_mild(lane.tally, offset, carried, channel.mean, std if not episode.steps else math.inf)
    if episode.steps:
        _go_on(lane, saved, reading, std, least_variance)
    elif surprising:
        copy_record(saved, channel)
        open_episode(episode, lane.tally, offset, channel.mean, std, channel.steps + 1.0)
        reset = lane.rises >= COUNTER_RISES and 0.0 <= reading < 0.5 * lane.last_taken
        episode.followed = (episode.followed or reset) and least_variance < 0.0 and abs(offset) < OUT_OF_SCALE
        lane.outlier = not episode.followed
        note(episode, reading, offset)
    lane.tally.herald = offset if HERALD * std < abs(offset) < GATE * std and not lane.outlier else 0.0
    if lane.outlier:
        lane.taken = math.nan
        return True
    if not surprising and reading < lane.last_taken:
        lane.rises = -1
    lane.rises += lane.rises >= 0 and reading > lane.last_taken
    lane.last_taken = reading
    return bool(abs(lane.taken - channel.range.last) < OUT_OF_SCALE)


@step
def _is_misprediction(channel: Record, taken: float, std: float) -> bool:
    """Whether an unexpected reading is where the last one was, or is off by no more than the signal moves anyway."""
    still = (taken - channel.range.last) ** 2 < LEAST_LEAP * channel.noise.R
    return bool(still or (taken - channel.mean) ** 2 < min(USUAL_MOVES * channel.range.stride, (FORGIVEN * std) ** 2))


@step
def _go_on(lane: Record, saved: Record, reading: float, std: float, least_variance: float) -> None:
    """Judge a further reading of an open episode, and go back to its start if that is called for."""
    channel, episode, earlier = lane.channel, lane.episode, lane.episode.steps
    expected = episode.expected + saved.lively.slope * earlier if episode.followed else channel.mean
    offset = lane.taken - expected
    verdict, over = judge(episode, lane.tally, offset, episode.std if episode.followed else std)
    note(episode, reading, offset)
    spread = least_variance if least_variance >= 0.0 else saved.range.spread
    stayed = verdict in (TAKE, RETAKE) and not over and episode.flat and episode.seen == STEP_READINGS
    if stayed and offset * offset > NEW_LEVEL**2 * spread:
        over = True
        if not note_step(lane.tally, episode):
            _move_origin(lane, reading, expected, offset)
            verdict, saved.state.depth = RETAKE, 0
    lane.outlier = verdict == HOLD
    if verdict in (RETAKE, DROP):
        for i in range(earlier):
            if verdict == DROP or (not over and abs(episode.offsets[i]) > 4.0 * abs(offset)):
                episode.readings[i] = math.nan
        rewind(lane, saved, earlier)
        episode.followed = True
    if over:
        episode.steps = 0


@step
def _move_origin(lane: Record, reading: float, expected: float, offset: float) -> None:
    """Put the episode's mean level where the signal was expected, so that the channel never sees the step."""
    episode, total = lane.episode, 0.0
    for i in range(episode.steps):
        if not math.isnan(episode.offsets[i]):
            total += episode.offsets[i] - offset
    lane.gauge.origin = reading
    lane.gauge.origin = outward(lane.gauge, total / episode.seen - expected)
    lane.taken = inward(lane.gauge, reading)


@step
def rewind(lane: Record, saved: Record, readings: int) -> None:
    """Go back to the saved channel, and ask for the episode's first `readings` to be taken again."""
    for v in range(VIEWS):
        # The neighbours in hand are those of the latest search.
        saved.views[v].found, saved.views[v].searched_at = (
            lane.channel.views[v].found,
            lane.channel.views[v].searched_at,
        )
    copy_record(lane.channel, saved)
    lane.retake, lane.skipped = readings, 0.0
