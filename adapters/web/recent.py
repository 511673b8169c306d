"""The last readings of each stream, as the live page shows them."""

import math
import time
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any

from ktstream import Forecast

from ..pipeline import Clock, Filtered, Records
from ..pipeline.episodes import Episodes
from .figure import figure, published_forecast
from .rows import ROW, pack, unpack

MAX_STREAMS = 10_000  # beyond this, the one silent for longest leaves the page
MAX_DEPTH = 400  # readings kept for a stream,
MAX_ROWS = 500_000  # or its share of these (29 MB) if that is fewer


@dataclass(slots=True)
class Stream:
    """One stream since the daemon started. `heard` is when it last gave a value, on the monotonic clock."""

    clock: Clock
    value: float = math.nan
    noise: float = math.nan
    rate: tuple[float, str] | None = None  # with its unit of time
    heard: float = math.nan
    readings: int = 0
    outliers: int = 0
    forecast: Forecast | None = None
    time_to: float = math.nan
    reasons: dict[str, str] = field(default_factory=dict)
    episodes: Episodes | None = None  # only while there are any, since most streams have none
    packed: bytearray = field(default_factory=bytearray)

    def figure(self, forecast: Forecast | None) -> dict[str, Any]:
        episodes = self.episodes.kept if self.episodes else ()
        return figure(unpack(self.packed), self.clock, forecast, self.rate[1] if self.rate else None, episodes)

    def note_episodes(self, records: Records) -> None:
        """Call it before `readings` counts these records."""
        if self.episodes or records.reasons or (records.alarm is not None and records.alarm.any()):
            self.episodes = self.episodes or Episodes(self.readings)
            self.episodes.add(records)
            self.episodes.drop_before(self.readings - MAX_DEPTH)
            self.episodes = self.episodes if self.episodes.kept else None
        self.reasons = records.reasons
        self.time_to = math.nan if records.time_to is None else float(records.time_to[-1])


class Recent:
    """A sink that never waits, and does the same small work whether or not anyone is watching."""

    def __init__(self) -> None:
        self.streams: OrderedDict[str, Stream] = OrderedDict()
        self.readings = 0
        self.outliers = 0

    def forget(self, name: str) -> None:
        """Follow a reset."""
        self.streams.pop(name, None)

    async def write(self, batch: Filtered) -> None:
        now = time.monotonic()
        for records in batch.records:
            stream = self.streams.get(records.stream) or Stream(records.clock)
            if not (packed := pack(records, stream.readings)):
                continue
            self.streams[records.stream] = stream
            self.streams.move_to_end(records.stream)
            if len(self.streams) > MAX_STREAMS:
                self.streams.popitem(last=False)
            readings = len(packed) // ROW.itemsize
            outliers = packed[ROW.itemsize - 1 :: ROW.itemsize].count(1)  # the flag is a row's last byte
            self.readings += readings
            self.outliers += outliers
            stream.note_episodes(records)
            stream.readings += readings
            stream.outliers += outliers
            stream.value, stream.noise = float(records.estimates.value[-1]), float(records.noise_std)
            stream.forecast = published_forecast(records)
            if not all(map(math.isnan, records.raw)):
                stream.heard = now
            rates = records.estimates.rate
            stream.rate = (float(rates[-1]), records.rate_per) if records.rate_per and rates is not None else None
            stream.packed += packed
            del stream.packed[: -ROW.itemsize * min(MAX_DEPTH, MAX_ROWS // len(self.streams))]
