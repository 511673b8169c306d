"""The stretches in which a stream's sensor had a fault, or its alarm was on."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .limits import Floats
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
    reading: float = math.nan  # a fault's first
    low: float = math.nan  # the extremes of an alarm's values beyond its limit
    high: float = math.nan


class Episodes:
    """Follows one stream's records, of which `seen` have gone before."""

    def __init__(self, seen: int = 0) -> None:
        self.kept: list[Episode] = []
        self.counts: Counter[str] = Counter()  # of episodes, by kind
        self.readings: Counter[str] = Counter()  # within them
        self._open: dict[bool, Episode] = {}  # by whether it is an alarm
        self._held = [0, 0]  # how many of the kept are faults, and alarms
        self._seen = seen

    def add(self, records: Records) -> None:
        fresh, health = ~records.estimates.duplicate, records.estimates.health
        count = int(np.count_nonzero(fresh))
        if count and (records.reasons or self._open or records.alarm is not None):
            times = np.full(count, np.nan) if records.times is None else records.times[fresh]
            if health is not None:
                self._follow(False, health[fresh], times, records.raw[fresh])
            if records.alarm is not None:
                beyond = np.where(records.time_to == 0, records.estimates.value, np.nan)
                self._follow(True, np.where(records.alarm[fresh], ALARM, ""), times, beyond[fresh])
        self._seen += count

    def drop_before(self, number: int) -> None:
        """Forget the episodes that ended before a reading."""
        while ended := next((episode for episode in self.kept if not episode.open and episode.last < number), None):
            self.kept.remove(ended)
            self._held[ended.kind == ALARM] -= 1

    def is_open(self, kind: str) -> bool:
        return any(episode.kind == kind for episode in self._open.values())

    def _follow(self, alarm: bool, kinds: NDArray[Any], times: Floats, values: Floats) -> None:
        starts = [0, *(np.flatnonzero(kinds[1:] != kinds[:-1]) + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], len(kinds)], strict=True):
            kind, episode = str(kinds[start]), self._open.get(alarm)
            if episode and episode.kind != kind:
                episode.last, episode.end, episode.open = self._seen + start + 1, float(times[start]), False
                del self._open[alarm]
            if kind != ALARM and kind not in FAULTS:
                continue
            if alarm not in self._open:
                self._open[alarm] = Episode(
                    kind, self._seen + start + 1, float(times[start]), reading=float(values[start])
                )
                self.counts[kind] += 1
                if self._held[alarm] < MOST_KEPT:
                    self._held[alarm] += 1
                    self.kept.append(self._open[alarm])
            episode = self._open[alarm]
            episode.last, episode.end = self._seen + stop, float(times[stop - 1])
            episode.low = float(np.fmin.reduce(values[start:stop], initial=episode.low))
            episode.high = float(np.fmax.reduce(values[start:stop], initial=episode.high))
            self.readings[kind] += stop - start
