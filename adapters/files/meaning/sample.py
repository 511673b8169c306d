"""Draws a sample from all over a file before its first row is filtered.

The top of a file is a poor guide: it may hold one series of many, or only the first twelve days of a month.
"""

import pickle
import tempfile
from collections.abc import Iterator
from itertools import chain
from typing import IO, NamedTuple

import numpy as np

from ..cells.arrays import matches
from ..tables.table import Rows

SURVEY_BYTES = 1 << 27  # of parsed cells, which take about a second; a longer file is judged by this much
_SAMPLE_CELLS = 150_000
_LEAST_RUN = 8  # consecutive rows, so that steps in time show
_IN_MEMORY_BYTES = 1 << 21


class Survey(NamedTuple):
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
    sampler, count = _Sampler(), 0
    while spool.tell() <= SURVEY_BYTES and (block := next(blocks, None)):
        sampler.add(block)
        pickle.dump(block, spool)
        count += 1
    return Survey(sampler.sample(), spool.tell() <= SURVEY_BYTES, chain(_unspool(spool, count), blocks))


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


def _unspool(spool: IO[bytes], count: int) -> Iterator[Rows]:
    with spool:
        spool.seek(0)
        yield from (pickle.load(spool) for _ in range(count))  # the file has no name, so only this run wrote to it
