"""Draws a sample from all over a file before its first row is filtered.

The top of a file is a poor guide: it may hold one series of many, or only the first twelve days of a month.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import IO

import numpy as np
import pyarrow as pa

from ..cells.arrays import from_numpy, integers, matches
from ..tables.table import Rows

SURVEY_BYTES = 1 << 27  # of parsed cells, which take about a second; a longer file is judged by this much
_SAMPLE_CELLS = 150_000
_LEAST_RUN = 8  # consecutive rows, so that steps in time show
_IN_MEMORY_BYTES = 1 << 21


@dataclass
class Survey:
    """A sample in file order, whether it was drawn from the whole input, and all the rows from the top again."""

    sample: Rows | None
    whole: bool
    rows: Iterator[Rows]


def survey(blocks: Iterator[Rows], live: bool) -> Survey:
    """Look ahead through the blocks; on a live source, only at the first."""
    blocks = filter(len, blocks)
    if live:
        first = next(blocks, None)
        return Survey(first, False, chain([first] if first else [], blocks))
    # Parsed rows wait on disk: that keeps memory flat, and spares a second parse of slow formats.
    spool = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115  (closed by _unspool)
    progress: list[float] = []
    sampler, whole = _Sampler(), True
    for block in blocks:
        sampler.add(block)
        _spool(block, spool)
        progress.append(block.progress)
        if spool.tell() > SURVEY_BYTES:
            whole = False
            break
    if not progress:
        spool.close()
    return Survey(sampler.sample(), whole, chain(_unspool(spool, progress), blocks))


class _Sampler:
    """Keeps the first rows of every block, and halves their number whenever there are too many."""

    def __init__(self) -> None:
        self._runs: list[Rows] = []
        self._length = _SAMPLE_CELLS
        self._has_digits: set[str] = set()

    def add(self, block: Rows) -> None:
        # A column that is seldom filled is sampled where it first is.
        firsts = {0}
        for name in block.columns.keys() - self._has_digits:
            if (digits := matches(block[name], r"\d")).any():
                self._has_digits.add(name)
                firsts.add(int(digits.argmax()))
        starts = sorted(firsts)
        for start, end in zip(starts, [*starts[1:], len(block)], strict=True):
            self._runs.append(block.take(np.arange(start, min(end, start + self._length))))
        while self._length > _LEAST_RUN and sum(len(run) * len(run.columns) for run in self._runs) > _SAMPLE_CELLS:
            self._length //= 2
            self._runs = [run.take(np.arange(min(len(run), self._length))) for run in self._runs]

    def sample(self) -> Rows | None:
        return Rows.concatenate(self._runs) if self._runs else None


def _spool(block: Rows, spool: IO[bytes]) -> None:
    batch = pa.RecordBatch.from_arrays([from_numpy(block.lines), *block.columns.values()], ["", *block.columns])
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    data = sink.getvalue()
    spool.write(len(data).to_bytes(8))
    spool.write(data)


def _unspool(spool: IO[bytes], progress: list[float]) -> Iterator[Rows]:
    if not progress:
        return
    with spool:
        spool.seek(0)
        for share in progress:
            batch = pa.ipc.open_stream(spool.read(int.from_bytes(spool.read(8)))).read_next_batch()
            lines, *columns = batch.columns
            yield Rows(dict(zip(batch.schema.names[1:], columns, strict=True)), integers(lines), share)
