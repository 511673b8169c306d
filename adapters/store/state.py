"""Loading and saving filters, for whoever holds the folder's lock."""

import hashlib
import logging
import math
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from . import tables
from .batches import Batch, Entry, Run, entries_from
from .database import StoreError, connect, explained, lock, transaction
from .log import BatchLog, merged, read_log
from .tables import STREAM_ID, UNUSED_ID

if TYPE_CHECKING:
    from ktstream import KalmanTakens

KEPT_ENTRIES = 1000  # outlast a snapshot, to recognise repeats and to warm up a filter that must start again
# The database takes the log in at either bound. Higher ones would spare the disk, but hold readings up for longer.
LOG_ENTRIES, LOG_BYTES = 40_000, 8 << 20

log = logging.getLogger("ktstream.store")


class StateStore:
    """A state folder, locked while this context is open. Any thread may use it, one at a time.

    Batches go to a log, and from time to time the database absorbs all that the log holds. Every method raises
    `StoreError` when the disk fails it, and then has changed nothing.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder)
        self._logged, self._logged_entries = Batch(), 0

    def __enter__(self) -> Self:
        with explained(self.folder), ExitStack() as opened:
            self.folder.mkdir(parents=True, exist_ok=True)
            opened.enter_context(closing(lock(self.folder)))
            self._database = opened.enter_context(closing(connect(self.folder)))
            self._log = opened.enter_context(closing(BatchLog(self.folder)))
            self._absorb(merged(read_log(self.folder), tables.log_key(self._database)))
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._opened, suppress(StoreError):  # the next start reads the log instead
            self._catch_up()

    def run_of(self, stream: str, entries: Sequence[Entry]) -> Run:
        """Place entries at the end of a stream's journal."""
        if logged := self._logged.runs.get(stream):
            return Run(logged.end, list(entries))
        with explained(self.folder):
            return Run(tables.last_position(self._database, stream), list(entries))

    def commit(self, batch: Batch) -> None:
        """Store a batch, at the cost of a few bytes appended to a file."""
        if self._logged_entries >= LOG_ENTRIES or self._log.size >= LOG_BYTES:
            self._catch_up()
        with explained(self.folder):
            self._log.append(batch)
        self._logged.add(batch)
        self._logged_entries += sum(len(run.entries) for run in batch.runs.values())

    def _catch_up(self) -> None:
        if self._log.size:
            self._absorb(self._logged)

    def _absorb(self, logged: Batch) -> None:
        with transaction(self._database, self.folder, synced=True):
            tables.write_batch(self._database, logged)
            key = tables.change_log_key(self._database)
        self._log.restart(key)
        self._logged, self._logged_entries = Batch(), 0

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Group writes to the database, so that all of them last or none. It absorbs the log first, so keep it rare."""
        self._catch_up()
        with transaction(self._database, self.folder, synced=True):
            yield

    def query(self, sql: str, *parameters: object) -> list[Any]:
        """Run one statement and return its rows. The database absorbs the log first, so keep it rare."""
        self._catch_up()
        return self.query_database(sql, *parameters)

    def query_database(self, sql: str, *parameters: object) -> list[Any]:
        """Like `query`, for a statement that has no need of what is in the log."""
        with explained(self.folder):
            return self._database.execute(sql, parameters).fetchall()

    def load(self, stream: str, options: Mapping[str, Any]) -> "KalmanTakens":
        """Return a stream's filter as it was left, or a new one.

        A snapshot that is damaged, or whose history does not hold under `options`, is set aside with a warning. The
        stream then starts again from the readings that its journal still holds.
        """
        from ktstream import KalmanTakens

        model, position = self._from_snapshot(stream, KalmanTakens(**options))
        if entries := self._entries_after(stream, position):
            times = [math.nan if entry.is_untimed else entry.time for entry in entries]
            model.filter([entry.value for entry in entries], times)
        return model

    def _from_snapshot(self, stream: str, new: "KalmanTakens") -> tuple["KalmanTakens", int]:
        from ktstream import StateError
        from ktstream._for_adapters import reconfigured

        try:
            sql = f"SELECT position, CAST(data AS BLOB) FROM snapshots WHERE stream = {STREAM_ID}"
            rows = self.query_database(sql, stream)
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

    def restart(self, stream: str, data: bytes, why: str) -> None:
        """Set aside a filter that has gone wrong, and forget its journal too, which would lead to the same fault."""
        self._set_aside(stream, data, "failed", why, keep_journal=False)

    def _set_aside(self, stream: str, data: bytes, kind: str, why: str, keep_journal: bool = True) -> None:
        legible = re.sub(r"[^A-Za-z0-9]+", "-", stream)[-60:].strip("-")
        path = self.folder / "set-aside" / f"{legible}-{hashlib.sha256(stream.encode()).hexdigest()[:8]}.{kind}"
        with self.transaction():
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(data)
            self.query(f"DELETE FROM snapshots WHERE stream = {STREAM_ID}", stream)
            if not keep_journal:
                self.query(f"DELETE FROM journal WHERE stream = {STREAM_ID}", stream)
        log.warning("%s: %s. The stream starts again; its snapshot is set aside as %s", stream, why, path)

    def _abandon_snapshot(self, stream: str) -> None:
        """SQLite can neither read nor delete a row whose pages are ruined, so move the stream to another id."""
        with self.transaction():
            ((number,),) = self.query(UNUSED_ID)
            self.query(f"UPDATE journal SET stream = ? WHERE stream = {STREAM_ID}", number, stream)
            self.query("UPDATE streams SET id = ? WHERE name = ?", number, stream)
        log.warning("%s: its snapshot is damaged on disk. The stream starts again; check the disk", stream)

    def save(self, filters: Mapping[str, "KalmanTakens"]) -> None:
        """Take snapshots, and trim the journals that they replace. Each filter must have seen all of its journal."""
        with transaction(self._database, self.folder):
            for stream, model in filters.items():
                run = self._logged.runs.get(stream) or self.run_of(stream, [])
                tables.write_run(self._database, stream, run)
                number = tables.stream_id(self._database, stream)
                snapshot = (number, run.end, time.time(), model.to_bytes())
                self._database.execute("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?, ?)", snapshot)
                trim = "DELETE FROM journal WHERE stream = ? AND position <= ?"
                self._database.execute(trim, (number, run.end - KEPT_ENTRIES))
        for stream in filters:
            self._logged.runs.pop(stream, None)

    def append(self, entries: Iterable[tuple[str, Sequence[Entry]]]) -> None:
        """Add readings to their streams' journals. Call it inside `transaction`."""
        for stream, added in entries:
            tables.write_run(self._database, stream, self.run_of(stream, added))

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
        return self._entries_after(stream, self.run_of(stream, []).end - count)

    def _entries_after(self, stream: str, position: int) -> list[Entry]:
        columns = "time, value, clock, source, arrived"
        sql = f"SELECT {columns} FROM journal WHERE stream = {STREAM_ID} AND position > ? ORDER BY position"
        entries = entries_from(self.query_database(sql, stream, position))
        if logged := self._logged.runs.get(stream):
            entries += logged.entries[max(position - logged.after, 0) :]
        return entries

    def has_snapshot(self, stream: str) -> bool:
        """Whether a filter was ever saved for the stream, by a daemon or by a replay."""
        return bool(self.query_database(f"SELECT 1 FROM snapshots WHERE stream = {STREAM_ID}", stream))

    def unsaved(self, stream: str) -> int:
        """How many entries a stream's journal has gained since its snapshot."""
        saved = self.query_database(f"SELECT position FROM snapshots WHERE stream = {STREAM_ID}", stream)
        return self.run_of(stream, []).end - (int(saved[0][0]) if saved else 0)

    def forget(self, stream: str) -> None:
        """Remove all that is stored of one stream. Call it inside `transaction`."""
        self.query(f"DELETE FROM journal WHERE stream = {STREAM_ID}", stream)
        self.query(f"DELETE FROM snapshots WHERE stream = {STREAM_ID}", stream)
        self.query("DELETE FROM streams WHERE name = ?", stream)
