"""The stretches in which a stream's sensor had a fault, or its alarm was on."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktstream._for_adapters import MEANINGS

from .records import FAULTS, Records

ALARM = "alarm"
MOST_KEPT = 500  # of a stream's faults, and of its alarms; later ones are only counted


@dataclass(slots=True)
class Episode:
    """`kind` is a health word or `ALARM`. Readings are numbered from 1, without duplicates. A time may be NaN.

    It ends at the first reading that is not part of it, or while it is `open` at the last one so far.
    """

    kind: str
    first: int
    start: float
    last: int = 0
    end: float = math.nan
    open: bool = True
    reason: str = ""


class Episodes:
    """Follows one stream's records."""

    def __init__(self) -> None:
        self.kept: list[Episode] = []
        self.counts: Counter[str] = Counter()  # of episodes, by kind
        self.readings: Counter[str] = Counter()  # within them
        self._open: dict[bool, Episode] = {}  # by whether it is an alarm
        self._seen = 0

    def add(self, records: Records) -> None:
        fresh, health = ~records.estimates.duplicate, records.estimates.health
        count = int(np.count_nonzero(fresh))
        if count and (records.reasons or self._open or records.alarm is not None):
            times = np.full(count, np.nan) if records.times is None else records.times[fresh]
            if health is not None:
                self._follow(False, health[fresh], times, records.reasons)
            if records.alarm is not None:
                self._follow(True, np.where(records.alarm[fresh], ALARM, ""), times, {})
        self._seen += count

    def is_open(self, kind: str) -> bool:
        return any(episode.kind == kind for episode in self._open.values())

    def _follow(self, alarm: bool, kinds: NDArray[Any], times: NDArray[np.float64], reasons: dict[str, str]) -> None:
        starts = [0, *(np.flatnonzero(kinds[1:] != kinds[:-1]) + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], len(kinds)], strict=True):
            kind, episode = str(kinds[start]), self._open.get(alarm)
            if episode and episode.kind != kind:
                episode.last, episode.end, episode.open = self._seen + start + 1, float(times[start]), False
                del self._open[alarm]
            if kind != ALARM and kind not in FAULTS:
                continue
            if alarm not in self._open:
                self._open[alarm] = Episode(kind, self._seen + start + 1, float(times[start]))
                self.counts[kind] += 1
                if (self.counts[ALARM] if alarm else self.counts.total() - self.counts[ALARM]) <= MOST_KEPT:
                    self.kept.append(self._open[alarm])
            episode = self._open[alarm]
            episode.last, episode.end = self._seen + stop, float(times[stop - 1])
            if stop == len(kinds) or not episode.reason:  # a later one of the same kind has its own figures
                episode.reason = reasons.get(kind, "") if stop == len(kinds) else MEANINGS.get(kind, "")
            self.readings[kind] += stop - start
