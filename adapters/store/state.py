"""Loading and saving filters, for whoever holds the folder's lock."""

import hashlib
import logging
import math
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from .database import StoreError, connect, explained, lock, transaction

if TYPE_CHECKING:
    from ktstream import KalmanTakens

    from ..pipeline import Clock

KEPT_ENTRIES = 1000  # outlast a snapshot, to recognise repeats and to warm up a filter that must start again
_ROWS_A_STATEMENT = 40  # each smaller count makes another statement for SQLite to keep
_ID = "(SELECT id FROM streams WHERE name = ?)"
_UNUSED_ID = "SELECT 1 + max((SELECT coalesce(max(id), 0) FROM streams), coalesce(max(stream), 0)) FROM snapshots"

log = logging.getLogger("ktstream.store")


class Entry(NamedTuple):
    """A reading in the journal. Its time came from the payload or from its arrival, perhaps in a rush.

    The daemon itself adds ticks in hold mode, and repeats of a lone report.
    """

    time: float
    value: float
    clock: "Clock"
    source: Literal["payload", "arrival", "rush", "tick", "repeat"]
    arrived: float

    @property
    def is_own(self) -> bool:
        """Whether the daemon made it."""
        return self.source in ("tick", "repeat")

    @property
    def is_untimed(self) -> bool:
        """Whether the filter takes it as the next step, and is not told its time."""
        return self.source in ("rush", "repeat")


class StateStore:
    """A state folder, locked while this context is open. Any thread may use it, one at a time.

    Every method raises `StoreError` when the disk fails it, and then has changed nothing.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder)
        self._ends: dict[str, tuple[int, int]] = {}  # what `_end_of` would find

    def __enter__(self) -> Self:
        with explained(self.folder), ExitStack() as opened:
            self.folder.mkdir(parents=True, exist_ok=True)
            opened.enter_context(closing(lock(self.folder)))
            self.database = opened.enter_context(closing(connect(self.folder)))
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._opened.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Group writes, so that all of them last or none."""
        try:
            with transaction(self.database, self.folder):
                yield
        except BaseException:
            self._ends.clear()
            raise

    def query(self, sql: str, *parameters: object) -> list[Any]:
        """Run one statement and return its rows."""
        with explained(self.folder):
            return self.database.execute(sql, parameters).fetchall()

    def load(self, stream: str, options: Mapping[str, Any]) -> "KalmanTakens":
        """Return a stream's filter as it was left, or a new one.

        A snapshot that is damaged, or whose history does not hold under `options`, is set aside with a warning. The
        stream then starts again from the readings that its journal still holds.
        """
        from ktstream import KalmanTakens

        model, position = self._from_snapshot(stream, KalmanTakens(**options))
        if entries := self._entries("AND position > ? ORDER BY position", stream, position):
            times = [math.nan if entry.is_untimed else entry.time for entry in entries]
            model.filter([entry.value for entry in entries], times)
        return model

    def _from_snapshot(self, stream: str, new: "KalmanTakens") -> tuple["KalmanTakens", int]:
        from ktstream import StateError
        from ktstream._filter import reconfigured

        try:
            rows = self.query(f"SELECT position, CAST(data AS BLOB) FROM snapshots WHERE stream = {_ID}", stream)
        except StoreError as error:
            if not error.damaged:
                raise
            self._abandon_snapshot(stream)
            return new, 0
        if not rows:
            return new, 0
        position, data = rows[0]
        try:
            stored = new.from_bytes(data)
        except StateError as error:
            self._set_aside(stream, data, "damaged", str(error))
            return new, 0
        was = stored.options
        if changes := [f"{name} {was[name]}, not {now}" for name, now in new.options.items() if was[name] != now]:
            if (kept := reconfigured(stored, new.options)) is not None:
                return kept, position
            self._set_aside(stream, data, "old-settings", f"its filter was saved with {'; '.join(changes)}")
            return new, 0
        return stored, position

    def _set_aside(self, stream: str, data: bytes, kind: str, why: str) -> None:
        legible = re.sub(r"[^A-Za-z0-9]+", "-", stream)[-60:].strip("-")
        path = self.folder / "set-aside" / f"{legible}-{hashlib.sha256(stream.encode()).hexdigest()[:8]}.{kind}"
        with self.transaction():
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(data)
            self.query(f"DELETE FROM snapshots WHERE stream = {_ID}", stream)
        log.warning("%s: %s. The stream starts again; its snapshot is set aside as %s", stream, why, path)

    def _abandon_snapshot(self, stream: str) -> None:
        """SQLite can neither read nor delete a row whose pages are ruined, so move the stream to another id."""
        with self.transaction():
            self._ends.pop(stream, None)
            ((number,),) = self.query(_UNUSED_ID)
            self.query(f"UPDATE journal SET stream = ? WHERE stream = {_ID}", number, stream)
            self.query("UPDATE streams SET id = ? WHERE name = ?", number, stream)
        log.warning("%s: its snapshot is damaged on disk. The stream starts again; check the disk", stream)

    def save(self, filters: Mapping[str, "KalmanTakens"]) -> None:
        """Take snapshots, and trim the journals that they replace. Each filter must have seen all of its journal."""
        with self.transaction():
            for stream, model in filters.items():
                number, position = self._end_of(stream)
                snapshot = (number, position, time.time(), model.to_bytes())
                self.query("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?, ?)", *snapshot)
                self.query("DELETE FROM journal WHERE stream = ? AND position <= ?", number, position - KEPT_ENTRIES)

    def append(self, entries: Iterable[tuple[str, Sequence[Entry]]]) -> None:
        """Add readings to their streams' journals. Call it inside `transaction`."""
        rows = []
        for stream, added in entries:
            number, last = self._end_of(stream)
            rows += [(number, position, *entry) for position, entry in enumerate(added, last + 1)]
            self._ends[stream] = (number, last + len(added))
        self.insert("journal", rows)

    def insert(self, table: str, rows: Sequence[Sequence[object]]) -> None:
        """Add rows, many to a statement: `executemany` would give up Python's lock for each."""
        for first in range(0, len(rows), _ROWS_A_STATEMENT):
            some = rows[first : first + _ROWS_A_STATEMENT]
            places = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
            self.database.execute(f"INSERT INTO {table} VALUES {places}", list(chain.from_iterable(some)))

    def _end_of(self, stream: str) -> tuple[int, int]:
        """Return a stream's id, making one if it is new, and the position of its last entry."""
        if end := self._ends.get(stream):
            return end
        sql = "SELECT id, (SELECT max(position) FROM journal WHERE stream = id) FROM streams WHERE name = ?"
        if row := self.database.execute(sql, (stream,)).fetchone():
            return row[0], row[1] or 0
        return self.database.execute(f"INSERT INTO streams VALUES (({_UNUSED_ID}), ?)", (stream,)).lastrowid or 0, 0

    def names(self) -> list[str]:
        """Every stream in the store."""
        return [name for (name,) in self.query("SELECT name FROM streams ORDER BY name")]

    def lately_fed(self, seconds: float) -> list[str]:
        """The streams that were fed within so long of the last one to be, in that order."""
        journaled = "SELECT arrived FROM journal WHERE stream = id ORDER BY position DESC LIMIT 1"
        saved = "SELECT saved FROM snapshots WHERE stream = id"
        rows = self.query(f"SELECT name, coalesce(({journaled}), ({saved}), 0) AS fed FROM streams ORDER BY fed")
        return [name for name, fed in rows if fed >= rows[-1][1] - seconds]

    def recent(self, stream: str, count: int = KEPT_ENTRIES) -> list[Entry]:
        """The last entries of a stream's journal, oldest first."""
        return self._entries("ORDER BY position DESC LIMIT ?", stream, count)[::-1]

    def _entries(self, which: str, stream: str, bound: int) -> list[Entry]:
        sql = f"SELECT time, value, clock, source, arrived FROM journal WHERE stream = {_ID} {which}"
        rows = self.query(sql, stream, bound)
        return [Entry(when, math.nan if value is None else value, *rest) for when, value, *rest in rows]

    def unsaved(self, stream: str) -> int:
        """How many entries a stream's journal has gained since its snapshot."""
        saved = "coalesce((SELECT position FROM snapshots WHERE stream = id), 0)"
        sql = f"SELECT (SELECT max(position) FROM journal WHERE stream = id) - {saved} FROM streams WHERE name = ?"
        return next((count or 0 for (count,) in self.query(sql, stream)), 0)

    def forget(self, stream: str) -> None:
        """Remove all that is stored of one stream. Call it inside `transaction`."""
        self._ends.pop(stream, None)
        self.query(f"DELETE FROM journal WHERE stream = {_ID}", stream)
        self.query(f"DELETE FROM snapshots WHERE stream = {_ID}", stream)
        self.query("DELETE FROM streams WHERE name = ?", stream)
