"""SQLite, read-only. Each block of rows is a query of its own, so a program that is writing never waits for long."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...errors import AdapterError
from ...payloads.numbers import is_missing, parse_number
from ..account import Account, listed
from ..cells import names
from ..request import Request
from ..tables.table import Hints, Rows, Table

_BLOCK_CELLS = 1 << 15
_MOST_COUNTED = 200_000  # rows of each table, to choose among them; counting holds a lock
_WORTH_OF_TIMES = 100  # a table with no time must have so many times the rows of one that has
_WEEWX_SETTINGS = {"usUnits", "interval"}
_MEASURING = ("sensor.", "number.", "input_number.")  # Home Assistant's entities


def read(file: BinaryIO, name: str, request: Request, account: Account) -> Table:
    """Open the table that was asked for, or else the longest with a time in it. Its rows count as lines."""
    with ExitStack() as cleanup:
        database = cleanup.enter_context(_opened(file, name, request))
        query = "SELECT name, type FROM sqlite_master WHERE sql NOT LIKE 'CREATE VIRTUAL%' AND name NOT LIKE 'sqlite%'"
        kinds = {table: kind for table, kind in database.execute(query) if kind in ("table", "view")}
        is_recorder = {"states", "recorder_runs"} <= kinds.keys()
        if request.sheet or is_recorder:
            table = names.choose(request.sheet or "states", kinds, "--table", "table")
        else:
            table = _likeliest(database, [table for table in kinds if kinds[table] == "table"], name, account)
        if is_recorder and table in ("states", "statistics", "statistics_short_term"):
            rows = _from_first_number(_recorded(database, table), account)
            form, hints = "Home Assistant's recorder", Hints(time="time", keys=["entity_id"])
        else:
            columns = _columns(database, table)
            cells = {c: f"CASE typeof({_quoted(c)}) WHEN 'blob' THEN NULL ELSE {_quoted(c)} END" for c in columns}
            rows = _blocks(database, _numbered(database, table, kinds[table], request), cells)
            form, hints = "SQLite", Hints(ignored=set(_WEEWX_SETTINGS) if set(columns) > _WEEWX_SETTINGS else set())
        return Table(f"{form}, table {table}", rows, hints).closing(cleanup.pop_all())


@contextmanager
def _opened(file: BinaryIO, name: str, request: Request) -> Iterator[sqlite3.Connection]:
    path = Path(file.name).resolve()
    # A database with a write-ahead log has one only while it is in use. Any reader but an immutable one would leave
    # a new log behind, which the database's owner may not be allowed to write.
    idle, changed = file.read(20)[18:] == b"\2\2" and not Path(f"{path}-wal").exists(), path.stat().st_mtime_ns
    try:
        address = f"{path.as_uri()}?mode=ro&immutable={int(idle)}"
        with closing(sqlite3.connect(address, uri=True, check_same_thread=False, isolation_level=None)) as database:
            database.text_factory = lambda data: data.decode(errors="replace").replace("\0", "")
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, min(max(request.limits.line, 1 << 16), 2**31 - 1))
            database.execute("PRAGMA trusted_schema = OFF")
            yield database
    except sqlite3.Error as error:
        remedies = {"SQLITE_TOOBIG": request.limits.advice("line"), "SQLITE_FULL": request.limits.advice("xlsx")}
        remedies["SQLITE_BUSY"] = "try again once the program that writes it lets go"
        remedy = remedies.get(getattr(error, "sqlite_errorname", ""), "copy it again, with any -wal file beside it")
        raise AdapterError(f"cannot read the SQLite database {name} ({error}): {remedy}") from error
    if idle and path.stat().st_mtime_ns != changed:
        raise AdapterError(f"a program opened and changed {name} while it was being read: try again")


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    return [column[0] for column in database.execute(f"SELECT * FROM {_quoted(table)} LIMIT 0").description]


def _likeliest(database: sqlite3.Connection, tables: list[str], name: str, account: Account) -> str:
    merits: dict[str, int] = {}
    for table in tables:
        query = f"SELECT count(*) FROM (SELECT 1 FROM {_quoted(table)} LIMIT {_MOST_COUNTED})"
        if count := database.execute(query).fetchall()[0][0]:
            timed = any(names.mentions_time(c) or re.search("(?i)(date|time)$", c) for c in _columns(database, table))
            merits[table] = count * (_WORTH_OF_TIMES if timed else 1)
    if not merits:
        raise AdapterError(f"{name} is an SQLite database with no rows; if it is a copy, copy its -wal file too")
    best, *others = sorted(merits, key=merits.__getitem__, reverse=True)
    if others := [table for table in others if not table.startswith(f"{best}_day_")]:  # WeeWX's daily summaries
        account.warn(f"only the table {best} is read; --table chooses another: {listed(others)}")
    return best


def _numbered(database: sqlite3.Connection, table: str, kind: str, request: Request) -> str:
    """Return a table with these rows and with row ids: a temporary copy, of a view or of a table that has none."""
    try:
        database.execute(f"SELECT _rowid_ FROM {_quoted(table)} LIMIT 0")
    except sqlite3.OperationalError:
        kind = "keyed"
    if kind == "table":
        return _quoted(table)
    database.execute(f"PRAGMA temp.max_page_count = {request.limits.xlsx // 4096 + 2}")
    database.execute(f"CREATE TEMP TABLE copy AS SELECT * FROM main.{_quoted(table)}")
    return "temp.copy"


def _blocks(database: sqlite3.Connection, table: str, cells: dict[str, str], where: str = "1") -> Iterator[Rows]:
    """Yield the rows that the table has now. `cells` gives each column's expression."""
    first, last = (database.execute(f"SELECT {end}(_rowid_) FROM {table}").fetchall()[0][0] for end in ("min", "max"))
    query = f"SELECT _rowid_, {', '.join(cells.values())} FROM {table} WHERE _rowid_ BETWEEN ? AND ? AND ({where})"
    query += f" ORDER BY _rowid_ LIMIT {_BLOCK_CELLS // len(cells)}"
    place, done = first, 0
    while last is not None and place <= last and (block := database.execute(query, (place, last)).fetchall()):
        place, done = block[-1][0] + 1, done + len(block)
        rows = [["" if value is None else str(value) for value in row[1:]] for row in block]
        lines = range(done - len(block) + 1, done + 1)
        yield Rows.from_grid(list(cells), rows, lines, (place - first) / (last + 1 - first))


def _recorded(database: sqlite3.Connection, table: str) -> Iterator[Rows]:
    """Yield the recorder's entities, times and states. Its columns changed twice in 2023."""
    columns = _columns(database, table)
    time, value = ("last_updated", "state") if table == "states" else ("start", "coalesce(mean, state)")
    unix = "_ts" if f"{time}_ts" in columns else ""
    cells = {"entity_id": "entity_id", "time": f"{time}_ts" if unix else f"{time} || 'Z'", "state": value}
    if table != "states":
        cells["entity_id"] = "(SELECT statistic_id FROM statistics_meta WHERE id = metadata_id)"
    elif "metadata_id" in columns:
        cells["entity_id"] = "(SELECT entity_id FROM states_meta AS meta WHERE meta.metadata_id = states.metadata_id)"
    # A row for a change of attributes alone repeats the state, and is no reading.
    is_change = f"last_changed{unix} IS NULL OR last_changed{unix} = last_updated{unix}"
    return _blocks(database, table, cells, is_change if table == "states" else "1")


def _from_first_number(blocks: Iterator[Rows], account: Account) -> Iterator[Rows]:
    """Keep the states of the entities that measure, each from its first number on."""
    begun: set[str] = set()
    for rows in blocks:
        kept = []
        for entity, state in zip(rows["entity_id"].to_pylist(), rows["state"].to_pylist(), strict=True):
            is_new = entity not in begun and (entity.startswith(_MEASURING) or ":" in entity)
            if is_new and parse_number(state) is not None and not is_missing(state):
                begun.add(entity)
            kept.append(entity in begun)
        account.skip("a state that is no reading", rows.lines[~np.array(kept)])
        yield rows.take(np.flatnonzero(kept))
