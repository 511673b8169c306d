"""The last readings of each stream, as the live page shows them."""

import math
import time
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any

from ktstream import Forecast

from ..pipeline import Clock, Filtered
from .figure import figure, published_forecast
from .rows import ROW, pack, unpack

MAX_STREAMS = 10_000  # beyond this, the one silent for longest leaves the page
MAX_DEPTH = 400  # readings kept for a stream,
MAX_ROWS = 500_000  # or its share of these (29 MB) if that is fewer


@dataclass(slots=True)
class Stream:
    """One stream since the daemon started. `heard` is on the monotonic clock."""

    clock: Clock
    value: float = math.nan
    noise: float = math.nan
    rate: tuple[float, str] | None = None  # with its unit of time
    heard: float = 0.0
    readings: int = 0
    outliers: int = 0
    forecast: Forecast | None = None
    packed: bytearray = field(default_factory=bytearray)

    def figure(self, forecast: Forecast | None) -> dict[str, Any]:
        return figure(unpack(self.packed), self.clock, forecast, self.rate[1] if self.rate else None)


class Recent:
    """A sink that never waits, and does the same small work whether or not anyone is watching."""

    def __init__(self) -> None:
        self.streams: OrderedDict[str, Stream] = OrderedDict()
        self.readings = 0
        self.outliers = 0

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
            stream.readings += readings
            stream.outliers += outliers
            stream.value, stream.noise = float(records.estimates.value[-1]), float(records.noise_std)
            stream.heard, stream.forecast = now, published_forecast(records)
            rates = records.estimates.rate
            stream.rate = (float(rates[-1]), records.rate_per) if records.rate_per and rates is not None else None
            stream.packed += packed
            del stream.packed[: -ROW.itemsize * min(MAX_DEPTH, MAX_ROWS // len(self.streams))]
