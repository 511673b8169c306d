"""Numbers as people and spreadsheets write them: decimal commas, grouped digits, units and missing marks."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .arrays import Cells, Flags, Floats, distinct, flags, floats, from_numpy, keep, matches

PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
HEXADECIMAL = r"^\s*0[xX][0-9a-fA-F]{1,8}\s*$"
_MISSING = re.compile(
    r"|[+-]?(nan|inf|infinity|\u221e|1\.#(inf|ind|qnan)0*)|-nan\(ind\)|n/?a|n\.[ad]\.?|n/d|nd|nat|<na>|null|\\n|nil|none"
    r"|undefined|unknown|unavailable|missing|no ?data|invalid|err|error|ovf|m|mm|[-\u2013\u2014.?*/_]+|-+\.-+"
    r"|#(n/a|nv|[a-z/0]+[!?])",
    re.IGNORECASE,
)
_WRITTEN = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])? ?[$\u20ac\u00a3\u00a5]?"
    r"(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,]*)(?P<exponent>[eEdD][+-]?\d+)?(?P<minus>-)?(?(open)\))"
    r" ?(?P<unit>(?:[^\W\d_]|[%\u2030\u00b0$\u20ac\u00a3\u00a5])(?:[^\W\d_]|[%\u00b0/\u00b7^ ]|[23](?!\d)){0,11})?"
)
# More groups than a trillion has are a list.
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{2,3}}){{0,2}}\{mark}\d{{3}}") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_PREFIXES = {
    "n": 1e-9,
    "u": 1e-6,
    "\u03bc": 1e-6,
    "m": 1e-3,
    "c": 1e-2,
    "": 1.0,
    "h": 1e2,
    "k": 1e3,
    "M": 1e6,
    "G": 1e9,
}


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or one of the usual marks for no reading."""
    return bool(_MISSING.fullmatch(cell.strip()))


def _split(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    return _WRITTEN.fullmatch(cell.strip())


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some style."""
    parts = _split(cell)
    return _plain_digits(parts["digits"], ".") is not None if parts else bool(re.match(HEXADECIMAL, cell))


def _plain_digits(digits: str, decimal: str) -> str | None:
    """Rewrite digits with a decimal point and no grouping. `decimal` matters only for the likes of 1,234."""
    digits = digits.replace(" ", "").replace("'", "")
    for mark in (decimal, _OTHER[decimal]):
        whole, _, fraction = digits.partition(mark)
        if (not fraction or fraction.isdigit()) and (
            not whole or whole.isdigit() or _GROUPED[_OTHER[mark]].fullmatch(whole)
        ):
            return f"{whole.replace(_OTHER[mark], '')}.{fraction}"
    return None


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
        parts = _split(cell)
        if not parts or (digits := _plain_digits(parts["digits"], self.decimal)) is None:
            return None
        scale = self._scale(parts["unit"] or self.unit)
        if scale is None:
            return None
        negative = parts["sign"] == "-" or parts["minus"] or parts["open"]
        exponent = f"e{parts['exponent'][1:]}" if parts["exponent"] else ""
        return float(digits + exponent) * (-scale if negative else scale)

    def _scale(self, unit: str) -> float | None:
        if unit == self.unit:
            return 1.0
        for ours, theirs in ((a, b) for a in (0, 1) for b in (0, 1)):
            same_base = self.unit[ours:] and self.unit[ours:] == unit[theirs:]
            if same_base and self.unit[:ours] in _PREFIXES and unit[:theirs] in _PREFIXES:
                return _PREFIXES[unit[:theirs]] / _PREFIXES[self.unit[:ours]]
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
        for parts in filter(None, map(_split, texts)):
            digits = parts["digits"]
            by_point, by_comma = _plain_digits(digits, "."), _plain_digits(digits, ",")
            if by_point is None:
                continue
            units[parts["unit"] or ""] += 1
            last = max(".,", key=digits.rfind)
            if by_point != by_comma and not parts["exponent"]:
                doubtful = doubtful or parts.string
            elif last in digits:
                votes[last if digits.count(last) == 1 else _OTHER[last]] += 1
        # Units must be the habit of the column: a stray letter after one number is dirt.
        bare = units.pop("", 0)
        unit = units.most_common(1)[0][0] if units.total() > bare else ""
        return cls(votes.most_common(1)[0][0] if votes else None, doubtful, unit)
