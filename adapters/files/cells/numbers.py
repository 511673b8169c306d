"""Numbers written as text, a column at a time. Arrow reads the plain ones, and `Style` each of the others."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...payloads.numbers import PLAIN, Style
from .arrays import Cells, Flags, Floats, distinct, flags, floats, from_numpy, keep, matches


def parse_numbers(column: Cells, style: Style, marks: Iterable[str] = ()) -> tuple[Floats, Flags]:
    """Return the numbers, NaN where there is none, and which cells hold neither a number nor a missing mark."""
    unreadable = np.zeros(len(column), bool)
    if style.decimal == "." and not style.hexadecimal:
        with suppress(pa.ArrowInvalid):
            return np.where(np.isinf(values := floats(column)), np.nan, values), unreadable
    text = pc.utf8_trim_whitespace(column)
    if style.unit:
        text = pc.replace_substring_regex(text, rf" ?\Q{style.unit}\E$", "")
    if style.decimal == ",":
        text = pc.replace_substring(keep(text, ~flags(pc.match_substring(text, "."))), ",", ".")
    plain = matches(text, PLAIN) & (not style.hexadecimal)
    values = floats(keep(text, plain))
    if not plain.all():  # a column of times has too many different cells to try them one by one
        unreadable = matches(text, r"\d[:/-]\d")
    if len(rest := np.flatnonzero(~plain & ~unreadable)):
        texts, places = distinct(column.take(from_numpy(rest)))
        found = [math.nan if cell.strip() in marks else style.read(cell) for cell in texts]
        values[rest] = np.array(found, np.float64)[places]
        unreadable[rest] = np.array([number is None for number in found])[places]
    return np.where(np.isinf(values), np.nan, values), unreadable
