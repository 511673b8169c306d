"""Dates and times of day written as text, a column at a time."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...payloads.dates import FORMS, UNDATED, seconds_of
from .arrays import Cells, Flags, Floats, distinct, from_numpy, integers, matches


class Stamps(NamedTuple):
    """Seconds since 1970, or since midnight where not `dated`; NaN for a cell that is no time."""

    seconds: Floats
    dated: Flags
    zoned: Flags


def parse_stamps(column: Cells, order: str = "dmy") -> Stamps:
    """Read a column. `order` is dmy, mdy or ymd, and settles the likes of 01/02/03."""
    count = len(column)
    for zone in (None, "UTC") if count and not column.null_count else ():  # compiled, for ISO 8601 throughout
        try:
            column[:1].cast(pa.timestamp("ns", zone))  # failing on every cell is slow
            whole, nanoseconds = np.divmod(integers(column.cast(pa.timestamp("ns", zone))), 10**9)
        except pa.ArrowInvalid:
            continue
        return Stamps(whole + nanoseconds / 1e9, np.ones(count, bool), np.full(count, bool(zone)))
    stamps = Stamps(np.full(count, np.nan), np.zeros(count, bool), np.zeros(count, bool))
    text = pc.utf8_lower(pc.utf8_trim_whitespace(column))
    if matches(text, "[\xa0\u202f\t]|  ").any():
        text = pc.replace_substring_regex(text, "[\xa0\u202f\t ]+", " ")
    waiting = np.flatnonzero(matches(text, r"\d"))
    for name, form in FORMS.items():
        if len(waiting) and (fits := matches(text.take(from_numpy(waiting)), form)).any():
            places, waiting = waiting[fits], waiting[~fits]
            found = pc.extract_regex(text.take(from_numpy(places)), form)
            stamps.seconds[places], stamps.zoned[places] = seconds_of(name, partial(_part, found), order)
            stamps.dated[places] = name not in UNDATED
    return stamps


def _part(found: Cells, name: str, meaning: Callable[[str], float]) -> Floats | float:
    if name not in found.type.names:
        return meaning("")
    texts, places = distinct(found.field(name))
    return np.array([meaning(text) for text in texts], np.float64)[places]
