"""What sinks consume, and the JSON record that files and MQTT share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from ktstream import Estimates

from .readings import Clock

FAULTS = ("silent", "missing", "implausible", "stuck", "erratic", "noisy")  # the states of health that need attention
_EPOCH = datetime(1970, 1, 1)


@dataclass(slots=True)
class Records:
    """Consecutive results of one stream, always a single channel.

    `noise_std`, `process_std` and `step` are the filter's after the last of these readings.
    `rate_per` is None unless a rate was asked for. It is then the unit of time in `estimates.rate`, or "sample".
    `alarm` and `time_to` are there if the stream has a limit. `reasons` has a sentence for each fault among these.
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
    alarm: NDArray[np.bool_] | None = field(default=None, kw_only=True)
    time_to: NDArray[np.float64] | None = field(default=None, kw_only=True)
    reasons: dict[str, str] = field(default_factory=dict, kw_only=True)

    def dicts(self) -> Iterator[dict[str, Any]]:
        """Yield one record for each reading. `encode` turns its NaNs into nulls."""
        out = self.estimates
        times = [math.nan] * len(self.raw) if self.times is None else self.times.tolist()
        assert out.health is not None
        columns = (self.raw, out.value, out.std, out.outlier, out.score, out.health)
        for k, (raw, value, std, outlier, score, health) in enumerate(zip(*(c.tolist() for c in columns), strict=True)):
            record = {
                "stream": self.stream,
                "time": format_time(times[k], self.clock),
                "raw": raw,
                "value": value,
                "std": std,
                "outlier": outlier,
                "score": score,
                "health": health,
            }
            if self.alarm is not None and self.time_to is not None:
                record["alarm"], record["time_to"] = bool(self.alarm[k]), float(self.time_to[k])
            if self.rate_per and out.rate is not None:
                record["rate"] = float(out.rate[k])
            if out.forecast is not None and out.forecast_std is not None:
                record["forecast"] = out.forecast[k].tolist()
                record["forecast_std"] = out.forecast_std[k].tolist()
            yield record


def joined(pieces: Sequence[Estimates]) -> Estimates:
    """Return consecutive results as one."""
    if len(pieces) == 1:
        return pieces[0]
    names = [field.name for field in fields(Estimates) if isinstance(getattr(pieces[0], field.name), np.ndarray)]
    columns: dict[str, Any] = {name: np.concatenate([getattr(piece, name) for piece in pieces]) for name in names}
    return replace(pieces[-1], **columns)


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
