"""The SQLite file, its format and the folder's lock."""

import errno
import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from platformdirs import user_state_path

from ..errors import AdapterError

FORMAT = 2
FILE_NAME = "state.sqlite"
_APPLICATION_ID = int.from_bytes(b"ktst")
_PAGE_BYTES = 4096  # a block of the file system; folders made in format 1 keep their 1,024
_WAL_BYTES = 8 << 20  # between checkpoints; more would save few writes, and each would hold readings up for longer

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
_RESTORE = "If you have a backup, put it there while no daemon runs"
_REMEDIES = {
    sqlite3.SQLITE_FULL: "free some space; what was stored is intact",
    sqlite3.SQLITE_IOERR: "the disk is probably full: free some space, or else check that it is sound",
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
}
_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)  # SQLite gives the second when it cannot grow its side files

log = logging.getLogger("ktstream.store")


class StoreError(AdapterError):
    """The state folder cannot be read or written. Unless it is `damaged`, the same call may succeed later.

    `full` says that the disk has probably run out of space.
    """

    def __init__(self, message: str, damaged: bool = False, full: bool = False) -> None:
        super().__init__(message)
        self.damaged, self.full = damaged, full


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
        text = f"cannot use the state in {folder}: {error}; {remedy}"
        raise StoreError(text, remedy == _DAMAGED, _code(error) in _FULL) from error
    except OSError as error:
        text = f"cannot use the state in {folder}: {error.strerror or error}; {usual}"
        raise StoreError(text, full=error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)) from error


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
    """Open the folder's database, making it if it is new. The caller holds the lock."""
    path = folder / FILE_NAME
    if _is_emptied(path):
        log.warning("%s is empty, so all that it held is lost and every stream starts afresh. %s", path, _RESTORE)
        path.unlink()
    if not path.exists():
        _create(path)
    return _open(folder)


def visit(folder: Path) -> sqlite3.Connection:
    """Open the database of a folder that someone else may hold, even on a full disk."""
    if not (path := folder / FILE_NAME).is_file():
        raise StoreError(f"there is no ktstream state in {folder}: name the daemon's folder with --state")
    if _is_emptied(path):
        raise StoreError(f"{path} is empty, so all that it held is lost. {_RESTORE}")
    try:
        return _open(folder)
    except sqlite3.Error as error:
        if _code(error) not in (*_FULL, sqlite3.SQLITE_CANTOPEN):
            raise
    # There is no room for the index that SQLite's users share, so there is no other user. Alone, it needs none.
    return _open(folder, "EXCLUSIVE")


def _is_emptied(path: Path) -> bool:
    return path.is_file() and path.stat().st_size == 0


def _create(path: Path) -> None:
    """Make the file under another name, so that one that is empty can only have been emptied."""
    draft = path.with_suffix(".new")
    for stale in (draft, *(Path(f"{file}-{side}") for file in (draft, path) for side in ("wal", "shm", "journal"))):
        stale.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft, isolation_level=None)) as database:
        database.executescript(
            f"PRAGMA page_size = {_PAGE_BYTES}; BEGIN; {_TABLES} PRAGMA application_id = {_APPLICATION_ID};"
            f"PRAGMA user_version = {FORMAT}; COMMIT; PRAGMA journal_mode = WAL;"
        )
    draft.replace(path)


def _open(folder: Path, locking: str = "NORMAL") -> sqlite3.Connection:
    database = sqlite3.connect(folder / FILE_NAME, isolation_level=None, check_same_thread=False)
    try:
        database.execute(f"PRAGMA locking_mode = {locking}")
        _check_format(database, folder)
        database.execute("PRAGMA secure_delete = OFF")
        (page_bytes,) = database.execute("PRAGMA page_size").fetchone()
        database.execute(f"PRAGMA wal_autocheckpoint = {_WAL_BYTES // page_bytes}")
        database.execute(f"PRAGMA journal_size_limit = {2 * _WAL_BYTES}")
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
def transaction(database: sqlite3.Connection, folder: Path, synced: bool = False) -> Iterator[None]:
    """Write everything or nothing. If it is `synced`, wait for the disk, so that not even a power cut undoes it."""
    with explained(folder):
        # A commit that is not synced still survives any crash of the process, and a power cut damages nothing.
        database.execute(f"PRAGMA synchronous = {'FULL' if synced else 'NORMAL'}")
        database.execute("BEGIN IMMEDIATE")
        try:
            yield
            database.execute("COMMIT")
        finally:
            if database.in_transaction:
                database.execute("ROLLBACK")
