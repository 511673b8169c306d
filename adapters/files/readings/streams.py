"""Splits rows into each stream's readings."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...payloads.numbers import Style
from ...pipeline import Batch, Readings
from ..account import Account
from ..cells.arrays import Flags, Floats, Indices, distinct, flags, from_numpy, join, matches
from ..cells.numbers import parse_numbers
from ..meaning.layout import Layout
from ..meaning.timings import DecodedTiming
from ..request import Request
from ..tables.table import Hints, Rows

_SUMMARY_WORDS = r"(?i)^\s*(grand total|totals?|sum|summe|average|avg|mean|min|max|minimum|maximum)\s*:?\s*$"
_STEP_BACK = "steps back in time, taken as a clock that was set (or is a --key missing?)"
_BETWEEN_KEYS = "\x00"  # the one character that no cell holds


class Place(NamedTuple):
    """Where the readings of one stream stand among a block's rows."""

    column: str
    rows: Indices


@dataclass(slots=True)
class Block:
    """The origin of a batch: its rows, their signal columns as numbers, and a place for each of its records.

    `ranks` holds each row's place in the input, when the rows have been put in another order. `commas` names the
    signals that are written with a decimal comma.
    """

    rows: Rows
    numbers: dict[str, Floats]
    places: list[Place]
    commas: list[str]
    ranks: Indices | None = None


@dataclass(slots=True)
class Parsed:
    """Rows with their times and signals read. `unreadable` marks text that is neither number nor missing mark.

    `own_times` is for signals that have a time column each; a row's time is then the first that it has.
    """

    rows: Rows
    times: Floats | None
    numbers: dict[str, Floats]
    unreadable: dict[str, Flags]
    ranks: Indices | None = None
    own_times: dict[str, Floats] = field(default_factory=dict)

    def take(self, places: Indices) -> "Parsed":
        """Return the rows at these places."""
        return Parsed(
            self.rows.take(places),
            None if self.times is None else self.times[places],
            {name: numbers[places] for name, numbers in self.numbers.items()},
            {name: marks[places] for name, marks in self.unreadable.items()},
            None if self.ranks is None else self.ranks[places],
            {name: times[places] for name, times in self.own_times.items()},
        )


def parse(rows: Rows, layout: Layout, request: Request, account: Account) -> Parsed:
    """Read the cells that matter, and leave out rows that only look like data."""
    numbers, unreadable = {}, {}
    sentinels = [number for mark in request.missing if (number := Style().read(mark)) is not None]
    for name, style in layout.signals.items():
        numbers[name], unreadable[name] = parse_numbers(rows[name], style, request.missing)
        numbers[name][np.isin(numbers[name], sentinels)] = np.nan
    timings = {timing.columns: timing for timing in layout.own.values()}
    by_columns = {columns: timing.read(rows) for columns, timing in timings.items()}
    times = layout.timing.read(rows) if layout.timing and not timings else None
    for own in by_columns.values():
        times = own if times is None else np.where(np.isnan(times), own, times)
    parsed = Parsed(rows, times, numbers, unreadable, None, {n: by_columns[t.columns] for n, t in layout.own.items()})
    untimed = np.ones(len(rows), bool) if times is None else np.isnan(times)
    if not untimed.any():
        return parsed
    no_number = np.all([np.isnan(values) for values in numbers.values()], axis=0)
    words = np.any(list(unreadable.values()), axis=0)
    first = next(iter(rows.columns))
    summary = matches(rows[first], _SUMMARY_WORDS) & (times is not None or first not in layout.keys)
    stray = untimed & (summary | (no_number & words & (not layout.keys)))
    if layout.timing and not isinstance(layout.timing, DecodedTiming):
        written = rows[layout.timing.columns[0]]
        stray |= untimed & no_number
        if len(lost := np.flatnonzero(untimed & ~stray)):
            example = written[int(lost[0])].as_py() or ""
            account.fault("rows with no readable time, filtered as untimed", rows.lines[lost], example)
    account.skip("not a row of readings", rows.lines[stray])
    return parsed.take(np.flatnonzero(~stray)) if stray.any() else parsed


def key_groups(rows: Rows, keys: list[str]) -> tuple[list[str], Indices]:
    """Return the keys that occur, and each row's place among them."""
    if not keys:
        return [""], np.zeros(len(rows), np.int64)
    texts, places = distinct(join([rows[key] for key in keys], _BETWEEN_KEYS))
    found: dict[str, int] = {}
    keys = [_tidy_key(text) for text in texts]
    spelled = set(keys)
    merged = [found.setdefault(same if (same := _composed(key)) in spelled else key, len(found)) for key in keys]
    return list(found), np.array(merged, np.int64)[places]


def _composed(key: str) -> str:
    """An accent may be part of its letter or follow it, and a space may be unbreakable, and the key is the same."""
    return unicodedata.normalize("NFC", key).replace("\xa0", " ")


def _tidy_key(text: str) -> str:
    """A spreadsheet may pad a name, or write the id 12 as 12.0."""
    parts = (re.sub(r"^(\d+)\.0$", r"\1", part.strip()) for part in text.split(_BETWEEN_KEYS))
    return _BETWEEN_KEYS.join(parts).rstrip(_BETWEEN_KEYS)  # so a key that comes later renames no stream


class Splitter:
    """Names the streams, and makes a batch of each block of rows."""

    def __init__(self, layout: Layout, hints: Hints, request: Request, account: Account) -> None:
        self._layout, self._hints, self._request, self._account = layout, hints, request, account
        self._names: dict[tuple[str, str], str] = {}
        self.streams: set[str] = set()
        self._spellings: dict[str, str] = {}
        self._last_times: dict[str, float] = {}

    def batch(self, parsed: Parsed) -> Batch:
        """Return the readings of each stream in these rows."""
        commas = [name for name, style in self._layout.signals.items() if style.decimal == ","]
        rows, block = parsed.rows, Block(parsed.rows, parsed.numbers, [], commas, parsed.ranks)
        keys, groups = key_groups(rows, self._layout.keys)
        keys = [key if key.isascii() else self._spellings.setdefault(_composed(key), key) for key in keys]
        order = np.argsort(groups, kind="stable")
        sets = [list(parsed.numbers)] if self._request.together else [[name] for name in parsed.numbers]
        readings, steps_back = [], np.zeros(len(rows), bool)
        for columns in sets:
            present = np.any([flags(rows[name].is_valid()) for name in columns], axis=0)
            if (own := parsed.own_times.get(columns[0])) is not None:  # a shorter series has ended
                present &= np.isfinite(own) | np.isfinite(parsed.numbers[columns[0]])
            wanted = order[present[order]]
            has_words = any(parsed.unreadable[name].any() for name in columns)
            for run in np.split(wanted, np.flatnonzero(np.diff(groups[wanted])) + 1) if len(wanted) else ():
                key = keys[groups[run[0]]]
                places = self._from_first_number(parsed, key, columns, run) if has_words else run
                if len(places):
                    readings.append(self._readings(parsed, key, columns, places))
                    block.places += [Place(name, places) for name in columns]
                    if (times := readings[-1].times) is not None:
                        steps_back[places[0]] |= times[0] < self._last_times.get(readings[-1].stream, -np.inf)
                        steps_back[places[1:][times[1:] < times[:-1]]] = True
                        self._last_times[readings[-1].stream] = times[-1]
        self._account.fault(_STEP_BACK, np.unique(rows.lines[steps_back]))
        return Batch(readings, block)

    def _from_first_number(self, parsed: Parsed, key: str, columns: list[str], places: Indices) -> Indices:
        """Count the words among a stream's cells. In a long table, those before its first number begin no stream."""
        words = np.all([parsed.unreadable[name][places] for name in columns], axis=0)
        if key and (key, columns[0]) not in self._names and words[0]:
            start = len(places) if words.all() else int(words.argmin())
            self._count(parsed, columns[0], places[:start], "rows of {} that hold words, left unfiltered")
            places = places[start:]
        for name in columns:
            unreadable = places[parsed.unreadable[name][places]]
            self._count(parsed, name, unreadable, "cells of {} that are not numbers, read as missing")
        return places

    def _count(self, parsed: Parsed, column: str, places: Indices, what: str) -> None:
        if len(places):
            example = parsed.rows[column][int(places[0])].as_py()
            self._account.fault(what.format(column), parsed.rows.lines[places], example)

    def _readings(self, parsed: Parsed, key: str, columns: list[str], places: Indices) -> Readings:
        streams = [self._names.get((key, name)) or self._christen(key, name, parsed, places) for name in columns]
        timing = self._layout.own.get(columns[0], self._layout.timing)
        times = None if parsed.times is None else parsed.own_times.get(columns[0], parsed.times)[places]
        clock = timing.clock if timing else "utc"
        if isinstance(timing, DecodedTiming) and times is not None:
            clock = timing.clock_at(parsed.rows, int(places[np.isfinite(times).argmax()]))
        if len(columns) == 1:
            marks = self._hints.rushed
            rushed = matches(parsed.rows[marks].take(from_numpy(places)), "true") if marks else None
            return Readings(streams[0], parsed.numbers[columns[0]][places], times, clock, rushed=rushed)
        values = np.column_stack([parsed.numbers[name][places] for name in columns])
        return Readings("+".join([streams[0], *columns[1:]]), values, times, clock, tuple(streams))

    def _christen(self, key: str, column: str, parsed: Parsed, places: Indices) -> str:
        self._request.limits.check_streams(len(self._names) + 1, f"by line {parsed.rows.lines[places[0]]}")
        parts = [*key.split(_BETWEEN_KEYS), "" if column == self._hints.anonymous else column]
        name = base = "/".join(filter(None, parts)) or column
        copy = 1
        while name in self.streams:  # the key a/b with the column c, and the key a with the column b/c
            copy += 1
            name = f"{base}~{copy}"
        self._names[key, column] = name
        self.streams.add(name)
        return name
