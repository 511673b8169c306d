"""A file, opened and understood: the source of a replay."""

import threading
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path

import numpy as np

from ..errors import AdapterError
from ..pipeline import Batch
from .account import Account, listed
from .arrays import Indices
from .checks import StepsBack, warn_of_sentinels
from .formats import open_table
from .layout import extend_layout, find_layout
from .order import Order, arranged, find_order, gathered, interleaved
from .request import Request
from .source import Source
from .streams import Parsed, Splitter, key_groups, parse
from .survey import survey
from .table import Table

BATCH_READINGS = 1 << 14  # trades the cost of a call to each filter against memory and the wait for a first result


class Recording:
    """Detects how to read the input, and says so. `path` is None for standard input.

    Opening blocks until there are rows to judge by, and so may `parsed`; setting `stop` ends the input.
    """

    def __init__(self, path: Path | None, request: Request, stop: threading.Event | None = None) -> None:
        self.account, self._request = Account(), request
        self._source = Source(path, request.follow, stop or threading.Event())
        self.name = self._source.name
        try:
            self._detect(open_table(self._source, request, self.account))
        except BaseException:
            self.close()
            raise

    @property
    def live(self) -> bool:
        """Whether more may come at any time."""
        return self._source.live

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
        trial = parse(found.sample, deepcopy(layout), request, Account())
        warn_of_sentinels(trial.numbers, account)
        self.order: Order = "forward"
        if trial.times is not None and not hints.exact:
            self.order = find_order(trial.rows, trial.times, layout)
        if self.live and (self.order == "unsorted" or request.follow or len(trial.rows) < 100):
            self.order = "forward"  # waiting for the end of what may never end takes better evidence
        if self.order != "forward":
            account.say(f"  order: {self.order}; held in memory and filtered oldest first")
        self._follows_on = (
            trial.times is not None and bool(layout.keys) and not hints.exact and _series_follow_on(trial, self.order)
        )
        self._splitter, self._steps_back = Splitter(layout, hints, request, account), StepsBack(account)
        account.live = self.live

    def close(self) -> None:
        """Release the input."""
        self._source.close()

    def parsed(self, readings: int = BATCH_READINGS, merge: bool = False) -> Iterator[Parsed]:
        """Yield the rows in the order to filter them, in pieces of about so many readings.

        With `merge`, series that the file holds one after another are interleaved by time.
        """
        blocks = self._parse_blocks()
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
        batch = self._splitter.batch(parsed)
        self._steps_back.check(batch)
        return batch

    def _parse_blocks(self) -> Iterator[Parsed]:
        for rows in self._blocks:
            extend_layout(self.layout, rows, self._hints, self._request, self.account)
            yield parse(rows, self.layout, self._request, self.account)
        if self._successor and (table := self._successor()):
            self.account.warn("the first lines were not like those that follow, which are now read on their own terms")
            self._detect(table)
            yield from self._parse_blocks()

    def _pieces(self, block: Parsed, places: Indices, readings: int) -> Iterator[Parsed]:
        width = 1 if self._hints.sparse else min(len(block.numbers), 64)
        count = -(-len(places) * width // readings)
        for piece in np.array_split(places, min(count, len(places))) if len(places) else ():
            yield block.take(piece)


def _series_follow_on(trial: Parsed, order: Order) -> bool:
    assert trial.times is not None
    steps = np.diff(trial.times[np.isfinite(trial.times)])
    return bool((steps > 0 if order == "newest first" else steps < 0).any())
