"""Lets the text formats compete on how much of the first lines they explain."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from ...errors import AdapterError, UsageError
from ..account import Account, quoted
from ..cells import names
from ..formats import TEXT, Format, carried_times, line_times
from ..lines.frames import unframed
from ..lines.labels import words_of
from ..lines.templates import cut
from ..lines.text import Chunk, Text, is_comment
from ..request import Request
from ..tables.table import Rows, Table
from . import foreign
from .evidence import Evidence, Verdict

_JUDGED_LINES = 600  # from the first row on; more would find rarer kinds of line, and delay the first result
_JUDGED_CHARACTERS = 50_000
_MARGIN = 0.08  # by which a later reading must explain more, since the earlier are the more particular
_ALIKE = 6  # lines of one kind that a live log must show before its words are trusted
_PATIENCE = 200  # lines


class Entry(NamedTuple):
    """A format, with a way to find the lines' times."""

    format: str
    read: Format


class Trial(NamedTuple):
    """What an entry made of some lines. `idle` lines fit its grammar, and hold no readings."""

    entry: Entry
    table: Table
    rows: Rows | None
    idle: set[int]


def _entries(only: str | None) -> Iterator[Entry]:
    """Yield every way to read a text, the most particular first."""
    if only and only not in TEXT:
        raise UsageError(f"--reader: there is no reader {only!r}. The choices are {', '.join(TEXT)}")
    formats = {name: read for name, read in TEXT.items() if only in (None, name)}
    general = {"log": formats.pop("log")} if "log" in formats else {}
    for name, read in formats.items():
        yield Entry(name, partial(line_times.read, inner=read, marked_only=name == "table"))
    yield from map(Entry, formats, formats.values())
    for name, read in formats.items():
        yield Entry(name, partial(carried_times.read, inner=read, within_lines=False))
    for name, read in formats.items():
        if name != "table":  # whose header would then have a name too many
            yield Entry(name, partial(carried_times.read, inner=read, within_lines=True))
    for name, read in general.items():
        yield Entry(name, partial(line_times.read, inner=read, marked_only=True))
        yield Entry(name, read)
        yield Entry(name, partial(carried_times.read, inner=read, within_lines=True))


def _try(entry: Entry, text: Text, lines: Chunk) -> Trial | None:
    account = Account(trial=True)
    if not (table := entry.read(replace(text, head=lines, rest=iter(()), account=account))):
        return None
    blocks = [rows for rows in table.rows if len(rows)]
    idle = account.skipped_as("no readings") if table.firm else set()
    return Trial(entry, table, Rows.concatenate(blocks) if blocks else None, idle)


def _first(entries: Iterator[Entry], text: Text) -> Trial | None:
    return next(filter(None, (_try(entry, text, text.head) for entry in entries)), None)


def recognise(text: Text) -> Table | None:
    """Return the best reading of a text, and warn of what even that leaves unexplained."""
    text = carried_times.times_first(unframed(text))
    entries = _entries(text.request.reader)
    best = _first(entries, text)
    if not text.request.reader and not text.request.columns and text.head.first == 1:
        foreign.refuse_lines(text, has_header=bool(best and best.table.firm and "space" not in best.table.form))
    if not best:
        return None
    lines = _window(text.head, best.rows)
    if best.table.hints.exact or _reads_every_line(best, lines):
        return best.entry.read(text)
    evidence = Evidence(lines, text.request)
    verdict = _judge(best, evidence, lines) if evidence.series else Verdict()
    rivals: list[tuple[Verdict, Trial]] = []
    for entry in entries if evidence.series else ():
        if verdict.merit >= 1 - _MARGIN and not verdict.fault:
            break
        trial = None
        with suppress(AdapterError):  # a limit that only this reading would pass
            trial = _try(entry, text, lines)
        if trial:
            rivals.append((found := _judge(trial, evidence, lines), trial))
            # A header or a grammar is strong evidence, and a reading that follows one is not given up lightly.
            bar = 2 * verdict.merit if best.table.firm and entry.format != best.entry.format else verdict.merit
            if found.merit > bar + _MARGIN and _suits(trial, text.request):
                best, verdict = trial, found
    if best.entry.format == "log" and not evidence.series and not (text.request.reader and best.rows):
        return None
    if best.rows and not (best.table.firm or text.request.reader or text.live):
        foreign.refuse_prose(text.name, lines, best.rows.lines.tolist(), best.entry.format)
    if verdict.fault:
        _warn(text, verdict, [t.entry.format for v, t in rivals if not v.fault and v.merit > verdict.merit])
    return best.entry.read(text)


def is_too_early(text: Text) -> bool:
    """Whether a live source has so far sent only a few sentences, of which any can pass for a row of a table."""
    if text.head.text.count("\n") >= _PATIENCE or text.request.delimiter or text.request.reader not in (None, "log"):
        return False
    stamped = [(bool(stamps), cut(rest)) for stamps, rest in map(carried_times.stamps_in, text.head.lines())]
    kinds = Counter(line.template for _, line in stamped if line.numbers)
    if 2 * sum(count for count in kinds.values() if count >= _ALIKE) > kinds.total():
        return False
    for (has_time, line), (_, following) in pairwise(stamped):
        if has_time and following.numbers and not line.numbers and not words_of(line.template[0]):
            return True  # a time on a line of its own
    first = _first(_entries(text.request.reader), unframed(text))
    if not first or first.table.firm or first.entry.format not in ("table", "log"):
        return False
    if first.entry.format == "log" or not kinds or not first.rows:
        return True
    words = sum(any(map(str.isalpha, word)) for word in " ".join(list(kinds)[-1]).split())
    return first.table.form.startswith("space") and (words > 2 or not first.table.hints.headerless)


def _window(head: Chunk, rows: Rows | None) -> Chunk:
    """Return the lines to judge by: all above the first row, and some from there on."""
    lines = head.lines()
    end = start = int(rows.lines[0]) - head.first if rows else 0
    size = 0
    while end < min(len(lines), start + _JUDGED_LINES) and (size < _JUDGED_CHARACTERS or end < start + 8):
        size, end = size + len(lines[end]), end + 1
    return Chunk("\n".join([*lines[:end], ""]), head.first)


def _reads_every_line(trial: Trial, lines: Chunk) -> bool:
    """The usual case, which needs no contest."""
    if not trial.table.firm or not trial.rows:
        return False
    read, first = trial.idle.union(trial.rows.lines.tolist()), trial.rows.lines[0]
    left = [line for number, line in lines.numbered() if number > first and number not in read]
    return sum(any(map(str.isdigit, line)) and not is_comment(line) for line in left) < 2


def _judge(trial: Trial, evidence: Evidence, lines: Chunk) -> Verdict:
    if not trial.rows or not (count := int((trial.rows.lines < lines.first + lines.text.count("\n")).sum())):
        return Verdict()
    return evidence.judge(trial.table, trial.rows.slice(0, count), trial.idle)


def _suits(trial: Trial, request: Request) -> bool:
    """Whether a reading has the columns that the user named, and is of the kind that they described."""
    try:
        for wanted in {*request.columns, *request.time, *request.keys} - {"none"}:
            names.choose(wanted, trial.rows.columns if trial.rows else (), "")
            if wanted.isdecimal():  # a place in the first reading
                return False
    except AdapterError:
        return False
    return not request.delimiter or trial.entry.format == "table"


def _warn(text: Text, verdict: Verdict, better: list[str]) -> None:
    line = text.head.lines()[verdict.line - text.head.first].strip()
    remedy = f"--reader {better[0]} explains more" if better else "if that matters, give --reader"
    text.account.warn(f"{verdict.fault}, as in line {verdict.line}, {quoted(line)}; {remedy}")
