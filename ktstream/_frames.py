"""pandas and Polars objects in and out, without importing either until one is met."""

import sys
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._inputs import Floats, as_readings

_LIBRARIES = ("pandas", "polars")


@dataclass(frozen=True)
class Labels:
    """What is needed to give a result the look of the frame it came from.

    Attributes
    ----------
    names
        One for each channel; None for a Series without a name.
    index
        The pandas index.
    time
        The column that the times came from, as a Series.
    """

    library: str
    names: tuple[Hashable, ...]
    index: Any = None
    time: Any = None


def from_frame(values: Any, t: Any) -> tuple[Any, Any, Labels | None]:
    """Split a Series or DataFrame into values, times and labels. Anything else passes through."""
    library = _library_of(values)
    if library is None:
        return values, _plain_times(t), None
    if type(values).__name__ == "LazyFrame":
        raise TypeError("a LazyFrame holds no readings yet: call collect() on it first")
    index = values.index if library == "pandas" else None
    if index is not None:
        if t is None and _holds_times(index):
            t = index
        elif isinstance(t, str) and t in index.names and t not in getattr(values, "columns", ()):
            t = index.get_level_values(t)
    if len(values.shape) == 1:
        if isinstance(t, str):
            raise ValueError(f"t names {t!r}, but a Series has no such column or index: pass the times themselves")
        name = None if values.name == "" else values.name
        return _numbers(values), _plain_times(t), Labels(library, (name,), index)

    columns = [column for _, column in values.items()] if library == "pandas" else values.get_columns()
    time = _time_column(columns, t)
    channels = [column for column in columns if column is not time]
    if not channels:
        raise ValueError("the frame has no column of readings")
    labels = Labels(library, tuple(column.name for column in channels), index, time)
    return np.column_stack([_numbers(c) for c in channels]), _plain_times(t if time is None else time), labels


def _library_of(thing: Any) -> str | None:
    if thing is None or type(thing) is np.ndarray:
        return None
    # A library that nobody has imported cannot have made the object.
    if (pd := sys.modules.get("pandas")) and isinstance(thing, pd.Series | pd.DataFrame):
        return "pandas"
    if (pl := sys.modules.get("polars")) and isinstance(thing, pl.Series | pl.DataFrame | pl.LazyFrame):
        return "polars"
    return None


def _holds_times(column: Any) -> bool:
    if _library_of(column) == "polars":
        pl = sys.modules["polars"]
        return isinstance(column.dtype, pl.Datetime | pl.Date | pl.Duration)
    if column.dtype == object:  # pandas keeps dates as objects, and times too when their zones differ
        return sys.modules["pandas"].api.types.infer_dtype(column) in ("date", "datetime")
    return column.dtype.kind in "Mm" or column.dtype.name.startswith("period")


def _time_column(columns: list[Any], t: Any) -> Any:
    """Return the column that `t` names or, without `t`, the only one that holds times."""
    if isinstance(t, str):
        for column in columns:
            if column.name == t:
                return column
        raise ValueError(f"t names the column {t!r}, but the frame has {[column.name for column in columns]}")
    timed = [column for column in columns if _holds_times(column)] if t is None else []
    if len(timed) > 1:
        raise ValueError(f"the columns {[column.name for column in timed]} all hold times: keep only one of them")
    return timed[0] if timed else None


def _plain_times(t: Any) -> Any:
    """Unwrap pandas times in one step, where NumPy would make an object of each that has a zone."""
    pd = sys.modules.get("pandas")
    if pd is None or not isinstance(t, pd.Series | pd.Index) or not _holds_times(t):
        return t
    if t.dtype.kind == "m":
        return pd.TimedeltaIndex(t).to_numpy()
    if t.dtype.name.startswith("period"):
        t = pd.PeriodIndex(t).to_timestamp()
    return pd.DatetimeIndex(pd.to_datetime(t, utc=True)).tz_convert(None).to_numpy()


def _numbers(column: Any) -> Floats:
    advice = f"the column {column.name!r} ({column.dtype}) does not hold readings: leave it out, or convert it"
    if _holds_times(column):
        raise TypeError(advice)
    try:
        return as_readings(column.to_numpy())
    except TypeError as error:
        raise TypeError(f"{advice} ({error})") from None


def to_frame(fields: Mapping[str, NDArray[Any]], labels: Labels | None) -> Any:
    """Build a frame from arrays of the shape (readings,) or (readings, channels). The first is the `value`."""
    labels = labels or _default_labels(fields["value"])
    named = list(_columns(fields, labels.names))
    if labels.time is not None:
        named.insert(0, (labels.time.name, labels.time.array if labels.library == "pandas" else labels.time))
    if repeated := [name for name, count in Counter(name for name, _ in named).items() if count > 1]:
        raise ValueError(f"the result would have two columns called {repeated[0]!r}: rename that input column")
    library = import_module(labels.library)
    if labels.library == "pandas":
        return library.DataFrame(dict(named), index=labels.index)
    return library.DataFrame(dict(named), nan_to_null=True)


def _default_labels(value: Floats) -> Labels:
    names = (None,) if value.ndim == 1 else tuple(f"channel{c}" for c in range(value.shape[1]))
    for library in _LIBRARIES:
        if find_spec(library):
            return Labels(library, names)
    raise ImportError("to_frame needs pandas or Polars: install one of them")


def _columns(fields: Mapping[str, NDArray[Any]], names: tuple[Hashable, ...]) -> Iterator[tuple[Hashable, Any]]:
    for c, name in enumerate(names):
        for field, array in fields.items():
            yield _column_name(name, field), (array if array.ndim == 1 else array[:, c]).copy()


def _column_name(name: Hashable, field: str) -> Hashable:
    if name is None:
        return field
    if field == "value":
        return name
    return (*name[:-1], f"{name[-1]}_{field}") if isinstance(name, tuple) else f"{name}_{field}"
