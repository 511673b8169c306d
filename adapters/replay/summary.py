"""A few figures for each stream, for the end of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ktstream import KalmanTakens

from ..files.account import counted, listed, printable
from ..files.cells.arrays import Floats
from ..pipeline import Filtered, Records
from ..web.findings import passes_jitter

_MOST_STREAMS = 100  # in the table; any more are summed in a last row


@dataclass(slots=True)
class _Counts:
    readings: int = 0
    missing: int = 0
    outliers: int = 0
    noise: float = np.nan
    compared: int = 0
    last: Floats = field(default_factory=lambda: np.full((2, 1), np.nan))  # the accepted reading, and the value
    moves: Floats = field(default_factory=lambda: np.zeros(2))  # of both, from one reading to the next


class Summary:
    """A sink that counts."""

    def __init__(self, period: float | None = None) -> None:
        self._period = period
        self._streams: dict[str, _Counts] = {}
        self._untimed: dict[str, None] = {}  # the streams whose rate is for each sample, in order

    async def write(self, batch: Filtered) -> None:
        """Count a batch."""
        for records in batch.records:
            if (counts := self._streams.get(records.stream)) is None:
                counts = self._streams[records.stream] = _Counts()
            if records.rate_per == "sample":
                self._untimed[records.stream] = None
            else:
                self._untimed.pop(records.stream, None)
            self._add_moves(counts, records)
            counts.readings += len(records.raw)
            counts.missing += int(np.count_nonzero(np.isnan(records.raw)))
            counts.outliers += int(np.count_nonzero(records.estimates.outlier))
            # For a reading that never changes, the filter keeps a guess that is no measure of anything.
            counts.noise = 0.0 if counts.compared and not counts.moves[0] else records.noise_std

    def _add_moves(self, counts: _Counts, records: Records) -> None:
        out = records.estimates
        both = np.hstack([counts.last, [np.where(out.outlier, np.nan, records.raw), out.value]])
        with np.errstate(all="ignore"):
            steps = np.abs(both[:, 1:] - both[:, :-1])
            if self._period:
                steps = np.minimum(steps % self._period, -steps % self._period)
            steps = steps[:, np.isfinite(steps[0])]
            counts.moves += steps.sum(axis=1)
        counts.compared += steps.shape[1]
        counts.last = both[:, -1:].copy()

    def lines(self, filters: Mapping[str, KalmanTakens]) -> list[str]:
        """Return the table, and any advice."""
        shown, others = list(self._streams.items())[:_MOST_STREAMS], list(self._streams.values())[_MOST_STREAMS:]
        if others:
            readings, missing, outliers = np.sum([(c.readings, c.missing, c.outliers) for c in others], axis=0).tolist()
            shown.append((f"({counted(len(others), 'more stream')})", _Counts(readings, missing, outliers)))
        table = [("stream", "readings", "missing", "noise", "outliers")]
        for name, c in shown:
            noise = f"{c.noise:.3g}" if np.isfinite(c.noise) else "-"
            table.append((printable(name), f"{c.readings:,}", f"{c.missing:,}", noise, f"{c.outliers:,}"))
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]
        if self._untimed:
            lines.append(f"With no times, the rate of {printable(listed(self._untimed, 5))} is for each sample")
        # Channels that are filtered together have one filter, under a name of its own.
        calm = {name for name, counts in self._streams.items() if not passes_jitter(*counts.moves)}
        return lines + _advice({name: filters[name] for name in filters if name not in calm}) if shown else []


def _advice(filters: Mapping[str, KalmanTakens]) -> list[str]:
    by_timescale: dict[int, list[str]] = {}
    for name, model in filters.items():
        if (timescale := model.suggested_timescale) is not None:
            by_timescale.setdefault(timescale, []).append(printable(name))
    return [
        f"Most of the jitter in {listed(streams, 5)} is passing through. If it is noise, try --timescale {timescale}"
        for timescale, streams in list(by_timescale.items())[:10]
    ]
