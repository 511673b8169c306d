"""Judges the streams from which nothing comes. A filter cannot, since it only runs when there is a reading."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ktstream._for_adapters import duration

from ...store import Entry, Shelf
from ..streams.presence import Presence
from .notices import Verdict

GRACE = 60.0  # seconds for which a source may be away or without a value, as during its restart
_FIRST_TURN = (1.5, 5.0)  # usual pauses, and further seconds, that a stream has to report once the daemon listens again

# Silence usually means "no change" from a source that reports on change. It is a fault only in one that has shown,
_LEARNED = (100, 2 * 86_400.0)  # over so many readings and seconds,
_RESTLESS = 3 * 3600.0  # that it never rests for longer than this,
_OVERDUE = (4, 6 * 3600.0)  # and that now has for so many of its longest pauses, and at least so many seconds.


class _Habit(NamedTuple):
    readings: int
    began: float
    longest: float
    low: float
    high: float


class Silence:
    """Only time during which the daemon was listening counts. `habits` are of the sources that report on change."""

    def __init__(self, known: Mapping[str, Presence], habits: Shelf[list[float]]) -> None:
        self._known = known
        self._habits = habits
        self._listening_since = math.inf
        self.unavailable: dict[str, float] = {}  # and since when

    def listen(self, listening: bool, now: float) -> None:
        """Say whether readings can come."""
        self._listening_since = min(self._listening_since, now) if listening else math.inf

    def learn(self, stream: str, added: Sequence[Entry], is_past: bool, was_silent: bool) -> None:
        """Take entries that the stream's `Presence` has yet to note."""
        presence = self._known[stream]
        if presence.patience() < math.inf:
            return
        stored = self._habits.get(stream)
        readings, began, longest, low, high = stored or (0, added[0].arrived, 0.0, math.inf, -math.inf)
        last = presence.last.arrived if presence.last and not presence.missing else math.nan
        last = last if is_past or last >= self._listening_since else math.nan
        if was_silent:  # a fault is no habit, but one that keeps coming back becomes one
            longest, last = 2 * longest, math.nan
        for entry in added:
            if math.isnan(entry.value):
                last = last if entry.is_own else math.nan
            elif not entry.is_own:
                readings, longest = min(readings + 1, _LEARNED[0]), max(longest, entry.arrived - last)
                low, high, last = min(low, entry.value), max(high, entry.value), entry.arrived
        habit = [readings, began, longest, low, high]
        if readings and habit != stored and not (stored and stored[2] > _RESTLESS) and _may_be_judged(presence):
            self._habits[stream] = habit

    def restless(self) -> list[str]:
        """Return the streams that `overdue` may speak of."""
        return [stream for stream, habit in self._habits.items() if habit[2] <= _RESTLESS and stream in self._known]

    def verdict(self, stream: str, now: float) -> Verdict | None:
        """Return what is wrong with a stream, if its silence shows something."""
        presence, listened = self._known[stream], now - self._listening_since
        if stream not in self.unavailable:
            return self.overdue(stream, now) if listened >= _OVERDUE[1] else None
        away = min(now - self.unavailable[stream], listened)
        if presence.settings.cut_off:
            return Verdict("silent", "its source is away") if away >= GRACE else None
        if presence.missing and (presence.settings.hold or presence.settings.only_changes):
            return Verdict("missing", "its source says that it has no value") if away >= GRACE else None
        quiet, patience = now - presence.heard, presence.patience()
        if quiet <= patience or listened < min(patience, _FIRST_TURN[0] * presence.pause + _FIRST_TURN[1]):
            return None
        usually = f"; it usually reports within {duration(presence.pause)}" if presence.pause else ""
        return Verdict("silent", f"nothing for {duration(quiet)}{usually}")

    def overdue(self, stream: str, now: float) -> Verdict | None:
        """Judge a source that reports on change, by its own habit."""
        presence, stored = self._known[stream], self._habits.get(stream)
        if stored is None or (last := presence.last) is None or not _may_be_judged(presence):
            return None
        habit = _Habit(int(stored[0]), *stored[1:])
        learned = habit.readings >= _LEARNED[0] and last.arrived - habit.began >= _LEARNED[1]
        at_rest = not last.value or not habit.low < last.value < habit.high  # as in the dark, or at 100% in fog
        quiet = now - last.arrived
        if not learned or at_rest or habit.longest > _RESTLESS or quiet < max(_OVERDUE[0] * habit.longest, _OVERDUE[1]):
            return None
        return Verdict("silent", f"nothing for {duration(quiet)}; it usually changes within {duration(habit.longest)}")

    def forget(self, stream: str) -> None:
        self.unavailable.pop(stream, None)
        self._habits.pop(stream, None)


def _may_be_judged(presence: Presence) -> bool:
    """A load may be idle, and a total stand still, for any time."""
    options = presence.settings.options
    return presence.patience() == math.inf and not (options.get("bursts") or options.get("counter"))
