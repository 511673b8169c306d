"""The SQLite file, its format and the folder's lock."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_state_path

from ..errors import AdapterError

FORMAT = 1
FILE_NAME = "state.sqlite"
_APPLICATION_ID = int.from_bytes(b"ktst")
_PAGE_BYTES = 1024  # each reading rewrites one page, so small pages spare an SD card
_LOG_BYTES = 8 << 20  # of write-ahead log between checkpoints, which are the only writes that wait for the disk

_TABLES = """
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE streams (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
-- A snapshot holds its stream's journal up to and including the entry at `position`.
CREATE TABLE snapshots (stream INTEGER PRIMARY KEY, position INTEGER NOT NULL, saved REAL NOT NULL, data BLOB NOT NULL);
-- time and value have no type: SQLite would store a REAL -0.0 as 0. A NULL value is a missing reading.
CREATE TABLE journal (
    stream INTEGER NOT NULL, position INTEGER NOT NULL,
    time NOT NULL, value, clock TEXT NOT NULL, source TEXT NOT NULL, arrived REAL NOT NULL,
    PRIMARY KEY (stream, position)
) WITHOUT ROWID;
-- Records that the broker has not confirmed, and marks of the messages most recently taken from it.
CREATE TABLE outbox (id INTEGER PRIMARY KEY, messages BLOB NOT NULL);
CREATE TABLE receipts (number INTEGER PRIMARY KEY, mark INTEGER NOT NULL);
-- Resets that a running daemon must carry out, or (done) that the next one must announce.
CREATE TABLE resets (name TEXT PRIMARY KEY, done INTEGER NOT NULL) WITHOUT ROWID;
"""

_DAMAGED = "restore the folder from a backup, or move it away to start afresh"
_REMEDIES = {
    sqlite3.SQLITE_FULL: "free some space; what was stored is intact",
    sqlite3.SQLITE_IOERR: "check that the disk is sound and not full",
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
}


class StoreError(AdapterError):
    """The state folder cannot be read or written. Unless it is `damaged`, the same call may succeed later."""

    def __init__(self, message: str, damaged: bool = False) -> None:
        super().__init__(message)
        self.damaged = damaged


class FolderInUseError(StoreError):
    """Another process holds the folder's lock."""


def default_folder() -> Path:
    """The user's state folder, such as ~/.local/state/ktstream."""
    return user_state_path("ktstream", appauthor=False)


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn the failures of SQLite and of the file system into a `StoreError` with a remedy."""
    usual = "check its permissions and free space, or choose another folder with --state"
    try:
        yield
    except sqlite3.Error as error:
        remedy = _REMEDIES.get(_code(error), usual)
        raise StoreError(f"cannot use the state in {folder}: {error}; {remedy}", remedy == _DAMAGED) from error
    except OSError as error:
        raise StoreError(f"cannot use the state in {folder}: {error.strerror or error}; {usual}") from error


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def lock(folder: Path) -> sqlite3.Connection:
    """Hold the folder until the result is closed. SQLite's lock works on every system, and ends with the process."""
    holder = sqlite3.connect(folder / "lock", timeout=0, isolation_level=None, check_same_thread=False)
    try:
        holder.execute("PRAGMA journal_mode = OFF")
        holder.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        holder.close()
        if _code(error) != sqlite3.SQLITE_BUSY:
            raise
        raise FolderInUseError(
            f"the state folder {folder} is in use by another ktstream: stop that one, or choose another with --state"
        ) from None
    return holder


def connect(folder: Path) -> sqlite3.Connection:
    """Open the folder's database, making it if it is new."""
    database = sqlite3.connect(folder / FILE_NAME, isolation_level=None, check_same_thread=False)
    try:
        if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            database.executescript(
                f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA journal_mode = WAL; BEGIN; {_TABLES}"
                f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {FORMAT}; COMMIT;"
            )
        _check_format(database, folder)
        # A commit survives any crash of the process. A power cut may undo the last ones, but damages nothing.
        database.execute("PRAGMA synchronous = NORMAL")
        database.execute("PRAGMA secure_delete = OFF")
        database.execute(f"PRAGMA wal_autocheckpoint = {_LOG_BYTES // _PAGE_BYTES}")
        database.execute(f"PRAGMA journal_size_limit = {2 * _LOG_BYTES}")
    except BaseException:
        database.close()
        raise
    return database


def _check_format(database: sqlite3.Connection, folder: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise StoreError(f"{folder / FILE_NAME} belongs to another program: choose another folder with --state")
    if (found := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        raise StoreError(f"the state in {folder} has format {found}, newer than this ktstream's {FORMAT}: upgrade it")


@contextmanager
def transaction(database: sqlite3.Connection, folder: Path) -> Iterator[None]:
    """Write everything or nothing."""
    with explained(folder):
        database.execute("BEGIN IMMEDIATE")
        try:
            yield
            database.execute("COMMIT")
        finally:
            if database.in_transaction:
                database.execute("ROLLBACK")
