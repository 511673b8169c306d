"""The entities that come through Home Assistant's API: what each is, and whether it is read."""

import logging
import math
from dataclasses import asdict
from typing import Any

from ...store import Shelf
from ..config.home_assistant import Api
from .api.reports import Found, Lost, stream_of
from .source import Source

log = logging.getLogger("ktstream.daemon")


class Entities:
    """The `shelf` has each one's source, and marks those that also come `by_mqtt`, were `renamed`, or were `reset`."""

    def __init__(self, api: Api | None, shelf: Shelf[dict[str, Any]]) -> None:
        self._api = api
        self._shelf = shelf
        self._found: set[str] = set()  # those that Home Assistant has now
        self._by_identity = {
            note["source"]["identity"]: stream for stream, note in shelf.items() if not note.get("renamed")
        }

    def __contains__(self, stream: str) -> bool:
        return stream in self._shelf.data

    def found(self) -> list[str]:
        return list(self._found)

    def is_found(self, stream: str) -> bool:
        return stream in self._found

    def source_of(self, stream: str) -> Source:
        return Source(**self._shelf[stream]["source"])

    def take(self, report: Found | Lost) -> list[str]:
        """Return the streams that a report may have changed."""
        if isinstance(report, Lost):
            lost = self._found - set(map(stream_of, report.remaining))
            self._found -= lost
            return list(lost)
        stream, identity = stream_of(report.entity), report.source.identity
        self._found.add(stream)
        self._note(stream, source=asdict(report.source), renamed=False)
        former, self._by_identity[identity] = self._by_identity.get(identity, stream), stream
        if identity is None or former == stream or self.source_of(former).identity != identity:
            return [stream]
        self._note(former, renamed=True)
        return [stream, former]

    def set_by_mqtt(self, stream: str, by_mqtt: bool) -> bool:
        """Return whether that is news."""
        if (changed := by_mqtt != self._shelf[stream].get("by_mqtt", False)) and by_mqtt:
            log.info("%s also comes by MQTT, and is filtered from there", self.source_of(stream).entity)
        self._note(stream, by_mqtt=by_mqtt)
        return bool(changed)

    def reset(self, stream: str, now: float) -> None:
        """Keep an entity from learning again what its user has had it forget."""
        if stream in self:
            self._note(stream, reset=now)

    def reset_at(self, stream: str) -> float:
        return float(self._shelf[stream].get("reset", -math.inf))

    def stated(self, stream: str) -> dict[str, Any]:
        """Return settings for `StreamRules`."""
        note, source = self._shelf[stream], self.source_of(stream)
        unwanted = source.ours or (self._api is not None and not self._api.selects(source.entity or ""))
        return {
            "ignore": bool(unwanted or note.get("by_mqtt") or note["renamed"]),
            "cut_off": stream not in self._found,
        }

    def _note(self, stream: str, **facts: Any) -> None:
        if (note := self._shelf.get(stream, {}) | facts) != self._shelf.get(stream):
            self._shelf[stream] = note
