"""Listing and resetting streams, whether or not a daemon is running on the folder."""

import difflib
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from ..errors import UsageError
from .database import FolderInUseError, StoreError, explained, visit
from .state import StateStore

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
ORDER BY name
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


def list_streams(folder: Path) -> list[StreamInfo]:
    """Describe every stream, by name."""
    with _visit(folder) as database:
        return [StreamInfo(*row) for row in database.execute(_LISTING)]


def reset_stream(folder: Path, stream: str) -> None:
    """Forget one stream. Its next reading starts a new filter."""
    names = [info.name for info in list_streams(folder)]
    if stream not in names:
        close = "".join(f" Did you mean {name!r}?" for name in difflib.get_close_matches(stream, names, 1))
        raise UsageError(f"there is no stream {stream!r} in {folder}; `ktstream streams` lists them.{close}")
    try:
        with StateStore(folder) as store, store.transaction():
            store.forget(stream)
            store.query("INSERT OR REPLACE INTO resets VALUES (?, 1)", stream)
    except FolderInUseError:
        _ask_daemon(folder, stream)


def _ask_daemon(folder: Path, stream: str) -> None:
    pending = "FROM resets WHERE name = ? AND NOT done"
    with _visit(folder) as database:
        database.execute("INSERT OR REPLACE INTO resets VALUES (?, 0)", (stream,))
        try:
            deadline = time.monotonic() + RESET_WAIT
            while time.monotonic() < deadline and database.execute(f"SELECT 1 {pending}", (stream,)).fetchall():
                time.sleep(_POLL)
        finally:
            withdrawn = database.execute(f"DELETE {pending}", (stream,)).rowcount
    if withdrawn:
        raise StoreError(f"the ktstream that is using {folder} did not reset the stream: stop it and try again")
