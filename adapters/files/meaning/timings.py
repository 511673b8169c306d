"""Turns the time columns of some rows into seconds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from ...payloads.dates import DAY
from ...payloads.numbers import PLAIN, Style
from ...pipeline.readings import Clock
from ..cells.arrays import Cells, Floats, floats, join, keep, matches
from ..cells.dates import parse_stamps
from ..cells.numbers import parse_numbers
from ..tables.table import Rows


@dataclass
class Timing(ABC):
    """A way to read times. `form` describes it to the user."""

    columns: tuple[str, ...]
    clock: Clock = "local"
    form: str = "no time zone"

    @abstractmethod
    def read(self, rows: Rows) -> Floats:
        """Return each row's seconds, NaN where it has none. Rows come in the order of the file."""


@dataclass
class NumericTiming(Timing):
    """An epoch, an elapsed time, a spreadsheet's day number or a sample's index. With no column, rows are counted."""

    style: Style = field(default_factory=Style)
    unit: float = 1.0
    start: float = 0.0
    _count: int = field(default=0, repr=False)

    def read(self, rows: Rows) -> Floats:
        if not self.columns:
            self._count += len(rows)
            return self.start + np.arange(self._count - len(rows), self._count) * self.unit
        numbers, _ = parse_numbers(rows[self.columns[0]], self.style)
        if self.clock == "local":  # a day number is seldom stored to better than a millisecond
            return np.round(self.start + numbers * self.unit, 3)
        # Dividing by 1000 is correctly rounded, where multiplying by 0.001 is not.
        per_second = round(1 / self.unit)
        exact = per_second > 1 and per_second * self.unit == 1
        return self.start + (numbers / per_second if exact else numbers * self.unit)


@dataclass
class TextTiming(Timing):
    """A date, a time of day or both, in one column or spread over several. `separators` go between those."""

    separators: str = ""
    order: str = "dmy"
    clock_digits: int = 0  # of a last column that writes the time of day as a number: hh, hhmm or hhmmss
    _last: float = field(default=np.nan, repr=False)

    def text(self, rows: Rows) -> Cells:
        """Return each row's time as one cell."""
        if len(self.columns) == 1:
            return rows[self.columns[0]]
        first, *others = (pc.utf8_trim_whitespace(rows[name]) for name in self.columns)
        # A spreadsheet keeps a date as that day's midnight.
        parts = [pc.replace_substring_regex(first, r"[ T]00:00:00(\.0+)?$", "")]
        if self.clock_digits:
            padded = pc.utf8_rpad(pc.utf8_lpad(others[-1], self.clock_digits, "0"), 6, "0")
            others[-1] = pc.replace_substring_regex(padded, r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")
        # An interval counts from its start, and its end must not pass for an offset from UTC.
        others[-1] = pc.replace_substring_regex(others[-1], r"^(\d\d?:\d\d) ?- ?\d\d?:\d\d$", r"\1")
        for separator, column in zip(self.separators, others, strict=True):
            parts += [separator, column]
        return join(parts)

    def read(self, rows: Rows) -> Floats:
        stamps = parse_stamps(self.text(rows), self.order)
        seconds = np.where(stamps.dated == (self.clock != "elapsed"), stamps.seconds, np.nan)
        if self.clock == "elapsed" and (known := np.isfinite(seconds)).any():
            seconds[known] = self._past_midnight(seconds[known])
        return seconds

    def _past_midnight(self, seconds: Floats) -> Floats:
        """Count on from one day to the next, where the rows give only a time of day."""
        if np.isnan(self._last):
            self._last = seconds[0]
        steps = np.diff(seconds, prepend=self._last % DAY if seconds[0] < DAY else self._last)
        days = np.cumsum(np.where(steps < -DAY / 2, 1, 0) - np.where(steps > DAY * 0.9, 1, 0))
        counted: Floats = np.where(seconds < DAY, seconds + DAY * (days + self._last // DAY), seconds)
        self._last = counted[-1]
        return counted


@dataclass(kw_only=True)
class SerialTiming(Timing):
    """A spreadsheet's day number, and a time of day beside it."""

    days: NumericTiming

    def read(self, rows: Rows) -> Floats:
        return self.days.read(rows) + parse_stamps(rows[self.columns[1]]).seconds


@dataclass(kw_only=True)
class CalendarTiming(Timing):
    """A year with its month, or with its day and perhaps hour, minute and second."""

    styles: dict[str, Style]
    by_month: bool
    hour_is_packed: bool

    def read(self, rows: Rows) -> Floats:
        year, part, *clock = (parse_numbers(rows[name], style)[0] for name, style in self.styles.items())
        months = (year - 1970) * 12 + (part - 1 if self.by_month else 0)
        known = np.abs(months) < 12 * 8000
        start = np.where(known, months, 0).astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)
        if self.hour_is_packed:
            clock = list(np.divmod(clock[0], 100))
        within = sum(values * unit for values, unit in zip(clock, (3600, 60, 1), strict=False))
        return np.where(known, start + (0 if self.by_month else (part - 1) * DAY) + within, np.nan)


class DecodedTiming(Timing):
    """Times as the record writes them: ISO 8601 or elapsed seconds, mixed in one column."""

    def read(self, rows: Rows) -> Floats:
        column = rows[self.columns[0]]
        elapsed = matches(column, PLAIN)
        if not elapsed.any():
            return parse_stamps(column).seconds
        return np.where(elapsed, floats(keep(column, elapsed)), parse_stamps(keep(column, ~elapsed)).seconds)

    def clock_at(self, rows: Rows, place: int) -> Clock:
        """Return the clock of one row."""
        cell = rows[self.columns[0]][place].as_py() or "Z"
        return "utc" if cell.endswith("Z") else "local" if "T" in cell else "elapsed"
