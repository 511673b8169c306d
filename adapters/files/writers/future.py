"""The forecast that ends a stream, and the cells that place its steps among the input's rows."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from ktstream import Forecast

from ...pipeline import Clock
from ..cells.arrays import Floats
from ..meaning.layout import Layout
from ..meaning.timings import DecodedTiming, NumericTiming

_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d(:\d\d)?(\.\d+)?(Z|[+-]\d\d:?\d\d)?")
_DIGITS = {None: "minutes", 0: "seconds", 3: "milliseconds"}  # of a second, as `isoformat` calls them


@dataclass(slots=True)
class Ending:
    """A stream's last reading with a time: that time, the signal's column, and the cells of its row."""

    stream: str
    column: str
    clock: Clock
    time: float
    cells: dict[str, str]


@dataclass(slots=True)
class Future:
    """A forecast of the mean over each step after `last`."""

    last: Ending
    forecast: Forecast
    layout: Layout

    @property
    def offsets(self) -> Floats:
        """The seconds from the last reading to the end of each step."""
        return (self.forecast.step or 0.0) * np.arange(1.0, len(self.forecast.mean) + 1)

    def cells(self) -> list[dict[str, str]]:
        """Return each step's keys, and its time where that can be written as the input writes it."""
        keys = {name: self.last.cells.get(name, "") for name in self.layout.keys}
        return [keys | self._time(offset) for offset in self.offsets.tolist()]

    def _time(self, offset: float) -> dict[str, str]:
        timing = self.layout.own.get(self.last.column, self.layout.timing)
        if timing is None or len(timing.columns) != 1:
            return {}
        name, seconds = timing.columns[0], self.last.time + offset
        if isinstance(timing, NumericTiming):
            return {name: np.format_float_positional((seconds - timing.start) / timing.unit, 6, trim="-")}
        if isinstance(timing, DecodedTiming) and self.last.clock == "elapsed":
            return {name: np.format_float_positional(seconds, 6, trim="-")}
        later = _later(self.last.cells.get(name, "").strip(), offset)
        return {name: later} if later else {}


def _later(cell: str, seconds: float) -> str | None:
    """Move an ISO 8601 time on, and keep its style."""
    try:
        moved = datetime.fromisoformat(cell) + timedelta(seconds=seconds)
    except (ValueError, OverflowError):
        return None
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return moved.isoformat(" ").removesuffix(" 00:00:00")
    if not (match := _ISO.fullmatch(cell)):
        return None
    between, whole, fraction, zone = match.groups()
    digits = len(fraction) - 1 if fraction else 6 if moved.microsecond else 0 if whole or moved.second else None
    return moved.replace(tzinfo=None).isoformat(between, _DIGITS.get(digits, "microseconds")) + (zone or "")
