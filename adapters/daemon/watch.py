"""Notices streams that become available or fall silent."""

import math
from collections.abc import Iterable, Mapping

from .presence import Presence


class Watch:
    """Looks at every stream only when one of them may have run out of time, so an idle daemon stays idle."""

    def __init__(self, known: Mapping[str, Presence]) -> None:
        self._known = known
        self._available: dict[str, bool] = {}
        self._first_expiry = -math.inf

    def changes(self, stirred: Iterable[str], now: float) -> dict[str, bool]:
        """Return the streams whose availability is not what was last returned, given those with new entries."""
        if now > self._first_expiry:
            stirred, self._first_expiry = self._known, math.inf
        changed = {}
        for stream in stirred:
            presence = self._known[stream]
            if not presence.stirred or presence.settings.ignore:
                continue  # only ever warmed up from a recording, or no longer wanted
            expiry = presence.available_until()
            if available := now <= expiry:
                self._first_expiry = min(self._first_expiry, expiry)
            if available != self._available.get(stream):
                self._available[stream] = changed[stream] = available
        return changed

    def forget(self, stream: str) -> None:
        """Treat a stream as new when it is next seen."""
        self._available.pop(stream, None)
