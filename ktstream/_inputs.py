"""Turn what callers pass as readings and times into floats, or say why not."""

import math
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._durations import parse_duration

Floats = NDArray[np.float64]


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """Check a setting that counts something."""
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value}")
    return int(value)


def as_duration(name: str, value: Any) -> timedelta:
    """Check a setting that is a length of time above zero: a timedelta, or text such as `5min`."""
    duration = value
    if isinstance(value, str):
        try:
            duration = parse_duration(value)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    elif isinstance(value, np.timedelta64) and not np.isnat(value):
        duration = timedelta(seconds=float(value / np.timedelta64(1, "s")))
    if not isinstance(duration, timedelta):
        raise TypeError(f"{name} must be a timedelta, or text such as '15min', not {value!r}")
    if not duration.total_seconds() > 0:
        raise ValueError(f"{name} must be above zero, not {value}")
    return timedelta(seconds=duration.total_seconds())


def as_readings(values: Any) -> Floats:
    """Return a new float array of the same shape, with NaN for None, masked and infinite entries."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = _fill_missing_rows(values)
    if array.dtype.kind in "fiub":
        numbers = array.astype(np.float64)
    else:
        entries = np.asarray(values, dtype=object) if array.dtype.kind in "US" else array
        numbers = np.array([_as_number(entry) for entry in entries.flat], np.float64).reshape(array.shape)
    numbers[np.isinf(numbers)] = np.nan
    if isinstance(values, np.ma.MaskedArray):
        numbers[np.ma.getmaskarray(values)] = np.nan
    return numbers


def _fill_missing_rows(rows: Any) -> Any:
    """Let a lone None or NaN stand for a whole row of channels."""
    widths = {len(row) for row in rows if hasattr(row, "__len__")}
    if len(widths) != 1 or any(not hasattr(row, "__len__") and math.isfinite(_as_number(row)) for row in rows):
        raise ValueError("every reading must have the same number of channels")
    missing = [None] * widths.pop()
    return np.array([list(row) if hasattr(row, "__len__") else missing for row in rows], dtype=object)


def _is_missing(entry: Any) -> bool:
    return entry is None or type(entry).__name__ in ("NAType", "NaTType")


def _as_number(entry: Any) -> float:
    if _is_missing(entry):
        return math.nan
    if not isinstance(entry, Real | Decimal | np.bool_):
        raise TypeError(f"a reading must be a number, or None when it is missing, not {entry!r}")
    try:
        return float(entry)
    except OverflowError:
        return math.nan


def as_seconds(t: Any) -> float:
    """Return a time in seconds, or NaN for none. A datetime with no zone counts as UTC."""
    if _is_missing(t):
        return math.nan
    if isinstance(t, datetime):
        return (t if t.tzinfo else t.replace(tzinfo=UTC)).timestamp()
    if isinstance(t, date):
        return datetime(t.year, t.month, t.day, tzinfo=UTC).timestamp()
    if isinstance(t, timedelta):
        return t.total_seconds()
    if isinstance(t, np.datetime64 | np.timedelta64):
        return float(as_times([t], 1)[0])
    if isinstance(t, Real | Decimal):
        return float(t) if math.isfinite(t) else math.nan
    raise TypeError(f"a time must be seconds or a datetime, not {t!r}")


def as_times(t: Any, count: int) -> Floats:
    """Return one time in seconds for each of `count` readings, with NaN for none."""
    if t is None:
        return np.full(count, np.nan)
    array = np.asarray(t)
    if array.shape != (count,):
        raise ValueError(f"t must hold one time for each of the {count} readings, but has shape {array.shape}")
    if array.dtype.kind == "M":
        array = array - np.datetime64(0, "s")
    if array.dtype.kind == "m":
        return np.asarray(array / np.timedelta64(1, "s"), np.float64)
    if array.dtype.kind in "fiu":
        return as_readings(array)
    return np.array([as_seconds(entry) for entry in array.tolist()], np.float64)
