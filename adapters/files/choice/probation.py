"""Lets a live source's format be chosen again.

Its first line is answered at once, and may be a board's start-up message, or torn.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..account import Account
from ..lines.text import Chunk, Text
from ..tables.table import Rows, Table

_TRUSTED_ROWS = 20  # after so many, lines that do not fit are faults and no longer evidence
_CONVINCING_ROWS = 3
_MOST_HELD = 200


class Probation:
    """Watches the lines since the last row. If another reading makes more of them, the table ends and that follows."""

    def __init__(self, text: Text, recognise: Callable[[Text], Table | None]) -> None:
        self._text, self._recognise = text, recognise
        self._used: list[int] = []
        self._held: list[tuple[int, str]] = []
        self._better: Chunk | None = None

    def table(self) -> Table | None:
        """Recognise the text."""
        if table := self._recognise(replace(self._text, rest=self._watched())):
            table.rows, table.successor = self._noted(table.rows), self._successor
        return table

    def _noted(self, blocks: Iterator[Rows]) -> Iterator[Rows]:
        for rows in blocks:
            if len(self._used) < _TRUSTED_ROWS:
                self._used += rows.lines.tolist()
            yield rows

    def _watched(self) -> Iterator[Chunk]:
        # A reader asks for the next chunk only once it has given the rows of the last.
        chunk: Chunk | None = self._text.head
        while chunk and not self._is_outdone(chunk):
            if chunk := next(self._text.rest, None):
                yield chunk

    def _is_outdone(self, chunk: Chunk) -> bool:
        if len(self._used) >= _TRUSTED_ROWS:
            return False
        last = max(self._used, default=0)
        self._held = [pair for pair in (*self._held, *chunk.numbered()) if pair[0] > last][-_MOST_HELD:]
        if len(self._held) < _CONVINCING_ROWS:
            return False
        head = Chunk("".join(f"{line}\n" for _, line in self._held), self._held[0][0])
        trial = self._recognise(replace(self._text, head=head, rest=iter(()), account=Account(trial=True)))
        if trial and sum(map(len, trial.rows)) >= max(_CONVINCING_ROWS, len(self._used) + 1):
            self._better = head
        return self._better is not None

    def _successor(self) -> Table | None:
        if not self._better:
            return None
        self._text.account.take_back(self._better.first)
        return Probation(replace(self._text, head=self._better), self._recognise).table()
