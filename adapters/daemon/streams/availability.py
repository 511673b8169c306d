"""Notices streams that become available or fall silent."""

import math
from collections.abc import Iterable, Mapping

from .presence import Presence


class Availability:
    """Looks at every stream only when one of them may have run out of time, so an idle daemon stays idle."""

    def __init__(self, known: Mapping[str, Presence]) -> None:
        self._known = known
        self._available: dict[str, bool | None] = {}
        self._first_expiry = -math.inf

    def changes(self, stirred: Iterable[str], now: float) -> dict[str, bool | None]:
        """Return the streams whose availability is not what was last returned, given those with news.

        One that is no longer wanted gets None.
        """
        if now > self._first_expiry:
            stirred, self._first_expiry = self._known, math.inf
        changed: dict[str, bool | None] = {}
        for stream in stirred:
            presence = self._known[stream]
            if not presence.stirred:
                continue  # only ever warmed up from a recording
            if presence.settings.ignore:
                if self._available.get(stream, True) is not None:
                    self._available[stream] = changed[stream] = None
                continue
            expiry = presence.available_until()
            if available := now <= expiry:
                self._first_expiry = min(self._first_expiry, expiry)
            if available != self._available.get(stream):
                self._available[stream] = changed[stream] = available
        return changed

    def forget(self, stream: str) -> None:
        """Treat a stream as new when it is next seen."""
        self._available.pop(stream, None)
