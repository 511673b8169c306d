"""What sinks consume, and the JSON record that files and MQTT share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from ktstream import Estimates

from .readings import Clock

_EPOCH = datetime(1970, 1, 1)


@dataclass(slots=True)
class Records:
    """Consecutive results of one stream, always a single channel.

    `noise_std`, `process_std` and `step` are the filter's after the last of these readings.
    `rate_per` is None unless a rate was asked for. It is then the unit of time in `estimates.rate`, or "sample".
    """

    stream: str
    raw: NDArray[np.float64]
    times: NDArray[np.float64] | None
    clock: Clock
    estimates: Estimates
    noise_std: float
    process_std: float
    step: float | None
    rate_per: str | None = field(default=None, kw_only=True)

    def dicts(self) -> Iterator[dict[str, Any]]:
        """Yield one record for each reading. `encode` turns its NaNs into nulls."""
        out = self.estimates
        times = [math.nan] * len(self.raw) if self.times is None else self.times.tolist()
        columns = (self.raw, out.value, out.std, out.outlier, out.score)
        for k, (raw, value, std, outlier, score) in enumerate(zip(*(c.tolist() for c in columns), strict=True)):
            record = {
                "stream": self.stream,
                "time": format_time(times[k], self.clock),
                "raw": raw,
                "value": value,
                "std": std,
                "outlier": outlier,
                "score": score,
            }
            if self.rate_per and out.rate is not None:
                record["rate"] = float(out.rate[k])
            if out.forecast is not None and out.forecast_std is not None:
                record["forecast"] = out.forecast[k].tolist()
                record["forecast_std"] = out.forecast_std[k].tolist()
            yield record


def format_time(seconds: float, clock: Clock) -> str | float | None:
    """Return ISO 8601, a number for elapsed time, or None where there is no time that a calendar can hold."""
    if not math.isfinite(seconds):
        return None
    if clock == "elapsed":
        return seconds
    try:
        return (_EPOCH + timedelta(seconds=seconds)).isoformat() + ("Z" if clock == "utc" else "")
    except OverflowError:
        return None


def encode(record: dict[str, Any]) -> bytes:
    """Return a record as JSON, with null for each number that is not finite."""
    return orjson.dumps(record)
