"""Numbers and times as text, by the column. orjson does the digits, several times faster than Python or Arrow."""

from typing import Any

import numpy as np
import orjson
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..cells.arrays import Cells, Flags, Floats, Indices, cells, constant, from_numpy, from_offsets

_CALENDAR_SECONDS = (-62_135_596_800, 253_402_300_800)  # the years 1 to 9999


def json_cells(values: NDArray[Any], options: int = 0) -> Cells:
    """Return each entry, or each row of a matrix, as JSON followed by a comma."""
    if values.dtype.kind == "U":
        return word_cells(values, '"{}",')
    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY | options)[1:-1] + b","
    return _cut(text, "]" if values.ndim == 2 else ",", 2 if values.ndim == 2 else 1)


def word_cells(words: NDArray[np.str_], form: str = "{}") -> Cells:
    """Return words that seldom change from one to the next, and need no escaping, each put into `form`."""
    starts = np.concatenate([[True], words[1:] != words[:-1]])
    return cells([form.format(word) for word in words[starts].tolist()]).take(from_numpy(np.cumsum(starts) - 1))


def csv_cells(matrix: Floats) -> Cells:
    """Return each row's numbers with a comma after each, and nothing for those that are not finite."""
    text = orjson.dumps(np.ascontiguousarray(matrix), option=orjson.OPT_SERIALIZE_NUMPY)
    if not np.isfinite(matrix).all():
        text = text.replace(b"null", b"")
    # Rows keep their brackets' places, so the brackets can be dropped without copying row by row.
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("]"))[:-1]
    offsets = np.concatenate([[0], ends - 2 * np.arange(len(ends)) - 1])
    return from_offsets(text.translate(None, b"[]") + b",", offsets)


def _cut(text: bytes, mark: str, past: int) -> Cells:
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(mark)) + past
    return from_offsets(text, np.concatenate([[0], ends]))


def microseconds(seconds: Floats) -> tuple[Indices, Flags]:
    """Return times rounded as `datetime` rounds them, and which of them a calendar can hold."""
    known = (seconds >= _CALENDAR_SECONDS[0]) & (seconds < _CALENDAR_SECONDS[1])
    fraction, whole = np.modf(np.where(known, seconds, 0))
    return whole.astype(np.int64) * 10**6 + np.rint(fraction * 1e6).astype(np.int64), known


def time_cells(seconds: Floats, clock: str) -> Cells:
    """Return the record's `time` for each reading, as JSON followed by a comma."""
    if clock == "elapsed" or np.isnan(seconds).all():
        return json_cells(seconds)
    counts, known = microseconds(seconds)
    zone = orjson.OPT_NAIVE_UTC | orjson.OPT_UTC_Z if clock == "utc" else 0
    text = json_cells(counts.view("datetime64[us]"), zone)
    return text if known.all() else pc.if_else(from_numpy(known), text, constant("null,"))
