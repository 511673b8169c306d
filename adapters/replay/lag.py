"""Holds rows back until their smoothed values are known, `lag` readings later."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..files.cells.arrays import Flags, Floats, Indices
from ..files.writers.results import Results

# A stream that ends or falls silent would hold every later row for ever. So beyond these many waiting readings, the
# oldest go out with their present estimates, which are final anyway if that stream never comes back.
_MOST_HELD = 50_000
_MOST_HELD_LIVE = 1000
_TURNS = 10  # times the readings that wait when all streams take turns


@dataclass(slots=True)
class _Held:
    results: Results
    final: Flags
    written: int = 0  # rows


@dataclass(slots=True)
class _Stream:
    """`count` is of readings on which the filter advanced. `open` has, for each block, readings and their counts."""

    count: int = 0
    open: list[tuple[_Held, Indices, Indices]] = field(default_factory=list)


class Aligner:
    """Moves each smoothed value back to the reading that it describes."""

    def __init__(self, lag: int, live: bool) -> None:
        self._lag, self._least = lag, _MOST_HELD_LIVE if live else _MOST_HELD
        self._held: deque[_Held] = deque()
        self._streams: dict[str, _Stream] = {}

    def add(self, results: Results, duplicates: list[Flags], tails: list[Floats]) -> Iterator[Results]:
        """Take the next block, and yield the rows that are now complete."""
        held = _Held(results, np.zeros(len(results.row), bool))
        self._held.append(held)
        by_record = np.argsort(results.record, kind="stable")
        places = np.split(by_record, np.cumsum([len(flags) for flags in duplicates]))
        for name, readings, duplicate, tail in zip(results.streams, places, duplicates, tails, strict=False):
            self._settle(self._streams.setdefault(name, _Stream()), held, readings, ~duplicate, tail)
        return self._release(max(self._least, _TURNS * self._lag * len(self._streams)))

    def finish(self) -> Iterator[Results]:
        """Yield the remaining rows."""
        for held in self._held:
            yield held.results.between(held.written, held.results.stop)
        self._held.clear()

    def _settle(self, stream: _Stream, held: _Held, readings: Indices, advanced: Flags, tail: Floats) -> None:
        late = held.results.fields["smoothed"][readings[advanced]]
        # Estimates for every reading from `lag` before this block to its end.
        known = np.concatenate([late, np.full(self._lag - len(tail), np.nan), tail])
        first = stream.count - self._lag
        stream.open.append((held, readings, stream.count + np.cumsum(advanced) - 1))
        stream.count += len(late)
        still_open = []
        for block, places, counts in stream.open:
            block.results.fields["smoothed"][places] = known[counts - first]
            final = counts < stream.count - self._lag
            block.final[places[final]] = True
            if not final.all() and block.written < block.results.stop:
                still_open.append((block, places[~final], counts[~final]))
        stream.open = still_open

    def _release(self, most: int) -> Iterator[Results]:
        waiting = sum(len(held.final) for held in self._held)
        while self._held:
            held = self._held[0]
            results, waiting = held.results, waiting - len(held.final)
            complete = held.final.all() or waiting > most
            stop = results.stop if complete else int(results.row[held.final.argmin()])
            if stop > held.written:
                yield results.between(held.written, stop)
                held.written = stop
            if not complete:
                return
            self._held.popleft()
