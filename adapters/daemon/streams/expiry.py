"""Forgets streams whose topic came once and never again, such as one with a request's id in it."""

import math

from ...store import StateStore
from .presence import FIRST_PATIENCE, Presence
from .roster import Roster

_LOOK_EVERY = 900.0  # seconds; each look that finds some waits for the disk
_CROWDED_LOOK_EVERY = 60.0


class Expiry:
    """Once the roster is full, such a stream makes room after an hour."""

    def __init__(self, roster: Roster, store: StateStore) -> None:
        self._roster = roster
        self._store = store
        self._looked = -math.inf

    def carry_out(self, now: float) -> list[str]:
        """Remove the streams that have expired from the store, and return them."""
        crowded, life = self._roster.is_full, self._roster.limits.one_off_streams
        if now - self._looked < min(life, _CROWDED_LOOK_EVERY if crowded else _LOOK_EVERY):
            return []
        before = now - (min(life, FIRST_PATIENCE) if crowded else life)
        expired = [
            stream
            for stream, presence in self._roster.known.items()
            if presence.stirred < before and _may_expire(presence, crowded) and not self._store.has_snapshot(stream)
        ]
        if expired:
            with self._store.transaction():
                for stream in expired:
                    self._store.forget(stream)
        self._looked = now
        return expired


def _may_expire(presence: Presence, crowded: bool) -> bool:
    settings = presence.settings
    # One reading is all that a source that reports on change has to send.
    stands = settings.described or (presence.patience() == math.inf and not crowded)
    return presence.came_once and (settings.ignore or not stands)
