"""A series that runs along the rows, with a day, a month or a year in each, becomes a row for each reading."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...payloads.dates import UNDATED, form_of, month_number
from ..account import Account
from ..cells import names
from ..cells.arrays import cells, from_numpy, matches
from ..request import Request
from .table import Hints, Rows, unique_names

_CLOCK = re.compile(r"[^\d:]{0,12}(\d\d?):(\d\d)(?::00)? ?([ap]m)?(?: ?(?:-|\u2013|to| ) ?\d\d?:\d\d.*|_2|\D*)", re.I)
_NUMBERED = re.compile(r"(?:h|he|hh|hr|hour|hora|d|day|value|interval|period)?[ _]?(\d\d?)(?:h|-\d\d?)?", re.I)
_SLOTS_IN_A_DAY = (24, 25, 48, 50, 96, 100)  # with room for the long day on which summer time ends
_FEWEST_CLOCKS = 6


class Slots(NamedTuple):
    """The part of the time that runs along a row, and its value for each column."""

    part: str
    values: dict[str, str]


def unpivoted(blocks: Iterator[Rows], hints: Hints, request: Request, account: Account) -> Iterator[Rows]:
    """Pass the rows on, turned if the names of the first block's columns are times."""
    slots = None
    for count, rows in enumerate(blocks):
        if not count and (slots := _find_slots(rows)):
            if not slots.values.keys().isdisjoint(request.columns) or request.together:
                slots = None
            else:
                first, *_, last = slots.values
                account.say(f"  the columns {first} to {last} are read as one series; --column {first} takes one alone")
                hints.labels |= rows.columns.keys() - slots.values.keys()  # such as a day's total
                hints.turned = True
        yield _turned(rows, slots) if slots else rows


def _find_slots(rows: Rows) -> Slots | None:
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
    # Columns that only some rows need, as for the 31st, are left blank in the others.
    spare = slot >= (28 if slots.part == "day" else len(slots.values) // 24 * 24 or len(slots.values))
    return kept.take(np.flatnonzero(~spare | matches(values, r"\d")))
