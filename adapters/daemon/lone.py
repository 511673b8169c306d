"""Believes a lone report: one that the filter doubts, from a source that then has nothing to add.

A source that reports on change is saying by its silence that the value still stands, so the filter is given it again.
A steady source is only waiting for its next turn, which will show whether the reading was a glitch.
"""

import math
from collections.abc import Container, Mapping, Sequence
from statistics import median

from ..pipeline import Records
from ..store import Entry
from .presence import Presence

SILENCE = 8.0  # seconds after which a report stands; fewer would pass glitches of a source that corrects itself
REPEATS = 4  # given to the filter in one sweep,
MOST_REPEATS = 64  # and for one report
_OVERDUE = 2.5  # turns of silence after which even a steady source's last word stands
_JITTER = 0.2  # of a turn, within which a report is on schedule
_STEADY = 0.6  # the share of reports that a steady source has on schedule
_MISSED = 3  # turns at most from one report to the next on schedule, for radio loses some
# A value is short of a report beyond so many noise deviations, or so large a share of it: usually, and after a leap.
_SHORT, _STILL_SHORT = (3.0, 0.1), (1.0, 0.005)


class LoneReports:
    """Watches the streams whose value is far from their last reading."""

    def __init__(self, known: Mapping[str, Presence]) -> None:
        self._known = known
        self._doubted: dict[str, float] = {}  # and when each is due

    def note(self, stream: str, entry: Entry, records: Records) -> None:
        """Take a stream's newest entry, and the records that end with it."""
        presence = self._known[stream]
        repeating = entry.source == "repeat"
        out = records.estimates
        surprised = repeating or _is_far(entry.value, float(out.predicted[-1]), math.inf, _SHORT[1])
        deviations, share = _STILL_SHORT if surprised else _SHORT
        short = _is_far(entry.value, float(out.value[-1]), deviations * records.noise_std, share)
        if short and _may_stand(entry, float(out.value[-1]), presence):
            self._doubted[stream] = entry.arrived + (0 if repeating else _wait(presence.spacings))
        else:
            self._doubted.pop(stream, None)

    def due(self, busy: Container[str], now: float) -> dict[str, list[Entry]]:
        """Return the repeats for each stream whose report now stands, leaving out those that are `busy`."""
        repeats = {}
        for stream in [stream for stream, due in self._doubted.items() if due <= now and stream not in busy]:
            del self._doubted[stream]
            presence = self._known.get(stream)
            if presence and (last := presence.last) and not presence.settings.ignore:
                repeats[stream] = [
                    Entry(last.time + now - last.arrived, last.value, last.clock, "repeat", now)
                ] * REPEATS
        return repeats


def _is_far(reading: float, value: float, distance: float, share: float) -> bool:
    return abs(value - reading) > min(distance, share * max(abs(value), abs(reading)))


def _may_stand(entry: Entry, value: float, presence: Presence) -> bool:
    options = presence.settings.options
    low, high = options.get("valid_range") or (None, None)
    if not (-math.inf if low is None else low) <= entry.value <= (math.inf if high is None else high):
        return False
    if options.get("counter") and entry.value < value:
        return False  # it may be a dropout; a real reset shows as the count goes on
    return presence.ticks < MOST_REPEATS and not (presence.settings.hold or options.get("timescale"))


def _wait(spacings: Sequence[float]) -> float:
    """Return the seconds of silence after which the last report stands."""
    if len(spacings) < 2:
        return SILENCE
    *earlier, last = spacings
    turn = median(earlier)

    def on_schedule(spacing: float) -> bool:
        return any(abs(spacing / turn - turns) <= _JITTER for turns in range(1, _MISSED + 1))

    steady = sum(map(on_schedule, earlier)) >= _STEADY * len(earlier) and on_schedule(last)
    return max(SILENCE, _OVERDUE * turn) if steady else SILENCE
