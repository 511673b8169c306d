"""Tells spikes from steps, which look alike for one reading.

A surprise opens an episode. Its readings are either held out or followed, whichever has more often been right on
this stream for surprises of that size. The next readings decide, and if the choice was wrong the channel goes
back to a copy made at the start and takes the episode again.
"""

import math

from .._jit import step
from .layout import COUNT, FLAG, REAL, Record, clip, push, record

GATE = 5.0  # standard deviations
MILD = 3.5  # from here on a surprise, though simply taken, shows whether this stream's surprises last
MODEST = 10.0  # standard deviations: the most that the first reading of an onset is off
HERALD, HERALD_GROWTH = 2.3, 8.0  # deviations that announce a feature, and how many times larger that may be
FAMILIAR = 3.5  # steps of one size, after which they are part of the signal's pattern
STEP_READINGS = 3  # readings that agree, and so make a step
LONGEST_SPIKE = 5  # readings that do not agree, after which the filter itself is taken to be wrong
LONGEST_EPISODE = 8  # steps, missing ones included
SIZES = 26  # classes of surprise, each twice the size of the last
FOLLOW_AT_ONCE, FOLLOW_AT_SECOND = 0.65, 0.4  # how likely a surprise must be to last
TALLY_MEMORY = 0.95  # what each new episode leaves of those before it
BEAT_TOLERANCE = 0.25  # how much the intervals and heights of a recurring feature may differ
BEAT_MEMORY = 50.0  # intervals for which a feature is still expected
TALLEST_LONE_BEAT = 30.0  # standard deviations; one reading further out is a glitch, however regular

# What to do with a reading, and with those before it in its episode.
TAKE, HOLD, RETAKE, DROP = 0, 1, 2, 3

EPISODE = record(
    steps=COUNT,  # 0 when none is open
    seen=COUNT,
    readings=(REAL, LONGEST_EPISODE),  # in the sensor's units
    offsets=(REAL, LONGEST_EPISODE),  # from what was expected, in the channel's units
    followed=FLAG,
    heralded=FLAG,  # the reading before had already set out that way, as it does not before a glitch
    expected=REAL,
    std=REAL,
    first=REAL,
    last=REAL,
    before_last=REAL,
    peak=REAL,
    began=REAL,
    flat=FLAG,  # the readings stayed at one new level
)
TALLY = record(
    lasted=(REAL, SIZES),
    total=(REAL, SIZES),
    starts=(REAL, 4),  # of the latest spikes, newest first
    heights=(REAL, 4),
    beat_height=REAL,
    beat_until=REAL,
    mild=REAL,  # the last reading's offset, if it was a mild surprise
    mild_expected=REAL,
    herald=REAL,  # the last reading's offset, if it was large enough to announce a feature
)


@step
def _size_class(offset: float) -> int:
    return int(clip(math.log2(abs(offset) + 1e-300) + 4.0, 0.0, SIZES - 1.0))


@step
def chance_of_lasting(tally: Record, offset: float) -> float:
    own, lasted, total = _size_class(offset), 0.2, 1.2
    for size in range(max(own - 4, 0), min(own + 3, SIZES)):
        weight = 1.0 / (1 << max(abs(size - own) - (size > own), 0))
        lasted += weight * tally.lasted[size]
        total += weight * tally.total[size]
    return lasted / total


@step
def _count(tally: Record, offset: float, lasted: bool) -> None:
    size = _size_class(offset)
    tally.lasted[size] = TALLY_MEMORY * tally.lasted[size] + lasted
    tally.total[size] = TALLY_MEMORY * tally.total[size] + 1.0


@step
def weigh_mild(tally: Record, offset: float, carried: float, expected: float, std: float) -> None:
    """Tally the last reading if it was a mild surprise, of which the present prediction has `carried` a part."""
    if tally.mild:
        _count(tally, tally.mild, (offset + carried) / tally.mild > 0.5)
    tally.mild, tally.mild_expected = offset if MILD * std < abs(offset) < GATE * std else 0.0, expected


@step
def note_step(tally: Record, episode: Record) -> bool:
    """Tally an episode that ended at a new level, and return whether the stream often makes such steps."""
    _count(tally, episode.first, True)
    return bool(tally.lasted[_size_class(episode.first)] > FAMILIAR)


@step
def _is_beat(tally: Record, offset: float, now: float) -> bool:
    return bool(now < tally.beat_until and -0.7 < offset / tally.beat_height < 1.7)


@step
def _recurs(tally: Record, episode: Record) -> bool:
    """Note an excursion that came back, and return whether it is a feature that recurs."""
    if episode.seen == 1 and abs(episode.peak) > TALLEST_LONE_BEAT * episode.std and episode.std > 1e-4:
        return False
    push(tally.starts, episode.began)
    push(tally.heights, episode.peak)
    interval, regular = (tally.starts[0] - tally.starts[3]) / 3.0, tally.starts[3] > 0.0
    for i in range(3):
        regular &= abs(tally.starts[i] - tally.starts[i + 1] - interval) <= BEAT_TOLERANCE * interval
        regular &= abs(tally.heights[i + 1] - episode.peak) <= BEAT_TOLERANCE * abs(episode.peak) + 3.0 * episode.std
        regular &= tally.heights[i + 1] * episode.peak > 0.0
    if regular:
        tally.beat_height, tally.beat_until = episode.peak, episode.began + BEAT_MEMORY * interval
    return _is_beat(tally, episode.peak, episode.began)


@step
def open_episode(episode: Record, tally: Record, offset: float, expected: float, std: float, now: float) -> None:
    episode.steps = episode.seen = 0
    episode.expected, episode.std, episode.began = expected, std, now
    episode.first = episode.last = episode.peak = offset
    episode.flat = True
    episode.heralded = tally.herald / offset > 0.0 and abs(offset) < HERALD_GROWTH * abs(tally.herald)
    expected_to_last = chance_of_lasting(tally, offset) > FOLLOW_AT_ONCE or _is_beat(tally, offset, now)
    episode.followed = episode.heralded or expected_to_last


@step
def note(episode: Record, reading: float, offset: float) -> None:
    """Add a reading, which may be missing, to the episode."""
    episode.readings[episode.steps], episode.offsets[episode.steps] = reading, offset
    episode.steps += 1
    if not math.isnan(offset):
        episode.seen += 1
        episode.before_last, episode.last = episode.last, offset
        episode.flat &= abs(offset - episode.first) < 0.1 * abs(offset) + GATE * episode.std
        if abs(offset) > abs(episode.peak):
            episode.peak = offset


@step
def judge(episode: Record, tally: Record, offset: float, std: float) -> tuple[int, bool]:
    """Return the verdict on a further reading of an episode, and whether the episode is over."""
    back = abs(offset) < 0.5 * abs(episode.peak) and abs(offset) < GATE * std
    if back and (not episode.followed or abs(episode.last) > 0.7 * abs(episode.peak)):
        feature = _recurs(tally, episode) or episode.heralded
        _count(tally, episode.first, feature)
        if episode.followed:
            return TAKE if feature else DROP, True
        return RETAKE if feature else TAKE, True
    verdict, seen = TAKE, episode.seen + 1
    if not episode.followed:
        level = abs(offset - episode.last) < 0.2 * abs(offset) + 0.8 * GATE * episode.std
        slope = seen > 2 and abs(offset - 2.0 * episode.last + episode.before_last) < 0.4 * abs(offset)
        agrees = offset * episode.last > 0.0 and (level or slope)
        early = chance_of_lasting(tally, episode.first) > FOLLOW_AT_SECOND and offset * episode.last > 0.0
        # A real onset gathers pace from a modest start, where a glitch arrives at its full size.
        onset = seen == 2 and abs(episode.first) < MODEST * episode.std and 1.5 < offset / episode.first < 5.0
        if not (early or onset or (agrees and seen >= STEP_READINGS) or seen > LONGEST_SPIKE):
            return HOLD, False
        verdict = RETAKE
    over = back or seen >= LONGEST_SPIKE
    if over:
        _count(tally, episode.first, True)
    return verdict, over
