"""Filters a batch's streams side by side. Each has its own filter, so the results are those of one thread."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ktstream import Alarm, Forecast, KalmanTakens

from ..errors import AdapterError
from ..files.cells.arrays import Floats
from ..pipeline import Batch, FilterBank, Filtered, Readings, Records
from .job import Job

_WORTH_A_THREAD = 8  # readings of a stream; handing over fewer costs more than filtering them


@dataclass(slots=True)
class Tailed(Filtered):
    """With a lag, also each record's `smoothed_tail`, taken before its filter moved on to the next batch."""

    tails: list[Floats] | None = None


class Stage:
    """The pipeline's stage for a replay."""

    def __init__(self, job: Job, open_filter: Callable[[str], KalmanTakens]) -> None:
        self._open_filter, self._lag, self._threads = open_filter, job.options.get("lag", 0), job.threads
        self._outlook, self._limit = job.outlook, job.limit
        self._channels: dict[str, tuple[str, ...]] = {}
        self._pool = ThreadPoolExecutor(self._threads, "ktstream-stream")
        bank = FilterBank(open_filter, job.outlook.horizon, job.outlook.rate)
        self.filters, self._alarms, self._process = bank.filters, bank.alarms, bank.process
        if job.report:
            from ..web.noise import NoiseTracer

            self._process = NoiseTracer(bank).process

    def __call__(self, batch: Batch) -> Filtered:
        """Filter a batch."""
        for readings in batch.readings:  # here, since the state store serves one thread at a time
            if readings.stream not in self.filters:
                self.filters[readings.stream] = self._open_filter(readings.stream)
                self._channels[readings.stream] = readings.channels or (readings.stream,)
                if self._limit:
                    self._alarms[readings.stream] = Alarm(**self._limit)
        total = sum(readings.values.size for readings in batch.readings)
        shared = self._threads > 1 and len(batch.readings) > 1 and total >= _WORTH_A_THREAD * len(batch.readings)
        found = list((self._pool.map if shared else map)(self._filter, batch.readings))
        tails = [tail for readings in batch.readings for tail in self._tails(readings)] if self._lag else None
        return Tailed([record for records in found for record in records], batch.origin, tails)

    def _filter(self, readings: Readings) -> list[Records]:
        try:
            return self._process(readings)
        except ValueError as error:
            raise AdapterError(f"cannot filter {readings.stream!r}: {error}") from error

    def _tails(self, readings: Readings) -> list[Floats]:
        tail = self.filters[readings.stream].smoothed_tail()
        return list(tail.reshape(-1, len(readings.channels) or 1).T)

    def forecasts(self) -> dict[str, Forecast]:
        """Return the long forecast, if one was asked for, of each stream whose filter has been told a time."""
        found, ahead, step = {}, self._outlook.ahead, self._outlook.step
        for name, model in self.filters.items() if ahead else ():
            try:
                whole = model.forecast(ahead or 0, step=step)
            except ValueError:
                continue
            means, stds = (part.reshape(len(part), -1).T.copy() for part in (whole.mean, whole.std))
            for stream, mean, std in zip(self._channels[name], means, stds, strict=True):
                found[stream] = Forecast(mean, std, whole.step)
        return found

    def close(self) -> None:
        """End the threads."""
        self._pool.shutdown(cancel_futures=True)
