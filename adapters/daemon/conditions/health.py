"""Publishes each change of a stream's health: its filter's verdict, unless its silence says otherwise."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ktstream._for_adapters import MEANINGS

from ...pipeline import Records
from ...pipeline.records import format_time
from ...store import Entry, Shelf
from ..output.topics import HEALTH
from ..streams.presence import Presence
from .notices import Notices, Verdict
from .silence import Silence

_HABITS_EVERY = 60.0  # seconds between looks at the sources that report on change


class Health:
    """`overruled` keeps the filter's own verdict on each stream for which its silence speaks instead."""

    def __init__(
        self, known: Mapping[str, Presence], notices: Notices, silence: Silence, overruled: Shelf[list[str]]
    ) -> None:
        self._known = known
        self._notices = notices
        self._silence = silence
        self._overruled = overruled
        self._next_look = -math.inf

    def learn(self, stream: str, added: Sequence[Entry], is_past: bool) -> None:
        """Take entries that the stream's `Presence` has yet to note."""
        was_silent = stream in self._overruled.data and stream not in self._silence.unavailable
        self._silence.learn(stream, added, is_past, was_silent and not added[-1].is_own)

    def note(self, records: Records, last: Entry, now: float) -> None:
        """Take a stream's new records, which end with the entry `last`."""
        stream, presence = records.stream, self._known[records.stream]
        if stream in self._overruled.data:
            if last.is_own or (presence.missing and (presence.settings.hold or presence.settings.only_changes)):
                return
            del self._overruled[stream]
        assert records.estimates.health is not None
        shown = (self._notices.health(stream) or {}).get("health")
        for k, word in enumerate(records.estimates.health.tolist()):
            if word != shown:
                time = format_time(float(records.times[k]), records.clock) if records.times is not None else None
                self._publish(stream, Verdict(shown := word, records.reasons.get(word) or MEANINGS[word]), time, now)

    def follow(self, availability: Mapping[str, bool | None], now: float) -> None:
        """Take the streams that became available or unavailable."""
        for stream, available in availability.items():
            if available is False:
                self._silence.unavailable[stream] = now
            elif available:
                self._silence.unavailable.pop(stream, None)
                if stream in self._overruled.data and not self._silence.overdue(stream, now):
                    self._publish(stream, Verdict(*self._overruled.pop(stream)), format_time(now, "utc"), now)

    def sweep(self, listening: bool, now: float) -> None:
        """Look for streams whose silence has gone on for too long."""
        self._silence.listen(listening, now)
        streams = list(self._silence.unavailable)
        if now >= self._next_look:
            streams += self._silence.restless()
            self._next_look = now + _HABITS_EVERY
        for stream in streams:
            shown = self._notices.health(stream) or {"health": "starting", "reason": MEANINGS["starting"]}
            if shown["health"] == "silent" or not (verdict := self._silence.verdict(stream, now)):
                continue
            self._overruled.setdefault(stream, [shown["health"], shown["reason"]])
            self._publish(stream, verdict, format_time(now, "utc"), now)

    def forget(self, stream: str) -> None:
        self._overruled.pop(stream, None)
        self._silence.forget(stream)

    def _publish(self, stream: str, verdict: Verdict, time: Any, now: float) -> None:
        if verdict.health != (self._notices.health(stream) or {}).get("health"):
            self._notices.put(HEALTH, stream, {"time": time, **verdict._asdict(), "since": now})
            self._notices.show(stream, self._known[stream])
