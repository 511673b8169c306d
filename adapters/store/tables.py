"""Statements on the database that more than one part of the store needs."""

import secrets
import sqlite3
from collections.abc import Sequence
from itertools import chain

import orjson

from .batches import Batch, Run
from .database import FORMAT

STREAM_ID = "(SELECT id FROM streams WHERE name = ?)"
UNUSED_ID = "SELECT 1 + max((SELECT coalesce(max(id), 0) FROM streams), coalesce(max(stream), 0)) FROM snapshots"
_ROWS_A_STATEMENT = 40  # each smaller count makes another statement for SQLite to keep
_LOG_KEY = "log_key"


def stream_id(database: sqlite3.Connection, stream: str) -> int:
    """Return a stream's id, making one if it is new."""
    if row := database.execute("SELECT id FROM streams WHERE name = ?", (stream,)).fetchone():
        return int(row[0])
    return database.execute(f"INSERT INTO streams VALUES (({UNUSED_ID}), ?)", (stream,)).lastrowid or 0


def last_position(database: sqlite3.Connection, stream: str) -> int:
    """Return the position of a stream's last entry in the table `journal`, or 0."""
    sql = f"SELECT max(position) FROM journal WHERE stream = {STREAM_ID}"
    return database.execute(sql, (stream,)).fetchone()[0] or 0


def write_run(database: sqlite3.Connection, stream: str, run: Run) -> None:
    """Add those of a run's entries that the journal lacks. A snapshot brings its stream's entries in early."""
    number, last = stream_id(database, stream), last_position(database, stream)
    numbered = enumerate(run.entries, run.after + 1)
    _insert(database, "journal", [(number, position, *entry) for position, entry in numbered if position > last])


def write_batch(database: sqlite3.Connection, batch: Batch) -> None:
    """Make all of a batch's changes."""
    for stream, run in batch.runs.items():
        write_run(database, stream, run)
    for name, value in batch.notes.items():
        if value is None:
            database.execute("DELETE FROM notes WHERE name = ?", (name,))
        else:
            database.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, value))
    database.execute("DELETE FROM outbox WHERE id <= ?", (batch.confirmed,))
    _insert(database, "outbox", [(number, orjson.dumps(messages)) for number, messages in batch.outbox.items()])
    database.execute("DELETE FROM receipts WHERE number <= ?", (batch.lapsed,))
    _insert(database, "receipts", batch.receipts)


def _insert(database: sqlite3.Connection, table: str, rows: Sequence[Sequence[object]]) -> None:
    """Add rows, many to a statement: `executemany` would give up Python's lock for each."""
    for first in range(0, len(rows), _ROWS_A_STATEMENT):
        some = rows[first : first + _ROWS_A_STATEMENT]
        places = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
        database.execute(f"INSERT INTO {table} VALUES {places}", list(chain.from_iterable(some)))


def log_key(database: sqlite3.Connection) -> int:
    """Return the key of the batches that the database lacks. It is 0 in a new folder, and in one of format 1."""
    row = database.execute("SELECT value FROM notes WHERE name = ?", (_LOG_KEY,)).fetchone()
    return int(row[0]) if row else 0


def change_log_key(database: sqlite3.Connection) -> int:
    """Disown the present log, and return the next one's key. This is also all that format 1 needs to become 2."""
    key = 1 + secrets.randbelow(2**32 - 1)
    database.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (_LOG_KEY, key))
    database.execute(f"PRAGMA user_version = {FORMAT}")
    return key
