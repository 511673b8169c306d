"""The sink that writes results, on a thread of its own so that a slow reader never stalls the event loop."""

import asyncio
from collections.abc import Sequence
from typing import BinaryIO

from ..files.writers import Writer
from ..files.writers.future import Future
from ..files.writers.results import Results
from ..pipeline import Filtered
from .lag import Aligner
from .stage import Tailed


class Output:
    """Writes each batch as soon as its rows are complete."""

    def __init__(self, file: BinaryIO, writer: Writer, lag: int, live: bool, health: bool) -> None:
        self._file, self._writer, self._health = file, writer, health
        self._aligner = Aligner(lag, live) if lag else None

    async def write(self, batch: Filtered) -> None:
        """Write a batch."""
        await asyncio.to_thread(self._write, batch)

    def _write(self, batch: Filtered) -> None:
        results = Results.of(batch, smoothed=self._aligner is not None, health=self._health)
        ready = iter([results])
        if self._aligner and isinstance(batch, Tailed):
            ready = self._aligner.add(results, [r.estimates.duplicate for r in batch.records], batch.tails or [])
        for part in ready:
            self._writer.write(part)
        self._file.flush()

    def finish(self, futures: Sequence[Future]) -> None:
        """Write the rows that were held back, the forecasts and the end of the file."""
        for part in self._aligner.finish() if self._aligner else ():
            self._writer.write(part)
        self._writer.close(futures)
        self._file.flush()
