"""A file, opened and understood: the source of a replay."""

import threading
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path

import numpy as np

from ..errors import AdapterError
from ..pipeline import Batch
from .account import Account, listed
from .cells.arrays import Indices
from .choice.opening import open_table
from .meaning.layout import extend_layout, find_layout
from .meaning.sample import survey
from .readings.checks import warn_of_sentinels, warn_of_turns
from .readings.order import Order, arranged, find_order, gathered, interleaved
from .readings.streams import Parsed, Splitter, key_groups, parse
from .request import Request
from .sources.source import Source
from .tables.table import Rows, Table

BATCH_READINGS = 1 << 14  # trades the cost of a call to each filter against memory and the wait for a first result
_WORTH_A_CALL = 64  # readings of each stream; where there are many streams, a batch grows towards this
_MOST_GROWTH = 8  # times its usual size


class Recording:
    """Detects how to read the input, and says so. `path` is None for standard input.

    Opening blocks until there are rows to judge by, and so may `parsed`; setting `stop` ends the input.
    """

    def __init__(self, path: Path | None, request: Request, stop: threading.Event | None = None) -> None:
        self.account, self._request = Account(), request
        stop = stop or threading.Event()
        if path and request.baud:
            from .sources.port import Port

            self._source: Source = Port(path, request.baud, request.follow, stop, self.account)
        else:
            self._source = Source(path, request.follow, stop)
        self.name = self._source.name
        try:
            self._detect(open_table(self._source, request, self.account))
        except BaseException:
            self.close()
            if self.failure:  # which is why there was nothing to read
                raise AdapterError(self.failure) from None
            raise

    @property
    def live(self) -> bool:
        """Whether more may come at any time."""
        return self._source.live

    @property
    def failure(self) -> str:
        """Why the input ended too soon, as when a device is unplugged. What was read until then is good."""
        return self._source.failure

    def _detect(self, table: Table) -> None:
        request, account, hints = self._request, self.account, table.hints
        self._hints, self._successor = hints, table.successor
        account.say(f"Reading {self.name}: {table.form}")
        found = survey(table.rows, self.live)
        if found.sample is None:
            account.close()
            raise AdapterError(f"{self.name} has no rows of readings")
        self._blocks = found.rows
        self.layout = layout = find_layout(self.name, found.sample, found.whole, hints, request, account)
        for line in layout.describe(request.together):
            account.say(line)
        if self.live and not layout.keys and (words := [n for n, why in layout.unused.items() if why == "text"]):
            account.say(f"  if {listed(words)} tells sensors apart, name it with --key: a live source is judged early")
        # These rows are read again, so this trial must count neither faults nor days.
        trial = parse(found.sample, deepcopy(layout), request, Account(trial=True))
        warn_of_sentinels(trial.numbers, account)
        if not request.keys and not hints.exact:
            warn_of_turns(trial.numbers, key_groups(trial.rows, layout.keys)[1], account)
        self._row_size = _row_size(found.sample, list(layout.signals))
        self.order: Order = "forward"
        if trial.times is not None and not hints.exact:
            self.order = find_order(trial, layout, hints.turned)
        if self.live and (self.order == "unsorted" or request.follow or len(trial.rows) < 100):
            self.order = "forward"  # waiting for the end of what may never end takes better evidence
        if self.order != "forward":
            account.say(f"  order: {self.order}; held in memory and filtered oldest first")
        self._follows_on = bool(layout.keys) and not hints.exact and _series_follow_on(trial, self.order)
        self._splitter = Splitter(layout, hints, request, account)
        account.live = self.live

    def close(self) -> None:
        """Release the input."""
        self._source.close()

    def parsed(self, readings: int = BATCH_READINGS, merge: bool = False) -> Iterator[Parsed]:
        """Yield the rows in the order to filter them, in pieces of about so many readings.

        With `merge`, series that the file holds one after another are interleaved by time.
        """
        blocks = self._parse_blocks(readings)
        merge = merge and self._follows_on and not self.live
        if self.order == "forward" and not merge:
            for block in blocks:
                yield from self._pieces(block, np.arange(len(block.rows)), readings)
        elif (whole := gathered(blocks)) and whole.times is not None:
            places = arranged(whole.times, self.order)
            if merge:
                places = interleaved(whole.times, key_groups(whole.rows, self.layout.keys)[1], places)
            for done, piece in enumerate(self._pieces(whole, places, readings)):
                piece.rows.progress = min(1.0, (done + 1) * len(piece.rows) / len(whole.rows))
                yield piece

    def batch(self, parsed: Parsed) -> Batch:
        """Split the next rows into streams."""
        return self._splitter.batch(parsed)

    def _parse_blocks(self, readings: int) -> Iterator[Parsed]:
        for rows in self._blocks if self.live else self._joined_blocks(readings):
            extend_layout(self.layout, rows, self._hints, self._request, self.account)
            yield parse(rows, self.layout, self._request, self.account)
        if self._successor and (table := self._successor()):
            self.account.warn("the first lines were not like those that follow, which are now read on their own terms")
            self._detect(table)
            yield from self._parse_blocks(readings)

    def _joined_blocks(self, readings: int) -> Iterator[Rows]:
        """Join as many blocks as fit in a batch."""
        waiting: list[Rows] = []
        for rows in self._blocks:
            if waiting and sum(map(len, [*waiting, rows])) > self._batch_rows(readings):
                yield Rows.concatenate(waiting)
                waiting = []
            waiting.append(rows)
        if waiting:
            yield Rows.concatenate(waiting)

    def _batch_rows(self, readings: int) -> int:
        streams = max(len(self._splitter.streams), len(self.layout.signals))
        return max(1, int(min(max(readings, _WORTH_A_CALL * streams), _MOST_GROWTH * readings) / self._row_size))

    def _pieces(self, block: Parsed, places: Indices, readings: int) -> Iterator[Parsed]:
        count = -(-len(places) // self._batch_rows(readings))
        for piece in np.array_split(places, count) if count else ():
            yield block.take(piece)


def _row_size(sample: Rows, signals: list[str]) -> float:
    """Count the readings in a usual row. A field that a row does not have still takes a little room."""
    absent = sum(int(sample[name].null_count) for name in signals) / len(sample)
    return max(1.0, len(signals) - 0.95 * absent)


def _series_follow_on(trial: Parsed, order: Order) -> bool:
    steps = np.diff([] if trial.times is None else trial.times[np.isfinite(trial.times)])
    return bool((steps > 0 if order == "newest first" else steps < 0).any())
