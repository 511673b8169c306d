"""A few figures for each stream, for the end of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ktstream import KalmanTakens

from ..files.account import counted, listed, printable
from ..files.cells.arrays import Floats
from ..pipeline import Clock, Filtered, Records
from ..pipeline.episodes import Episodes
from ..quantities import implied_by
from ..web.findings import passes_jitter
from ..web.incidents import in_a_sentence
from .job import Job

_MOST_SENTENCES = 20  # of each kind
_MOST_STREAMS = 100  # in the table; any more are summed in a last row


@dataclass(slots=True)
class _Counts:
    readings: int = 0
    missing: int = 0
    outliers: int = 0
    noise: float = np.nan
    compared: int = 0
    period: float | None = None
    clock: Clock = "utc"
    episodes: Episodes = field(default_factory=Episodes)
    last: Floats = field(default_factory=lambda: np.full((2, 1), np.nan))  # the accepted reading, and the value
    moves: Floats = field(default_factory=lambda: np.zeros(2))  # of both, from one reading to the next


class Summary:
    """A sink that counts."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._streams: dict[str, _Counts] = {}
        self._untimed: dict[str, None] = {}  # the streams whose rate is for each sample, in order

    async def write(self, batch: Filtered) -> None:
        """Count a batch."""
        for records in batch.records:
            if (counts := self._streams.get(records.stream)) is None:
                counts = self._streams[records.stream] = _Counts(clock=records.clock)
                counts.period = self._job.options_of(records.stream).get("period")
            if records.rate_per == "sample":
                self._untimed[records.stream] = None
            else:
                self._untimed.pop(records.stream, None)
            self._add_moves(counts, records)
            counts.episodes.add(records)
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
            if counts.period:
                steps = np.minimum(steps % counts.period, -steps % counts.period)
            steps = steps[:, np.isfinite(steps[0])]
            counts.moves += steps.sum(axis=1)
        counts.compared += steps.shape[1]
        counts.last = both[:, -1:].copy()

    def lines(self, filters: Mapping[str, KalmanTakens]) -> list[str]:
        """Return the table, the faults and alarms, any advice, and what was stored."""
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
        lines += self._implied() + self._incidents()
        # Channels that are filtered together have one filter, under a name of its own.
        calm = {name for name, counts in self._streams.items() if not passes_jitter(*counts.moves)}
        lines += _advice({name: filters[name] for name in filters if name not in calm})
        if self._job.state:
            names = printable(listed(filters, _MOST_SENTENCES))
            lines.append(f"Warmed {counted(len(filters), 'stream')} in {printable(str(self._job.state))}: {names}")
        return lines if shown else []

    def _implied(self) -> list[str]:
        streams = () if self._job.request.together else self._streams
        return _few([line for name in streams if (line := implied_by(name).explain(name, self._job.options))])

    def _incidents(self) -> list[str]:
        return _few(
            [
                f"{name}: {in_a_sentence(kind, c.episodes, c.clock)}"
                for name, c in self._streams.items()
                for kind in c.episodes.counts
            ]
        )


def _few(lines: list[str]) -> list[str]:
    more = [f"(and {len(lines) - _MOST_SENTENCES:,} more such lines)"] * (len(lines) > _MOST_SENTENCES)
    return [*map(printable, lines[:_MOST_SENTENCES]), *more]


def _advice(filters: Mapping[str, KalmanTakens]) -> list[str]:
    by_timescale: dict[int, list[str]] = {}
    for name, model in filters.items():
        if (timescale := model.suggested_timescale) is not None:
            by_timescale.setdefault(timescale, []).append(printable(name))
    return [
        f"Most of the jitter in {listed(streams, 5)} is passing through. If it is noise, try --timescale {timescale}"
        for timescale, streams in list(by_timescale.items())[:10]
    ]
