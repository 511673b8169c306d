"""A column's numbers, whose decimal mark and unit only the cells together can show."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...payloads.numbers import PLAIN as PLAIN
from ...payloads.numbers import is_missing, split_number
from .arrays import Cells, Flags, Floats, distinct, flags, floats, from_numpy, keep, matches

_POWERS = {"n": -9, "u": -6, "\u03bc": -6, "m": -3, "c": -2, "": 0, "h": 2, "k": 3, "M": 6, "G": 9}


@dataclass(frozen=True)
class Style:
    """How a column writes its numbers. A cell with a multiple of `unit`, as kW is of W, is converted to it."""

    decimal: str = "."
    unit: str = ""
    hexadecimal: bool = False

    def read(self, cell: str) -> float | None:
        """Return a cell's number, NaN for a missing mark, or None for anything else."""
        if is_missing(cell):
            return math.nan
        if self.hexadecimal:
            return float(int(cell, 16)) if re.fullmatch(r"\s*(0[xX])?[0-9a-fA-F]{1,8}\s*", cell) else None
        if not (written := split_number(cell)):
            return None
        value, scale = written.value(self.decimal), self._scale(written.unit or self.unit)
        return None if value is None or scale is None else value * scale

    def _scale(self, unit: str) -> float | None:
        if unit == self.unit:
            return 1.0
        for ours, theirs in ((a, b) for a in (0, 1) for b in (0, 1)):
            same_base = self.unit[ours:] and self.unit[ours:] == unit[theirs:]
            if same_base and self.unit[:ours] in _POWERS and unit[:theirs] in _POWERS:
                return 10.0 ** _POWERS[unit[:theirs]] / 10.0 ** _POWERS[self.unit[:ours]]
        return None

    def parse(self, column: Cells, marks: Iterable[str] = ()) -> tuple[Floats, Flags]:
        """Return the numbers, NaN where there is none, and which cells hold neither a number nor a missing mark."""
        unreadable = np.zeros(len(column), bool)
        if self.decimal == "." and not self.hexadecimal:
            try:
                return _finite(floats(column)), unreadable
            except pa.ArrowInvalid:
                pass
        text = pc.utf8_trim_whitespace(column)
        if self.unit:
            text = pc.replace_substring_regex(text, rf" ?\Q{self.unit}\E$", "")
        if self.decimal == ",":
            text = pc.replace_substring(keep(text, ~flags(pc.match_substring(text, "."))), ",", ".")
        plain = matches(text, PLAIN) & (not self.hexadecimal)
        values = floats(keep(text, plain))
        if not plain.all():  # a column of times has too many different cells to try them one by one
            unreadable = matches(text, r"\d[:/-]\d")
        if len(rest := np.flatnonzero(~plain & ~unreadable)):
            texts, places = distinct(column.take(from_numpy(rest)))
            found = [math.nan if cell.strip() in marks else self.read(cell) for cell in texts]
            values[rest] = np.array(found, np.float64)[places]
            unreadable[rest] = np.array([number is None for number in found])[places]
        return _finite(values), unreadable


def _finite(values: Floats) -> Floats:
    values[np.isinf(values)] = np.nan
    return values


@dataclass(frozen=True)
class Evidence:
    """What some cells show of their column's style.

    `decimal` is the mark that they prove, if any, and `doubtful` is a cell that can be read in two ways.
    """

    decimal: str | None
    doubtful: str | None
    unit: str

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Evidence":
        """Look at the cells."""
        votes: Counter[str] = Counter()
        units: Counter[str] = Counter()
        doubtful = None
        for text in texts:
            if not (written := split_number(text)) or written.value() is None:
                continue
            units[written.unit] += 1
            other, last = sorted(".,", key=written.digits.rfind)
            if written.value(".") != written.value(",") and not written.exponent:
                doubtful = doubtful or text
            elif last in written.digits:
                votes[last if written.digits.count(last) == 1 else other] += 1
        # Units must be the habit of the column: a stray letter after one number is dirt.
        bare = units.pop("", 0)
        unit = units.most_common(1)[0][0] if units.total() > bare else ""
        return cls(votes.most_common(1)[0][0] if votes else None, doubtful, unit)
