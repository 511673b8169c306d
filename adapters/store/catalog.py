"""Listing and resetting streams, whether or not a daemon is running on the folder."""

import difflib
import json
import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import UsageError
from .batches import Batch
from .database import FolderInUseError, StoreError, explained, visit
from .log import merged, read_log
from .shelf import shelf_in
from .state import StateStore
from .tables import log_key

RESET_WAIT = 10.0  # seconds for a running daemon to carry out a reset; it looks every second
_POLL = 0.05

_LISTING = """
SELECT name, coalesce(last.position, 0), last.value, coalesce(last.arrived, saved)
FROM streams
LEFT JOIN snapshots ON snapshots.stream = id
LEFT JOIN journal AS last ON last.stream = id AND last.position = (
    SELECT position FROM journal WHERE stream = id AND source NOT IN ('tick', 'repeat')
    ORDER BY position DESC LIMIT 1
)
"""


class StreamInfo(NamedTuple):
    """A stored stream: how many updates daemons gave it, its last raw reading, and when it was last fed."""

    name: str
    updates: int
    last_raw: float | None
    last_seen: float | None


@contextmanager
def _visit(folder: Path) -> Iterator[sqlite3.Connection]:
    with explained(folder), closing(visit(folder)) as database:
        yield database


def _read(folder: Path, sql: str) -> tuple[list[Any], Batch]:
    """Return a statement's rows, and what the log adds to the database as they show it."""
    with _visit(folder) as database:
        # The log first: if a daemon absorbs it meanwhile, its key no longer matches and the database has it all.
        logged = read_log(folder)
        database.execute("BEGIN")
        rows, key = database.execute(sql).fetchall(), log_key(database)
    return rows, merged(logged, key)


def read_shelf(folder: Path, name: str) -> dict[str, Any]:
    """Return what a daemon's `Shelf` held at its last commit."""
    rows, logged = _read(folder, "SELECT name, value FROM notes")
    return shelf_in(dict(rows) | logged.notes, name)


def list_streams(folder: Path) -> list[StreamInfo]:
    """Describe every stream, by name."""
    rows, logged = _read(folder, _LISTING)
    found = {row[0]: StreamInfo(*row) for row in rows}
    for stream, run in logged.runs.items():
        info = found.setdefault(stream, StreamInfo(stream, 0, None, None))
        for position, entry in enumerate(run.entries, run.after + 1):
            if position > info.updates and not entry.is_own:
                found[stream] = StreamInfo(
                    stream, position, None if math.isnan(entry.value) else entry.value, entry.arrived
                )
    return sorted(found.values())


def reset_stream(folder: Path, stream: str) -> None:
    """Forget one stream. Its next reading starts a new filter."""
    names = [info.name for info in list_streams(folder)]
    if stream not in names:
        close = "".join(f" Did you mean {name!r}?" for name in difflib.get_close_matches(stream, names, 1))
        raise UsageError(f"there is no stream {stream!r} in {folder}; `ktstream streams` lists them.{close}")
    reset_streams(folder, [stream])


def reset_streams(folder: Path, streams: Sequence[str]) -> None:
    """Forget several stored streams, all or none."""
    try:
        with StateStore(folder) as store, store.transaction():
            for stream in streams:
                store.forget(stream)
                store.query("INSERT OR REPLACE INTO resets VALUES (?, 1)", stream)
    except FolderInUseError:
        _ask_daemon(folder, streams)


def _ask_daemon(folder: Path, streams: Sequence[str]) -> None:
    pending, names = "FROM resets WHERE name IN (SELECT value FROM json_each(?)) AND NOT done", (json.dumps(streams),)
    with _visit(folder) as database:
        database.execute("INSERT OR REPLACE INTO resets SELECT value, 0 FROM json_each(?)", names)
        try:
            deadline = time.monotonic() + RESET_WAIT
            while time.monotonic() < deadline and database.execute(f"SELECT 1 {pending}", names).fetchall():
                time.sleep(_POLL)
        finally:
            withdrawn = database.execute(f"DELETE {pending}", names).rowcount
    if withdrawn:
        what = "the stream" if len(streams) == 1 else "the streams"
        raise StoreError(f"the ktstream that is using {folder} did not reset {what}: stop it and try again")
