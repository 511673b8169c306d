"""Numbers and missing marks, as devices and people write them. Payloads and the cells of files are read by these."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

PLAIN = r"^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$"  # valid for RE2 too
HEXADECIMAL = r"^\s*0[xX][0-9a-fA-F]{1,8}\s*$"
_PLAIN = re.compile(PLAIN, re.ASCII)
# "ovf" is what Arduino prints for a float too large to format. Weather services write M, where m is a unit.
_MISSING = re.compile(
    r"|[+-]?(nan|inf|infinity|\u221e|1\.#(inf|ind|qnan)0*)|-nan\(ind\)|n/?a|n\.[ad]\.?|n/d|nd|nat|<na>|null|\\n|nil|none"
    r"|undefined|unknown|unavailable|missing|no ?data|invalid|err|error|ovf|(?-i:MM?)|[-\u2013\u2014.?*/_]++"
    r"|#(n/a|nv|[a-z/0]++[!?])",
    re.IGNORECASE,
)
_WRITTEN = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])? ?[$\u20ac\u00a3\u00a5]?"
    r"(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,]*)(?P<exponent>[eEdD][+-]?\d+)?(?P<minus>-)?(?(open)\))"
    r" ?(?P<unit>(?:[^\W\d_]|[%\u2030\u00b0$\u20ac\u00a3\u00a5])(?:[^\W\d_]|[%\u00b0/\u00b7^ ]|[23](?!\d)){0,11})?"
)
# More groups than a trillion has are a list.
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{2,3}}){{0,2}}\{mark}\d{{3}}") for mark in ".,"}
_UNIT = re.compile(r"\u00b0[CF]?|[CFK%]|[kMm\u03bchc]?(?:Wh?|V|A|Pa|Hz|m|g|bar)|pp[mb]|lu?x|dB[mA]?|rpm")
_POWERS = {"n": -9, "u": -6, "\u03bc": -6, "m": -3, "c": -2, "": 0, "h": 2, "k": 3, "M": 6, "G": 9}
_LONGEST = 400  # characters of a number that is not plain


class Written(NamedTuple):
    """A number taken apart. Its `digits` may hold points, commas and gaps, which only other numbers can explain."""

    negative: bool
    digits: str
    exponent: str
    unit: str

    def value(self, decimal: str = ".") -> float | None:
        """Return the number, or None if its marks fit no style. `decimal` matters only for the likes of 1,234."""
        digits = self.digits.replace(" ", "").replace("'", "")
        for mark, other in ((".", ","), (",", "."))[:: 1 if decimal == "." else -1]:
            whole, _, fraction = digits.partition(mark)
            if (not fraction or fraction.isdigit()) and (
                not whole or whole.isdigit() or _GROUPED[other].fullmatch(whole)
            ):
                return float(f"{'-' * self.negative}{whole.replace(other, '')}.{fraction}e{self.exponent or 0}")
        return None


def split_number(text: str) -> Written | None:
    """Take apart a number in any style: `-1.5e3`, `1 234,5 kWh`, `(12.50)`."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    if len(text := text.strip()) > _LONGEST or not (parts := _WRITTEN.fullmatch(text)):
        return None
    negative = bool(parts["sign"] == "-" or parts["minus"] or parts["open"])
    return Written(negative, parts["digits"], (parts["exponent"] or "")[1:], parts["unit"] or "")


def is_number(text: str) -> bool:
    """Whether some text is a number in any style."""
    written = split_number(text)
    return written.value() is not None if written else bool(re.match(HEXADECIMAL, text))


def is_missing(text: str) -> bool:
    """Whether some text is empty, or one of the usual marks for no reading."""
    return bool(_MISSING.fullmatch(text.strip()))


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


def finite(number: float) -> float:
    """Return a float, with NaN for anything infinite or too large."""
    try:
        return float(number) if math.isfinite(number) else math.nan
    except OverflowError:
        return math.nan


def parse_number(text: str) -> float | None:
    """Return a plain number, NaN for a missing mark, or None for any other text. Alone, 1,234 cannot be read."""
    if _PLAIN.fullmatch(text := text.strip()):
        return finite(float(text))
    return math.nan if is_missing(text) else None


def parse_quantity(text: str) -> tuple[float | None, str | None]:
    """As `parse_number`, but a common unit may follow, and is returned too: `21.5 °C`."""
    if (number := parse_number(text)) is not None:
        return number, None
    written = split_number(text)
    if not written or not _UNIT.fullmatch(written.unit) or not _PLAIN.fullmatch(written.digits):
        return None, None
    return finite(written.value() or 0.0), written.unit.replace("\u03bc", "\u00b5")


def as_number(value: object) -> float | None:
    """Return a JSON value as a reading, or None if it is not one. True and false are not."""
    if isinstance(value, bool):
        return None
    if isinstance(value, (float, int)):
        return finite(value)
    if isinstance(value, str):
        return parse_number(value)
    return math.nan if value is None else None
