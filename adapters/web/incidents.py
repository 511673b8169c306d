"""A stream's faults and alarms in words, for the report and for replay's summary."""

import math

from ktstream._for_adapters import MEANINGS, duration, told_apart

from ..pipeline import Clock
from ..pipeline.episodes import ALARM, Episode, Episodes
from ..pipeline.records import format_time
from .findings import counted


def in_a_sentence(kind: str, episodes: Episodes, clock: Clock) -> str:
    """Sum up the episodes of one kind, as in "stuck from 2026-01-05 10:00:00 UTC for 3 h: unchanged at..."."""
    own, count = [episode for episode in episodes.kept if episode.kind == kind], episodes.counts[kind]
    what, first = "alarm on" if kind == ALARM else kind, own[0] if own else None
    if first and count == 1:
        text = f"{what} from {began(first, clock)} for {lasted(first)}{', to the end' if first.open else ''}"
        return f"{text} ({why(first)})"
    text = f"{what} {counted(count, 'time')}, for {counted(episodes.readings[kind], 'reading')} in all"
    text += f", first from {began(first, clock)}" if first else ""
    return f"{text}, and still at the end" if episodes.is_open(kind) else text


def why(episode: Episode) -> str:
    if episode.kind in ("stuck", "implausible") and not math.isnan(episode.reading):
        return f"{'unchanged at' if episode.kind == 'stuck' else 'jumped to'} {episode.reading:.10g}"
    if episode.kind == ALARM and not math.isnan(episode.low):
        low, high = told_apart(episode.low, episode.high)
        return f"the value stayed at {low}" if low == high else f"the value lay between {low} and {high}"
    return MEANINGS.get(episode.kind, "beyond the limit")


def began(episode: Episode, clock: Clock) -> str:
    return _moment(episode.start, episode.first, clock)


def ended(episode: Episode, clock: Clock) -> str:
    return "the end" if episode.open else _moment(episode.end, episode.last, clock)


def lasted(episode: Episode) -> str:
    seconds = episode.end - episode.start
    return (
        duration(seconds) if 0 < seconds < math.inf else counted(episode.last - episode.first + episode.open, "reading")
    )


def _moment(seconds: float, number: int, clock: Clock) -> str:
    time = format_time(seconds, clock)
    if time is None:
        return f"reading {number:,}"
    if isinstance(time, str):
        return time[:19].replace("T", " ") + " UTC" * (clock == "utc")
    return f"{time:,.10g} s"
