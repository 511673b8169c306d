"""Lets the output of a silent stream in hold mode reach the reading that it holds."""

import math
from collections.abc import Container

import numpy as np

from ..store import Entry
from .roster import Roster

TICKS_A_SWEEP = 200  # bounds the delay to other streams when many must be loaded, as after a restart
_SETTLED = 0.01  # noise deviations between output and held reading, within which ticks would add nothing


class Ticker:
    """Keeps the streams that may need a tick, in the order of their turns."""

    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._unsettled = dict.fromkeys(stream for stream, presence in roster.known.items() if presence.wants_ticks)

    def watch(self, stream: str) -> None:
        """Note that a stream in hold mode has a new entry. Its turn comes after those that have waited longer."""
        self._unsettled.pop(stream, None)
        self._unsettled[stream] = None

    def due(self, busy: Container[str], now: float) -> dict[str, list[Entry]]:
        """Return a tick for each stream that needs one, leaving out those that are `busy` with real readings."""
        ticks, budget = {}, TICKS_A_SWEEP
        for stream in list(self._unsettled):
            presence = self._roster.known.get(stream)
            if presence is None or presence.last is None or not presence.wants_ticks:
                del self._unsettled[stream]
            elif budget and stream not in busy and (tick := presence.tick(now)):
                budget -= 1
                if self._is_short_of(presence.last.value, stream, now):
                    ticks[stream] = [tick]
                else:
                    del self._unsettled[stream]
        return ticks

    def _is_short_of(self, held: float, stream: str, now: float) -> bool:
        if (active := self._roster.activate(stream, now)) is None:
            return False
        model = self._roster.bank.filters[stream]
        value = model.forecast(1).mean.flat[0] if math.isnan(active.value) else active.value
        return not np.all(abs(value - held) <= _SETTLED * model.noise_std)
