"""A few figures for each stream, for the end of a run."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ktstream import KalmanTakens

from ..files.account import counted, listed, printable
from ..pipeline import Filtered

_NOISE_FLOOR = 1e-11  # of the reading
_MOST_STREAMS = 100  # in the table; any more are summed in a last row


@dataclass(slots=True)
class _Counts:
    readings: int = 0
    missing: int = 0
    outliers: int = 0
    noise: float = np.nan


class Summary:
    """A sink that counts."""

    def __init__(self) -> None:
        self._streams: dict[str, _Counts] = {}

    async def write(self, batch: Filtered) -> None:
        """Count a batch."""
        for records in batch.records:
            counts = self._streams.get(records.stream) or self._streams.setdefault(records.stream, _Counts())
            counts.readings += len(records.raw)
            counts.missing += int(np.count_nonzero(np.isnan(records.raw)))
            counts.outliers += int(np.count_nonzero(records.estimates.outlier))
            # For a reading that never changes, the filter keeps a floor that is no measure of anything.
            floor = _NOISE_FLOOR * abs(records.estimates.value[-1]) + 1e-200
            counts.noise = 0.0 if records.noise_std < floor else records.noise_std

    def lines(self, filters: Mapping[str, KalmanTakens]) -> list[str]:
        """Return the table, and any advice."""
        shown, others = list(self._streams.items())[:_MOST_STREAMS], list(self._streams.values())[_MOST_STREAMS:]
        if others:
            sums = (sum(getattr(counts, name) for counts in others) for name in ("readings", "missing", "outliers"))
            shown.append((f"({counted(len(others), 'more stream')})", _Counts(*sums)))
        table = [("stream", "readings", "missing", "noise", "outliers")]
        for name, c in shown:
            noise = f"{c.noise:.3g}" if np.isfinite(c.noise) else "-"
            table.append((printable(name), f"{c.readings:,}", f"{c.missing:,}", noise, f"{c.outliers:,}"))
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]
        return lines + _advice(filters) if shown else []


def _advice(filters: Mapping[str, KalmanTakens]) -> list[str]:
    by_timescale: dict[int, list[str]] = {}
    for name, model in filters.items():
        if (timescale := model.suggested_timescale) is not None:
            by_timescale.setdefault(timescale, []).append(printable(name))
    return [
        f"Most of the jitter in {listed(streams, 5)} is passing through. If it is noise, try --timescale {timescale}"
        for timescale, streams in list(by_timescale.items())[:10]
    ]
