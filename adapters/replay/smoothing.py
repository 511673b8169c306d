"""`--smooth`: puts the recording on disk, smooths each stream, and goes over the rows again with the results."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from ktstream import Alarm, Estimates

from ..errors import AdapterError
from ..pipeline import Batch, Filtered, Readings, Records
from ..settings import RATE_UNITS
from ..web.noise import TracedRecords
from .job import Job
from .pieces import FOUND, GIVEN, OVERLAP, Table, faded, smooth_piece, spans
from .progress import Progress
from .spool import BatchSpool, RowSpool, scratch_file
from .stage import Stage


@dataclass(slots=True)
class _Stream:
    """A stream's readings lie together in the spools, from the row `first`, with a row for each channel."""

    name: str
    channels: int
    count: int = 0
    timed: bool = False
    first: int = 0
    _next: int = 0

    def place(self, reading: int) -> int:
        return self.first + reading * self.channels

    def advance(self, count: int) -> int:
        """Return the number of the next reading, and move on. After the last comes the first again."""
        reading, self._next = self._next, (self._next + count) % self.count
        return reading


class Smoother:
    """The pipeline's stage, once `prepare` has seen every batch.

    The filters of `stage` run too if the job needs what only they can give: health, a forecast or their state.
    """

    def __init__(self, job: Job, stage: Stage, stack: ExitStack, progress: Progress, stop: threading.Event) -> None:
        self._job, self._progress, self._stop = job, progress, stop
        ahead = job.outlook.horizon or job.outlook.ahead or job.limit
        self._stage = stage if ahead or job.writes_health or job.report or job.state else None
        self._alarms: defaultdict[str, Alarm] = defaultdict(lambda: Alarm(**job.limit))
        self._batches = BatchSpool(stack.enter_context(scratch_file()))
        self._given, self._found = (RowSpool(stack.enter_context(scratch_file()), kind) for kind in (GIVEN, FOUND))
        self._streams: dict[str, _Stream] = {}

    def prepare(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """Smooth everything, and then give the same batches again."""
        self._keep(batches)
        self._sort_by_stream()
        self._smooth()
        self._progress.begin("Writing")
        return self._again()

    def __call__(self, batch: Batch) -> Filtered:
        """Give a batch its results."""
        records = [record for readings in batch.readings for record in self._records(readings)]
        if self._stage:
            for ours, causal in zip(records, self._stage(batch).records, strict=True):
                names = ("value", "std", "smoothed", "outlier", "score", "rate")
                ours.estimates = replace(causal.estimates, **{name: getattr(ours.estimates, name) for name in names})
                ours.step, ours.reasons, ours.time_to = causal.step, causal.reasons, causal.time_to
                if self._job.limit:
                    ours.alarm = self._alarms[ours.stream].filter(ours.estimates, ours.times)
        return Filtered(records, batch.origin)

    def _keep(self, batches: Iterable[Batch]) -> None:
        self._progress.begin("Reading")
        for batch in batches:
            self._check_stop()
            self._batches.add(batch)
            self._progress.advance(len(batch.origin.rows), batch.origin.rows.progress)
            for readings in batch.readings:
                stream = self._streams.setdefault(
                    readings.stream, _Stream(readings.stream, len(readings.channels) or 1)
                )
                stream.count += len(readings.values)
                stream.timed |= readings.times is not None and bool(np.isfinite(readings.times).any())

    def _sort_by_stream(self) -> None:
        row = 0
        for stream in self._streams.values():
            stream.first, row = row, row + stream.count * stream.channels
        for batch in self._batches:
            self._check_stop()
            for readings in batch.readings:
                stream, count = self._streams[readings.stream], len(readings.values)
                given = np.zeros((count, stream.channels), GIVEN)
                given["raw"] = readings.values.reshape(given.shape)
                given["time"] = np.nan if readings.times is None else readings.times[:, None]
                given["rushed"] = False if readings.rushed is None else readings.rushed[:, None]
                self._given.write(stream.place(stream.advance(count)), given)

    def _smooth(self) -> None:
        self._progress.begin("Smoothing", "readings")
        pieces = [(stream, *span) for stream in self._streams.values() for span in spans(stream.count)]
        total, done = sum(stream.count for stream in self._streams.values()), 0
        pool = ThreadPoolExecutor(self._job.threads, "ktstream-smooth")
        try:
            for (stream, start, _), found in zip(pieces, pool.map(self._smooth_piece, pieces), strict=True):
                shared = OVERLAP if start else 0
                if shared:
                    before = _read(self._found, stream, start, shared)
                    found[:shared] = faded(before, found[:shared], self._job.options_of(stream.name).get("period"))
                self._found.write(stream.place(start), found)
                done += len(found) - shared
                self._progress.advance(len(found) - shared, done / total)
                self._check_stop()
        finally:
            pool.shutdown(cancel_futures=True)

    def _smooth_piece(self, piece: tuple[_Stream, int, int]) -> Table:
        stream, start, stop = piece
        self._check_stop()
        try:
            return smooth_piece(_read(self._given, stream, start, stop - start), self._job.options_of(stream.name))
        except ValueError as error:
            raise AdapterError(f"cannot smooth {stream.name!r}: {error}") from error

    def _again(self) -> Iterator[Batch]:
        for done, batch in enumerate(self._batches, 1):
            if self._stop.is_set():
                return
            batch.origin.rows.progress = done / len(self._batches)
            yield batch

    def _records(self, readings: Readings) -> Iterator[Records]:
        stream, count, unit = self._streams[readings.stream], len(readings.values), self._job.outlook.rate
        found = _read(self._found, stream, stream.advance(count), count)
        per = unit and (unit if stream.timed else "sample")
        columns = zip(readings.channels or (stream.name,), readings.values.reshape(found.shape).T, found.T, strict=True)
        for name, raw, part in columns:
            value, noise, rate = part["value"], part["noise"], part["rate"] * RATE_UNITS.get(per or "", 1)
            predicted, duplicate = np.full(count, np.nan), np.zeros(count, bool)
            out = Estimates(value, part["std"], predicted, value, part["outlier"], part["score"], duplicate, rate=rate)
            yield TracedRecords(
                name, raw, readings.times, readings.clock, out, float(noise[-1]), np.nan, None, noise, rate_per=per
            )

    def _check_stop(self) -> None:
        if self._stop.is_set():
            raise KeyboardInterrupt


def _read(spool: RowSpool, stream: _Stream, start: int, count: int) -> Table:
    return spool.read(stream.place(start), count * stream.channels).reshape(count, stream.channels)
