"""A series that runs along a row, be it a sensor's or a day's, becomes a row for each reading."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...payloads.dates import UNDATED, form_of, month_number
from ...payloads.numbers import is_number, parse_number
from ...payloads.times import epoch_unit
from ..account import Account
from ..cells import names
from ..cells.arrays import cells, from_numpy, matches
from ..request import Request
from .fill_down import filled_down
from .table import Hints, Rows, unique_names

_CLOCK = re.compile(r"[^\d:]{0,12}(\d\d?):(\d\d)(?::00)? ?([ap]m)?(?: ?(?:-|\u2013|to| ) ?\d\d?:\d\d.*|_2|\D*)", re.I)
_NUMBERED = re.compile(r"(?:h|he|hh|hr|hour|hora|d|day|value|interval|period)?[ _]?(\d\d?)(?:h|-\d\d?)?", re.I)
_SLOTS_IN_A_DAY = (24, 25, 48, 50, 96, 100)  # with room for the long day on which summer time ends
_FEWEST_CLOCKS, _FEWEST_DATES = 6, 3
_MOST_UNFILTERED = 20  # columns of times, keys and labels beside as many signals as the limit allows


class Slots(NamedTuple):
    """The part of the time that runs along a row, its value for each column, and any columns that name the row."""

    part: str
    values: dict[str, str]
    keys: list[str] | None = None


def plain_rows(blocks: Iterator[Rows], hints: Hints, request: Request, account: Account) -> Iterator[Rows]:
    """Pass the rows on, each with whole readings. Refuse at once a table that is too wide."""

    def turned(blocks: Iterator[Rows], find: Callable[[Rows], Slots | None]) -> Iterator[Rows]:
        slots = None
        for count, rows in enumerate(filter(len, blocks)):
            slots = slots if count or hints.turned or request.together else find(rows)
            if slots and not slots.values.keys().isdisjoint(request.columns):
                slots = None
            if slots and not count:
                first, *_, last = slots.values
                account.say(f"  the columns {first} to {last} are read as one series; --column {first} takes one alone")
                hints.labels |= rows.columns.keys() - slots.values.keys()  # such as a day's total
                hints.keys += slots.keys or ()
                hints.turned, hints.anonymous = True, "value" if slots.keys else hints.anonymous
            if not (slots or request.columns):
                request.limits.check_streams(len(rows.columns) - _MOST_UNFILTERED, f"in {len(rows.columns):,} columns")
            yield _turned(rows, slots) if slots else rows

    return turned(filled_down(turned(blocks, _whole_times), hints, account), _parts_of_times)


def times_across(header: Sequence[str], row: Sequence[str]) -> dict[str, str]:
    """Return the time that each name is, if the names are times and the row below is a sensor's readings."""
    start = next((c for c, name in enumerate(header) if is_number(name) or _time(name)), len(header))
    if len(header) - start < _FEWEST_DATES or any(form_of(cell) for cell in row[: start + 2]):
        return {}
    filled = [name for name in header[start:] if name.strip()]
    numbers = [parse_number(name) or 0 for name in filled]
    if len(filled) >= _FEWEST_CLOCKS and start and not is_number(row[0]) and all(a < b for a, b in pairwise(numbers)):
        years = all(re.fullmatch(r"(19|20)\d\d", name) for name in filled)
        is_time = years or epoch_unit(numbers[0]) or any(map(names.is_time, header[:start]))
        return {name: name + "-01-01" * years for name in filled if is_time}
    times = {name: time for name in header[start:] if not is_number(name) and (time := _time(name))}
    is_clock = form_of(header[start]) in UNDATED
    if is_clock and (len(times) < _FEWEST_CLOCKS or any(map(names.is_time_part, header[:start])) or is_number(row[0])):
        return {}
    return times if len(set(times.values())) >= max(_FEWEST_DATES, 0.8 * (len(header) - start)) else {}


def _time(name: str) -> str | None:
    """A time that comes twice, as summer time ends, has been numbered. A month is put at its first day."""
    name = name.removesuffix("_2")
    return name if form_of(name) else f"1 {name}" if form_of(f"1 {name}") == "day, name" else None


def _whole_times(rows: Rows) -> Slots | None:
    first = {name: column[0].as_py() or "" for name, column in rows.columns.items()}
    if not (times := times_across([re.sub(r"^column\d+$", "", name) for name in first], list(first.values()))):
        return None
    labels = list(takewhile(lambda name: name not in times, first))
    keys = [name for name in labels if not is_number(first[name]) and names.words(name) not in (["unit"], ["units"])]
    unit = next(filter(None, map(names.time_unit, filter(names.is_time, labels))), None)
    return Slots(f"time ({unit})" if unit else "time", times, keys)


def _parts_of_times(rows: Rows) -> Slots | None:
    spoken = {word for name in rows.columns for word in names.words(name)}
    numbered = {name: int(found[1]) for name in rows.columns if (found := _NUMBERED.fullmatch(name))}
    run = list(numbered.values())
    counts = bool(run) and run[0] <= 1 and run == list(range(run[0], run[0] + len(run)))
    firsts = {cell: form_of(cell) for cell in (column[0].as_py() or "" for column in rows.columns.values())}
    dates = [cell.removesuffix(" 00:00:00") for cell, form in firsts.items() if form not in (None, *UNDATED)]
    has_days = any(":" not in cell for cell in dates) or {"month", "day"} <= spoken
    if "clock" in firsts.values() or "hour" in map(str.lower, rows.columns):  # each row is one moment
        return None
    if has_days and len(minutes := _clocks(rows)) >= _FEWEST_CLOCKS:
        return Slots("time", {name: f"{minute // 60:02}:{minute % 60:02}" for name, minute in minutes.items()})
    if has_days and counts and len(run) in _SLOTS_IN_A_DAY:
        step = 60 // (len(run) // 24)  # each is put at its start
        return Slots("time", {name: "{:02}:{:02}".format(*divmod(k * step, 60)) for k, name in enumerate(numbered)})
    if "year" in spoken and "month" in spoken and counts and len(run) == 31:
        return Slots("day", {name: str(day) for name, day in numbered.items()})
    months = {name: month_number(name.lower()) for name in rows.columns if name.isalpha()}
    months = {name: month for name, month in months.items() if month > 0}
    if "year" in spoken and list(months.values()) == list(range(1, 13)):
        return Slots("month", {name: str(month) for name, month in months.items()})
    return None


def _clocks(rows: Rows) -> dict[str, int]:
    """Return the minute of the day that each column's name is, if they rise. A last 00:00 ends the day."""
    minutes: dict[str, int] = {}
    for name in rows.columns:
        if found := _CLOCK.fullmatch(name):
            hour = int(found[1]) % 12 + 12 * (found[3].lower() == "pm") if found[3] else int(found[1])
            minutes[name] = hour * 60 + int(found[2]) or 24 * 60 * bool(minutes)
    return minutes if sum(a >= b for a, b in pairwise(minutes.values())) <= 1 else {}


def _turned(rows: Rows, slots: Slots) -> Rows:
    row, slot = np.divmod(np.arange(len(rows) * len(slots.values)), len(slots.values))
    values = pa.concat_arrays([rows[name] for name in slots.values]).take(from_numpy(slot * len(rows) + row))
    kept = Rows({n: c for n, c in rows.columns.items() if n not in slots.values}, rows.lines, rows.progress).take(row)
    *_, part, value = unique_names([*kept.columns, slots.part, "value"])
    kept.columns |= {part: cells(list(slots.values.values())).take(from_numpy(slot)), value: values}
    if slots.keys is not None:
        return kept
    # Columns that only some rows need, as for the 31st, are left blank in the others.
    spare = slot >= (28 if slots.part == "day" else len(slots.values) // 24 * 24 or len(slots.values))
    return kept.take(np.flatnonzero(~spare | matches(values, r"\d")))
