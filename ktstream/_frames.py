"""pandas and Polars objects in and out, without importing either until one is met."""

import re
import sys
import warnings
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._inputs import Floats, as_readings, as_times

_LIBRARIES = ("pandas", "polars")
_ID_NAME = re.compile(
    r"(?i)(.*[\W_]|device|sensor|node|station|mote)?id|.*(?-i:[a-z]I[dD])|device|node|station|stream|key"
)
_MAYBE_ID_NAME = re.compile(
    r"(?i)(sensor|channel|unit|site|meter|probe|machine|room|device|node|station)[\W_]?(n[or]|num\w*)?"
)
_ROWS_JUDGED = 100_000  # for a column of ids; more would find one in a frame with longer series, and take longer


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
    library = library_of(values)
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
        _warn_of_mixing([], index, _plain_times(t))
        return numbers_in(values), _plain_times(t), Labels(library, (name,), index)

    columns = [column for _, column in values.items()] if library == "pandas" else values.get_columns()
    time = _time_column(columns, t)
    channels = [column for column in columns if column is not time]
    if not channels:
        raise ValueError("the frame has no column of readings")
    labels = Labels(library, tuple(column.name for column in channels), index, time)
    readings, t = [numbers_in(column) for column in channels], _plain_times(t if time is None else time)
    _warn_of_mixing(list(zip(labels.names, readings, strict=True)) if len(channels) > 1 else [], index, t)
    return np.column_stack(readings), t, labels


def _warn_of_mixing(columns: list[tuple[Hashable, Floats]], index: Any, t: Any) -> None:
    """Warn if a column, or a level of the index, seems to say which of several devices each row is from."""
    levels = zip(index.names, index.codes, strict=True) if hasattr(index, "codes") and index.nlevels > 1 else ()
    for name, numbers in (*columns, *levels):
        if _is_key(str(name), np.asarray(numbers), t):
            warnings.warn(
                f"{name!r} seems to tell several devices apart, but all the rows go through one filter, which mixes "
                f"them. Use ktstream.filter_streams(df, key={name!r}, value=...) to give each its own",
                stacklevel=5,
            )
            return


def _is_key(name: str, numbers: NDArray[Any], t: Any) -> bool:
    known = numbers[np.isfinite(numbers)]
    if (known[:100] % 1).any() or not 2 <= (count := len(np.unique(known))) <= len(known) / 3:
        return False
    in_turn, in_runs = np.mean(known[count:] == known[:-count]) > 0.9, np.count_nonzero(np.diff(known)) < count
    if _ID_NAME.fullmatch(name) or (_MAYBE_ID_NAME.fullmatch(name) and (in_turn or in_runs)):
        return True
    # Whatever it is called: many rows share a time, and hardly any of those share this number too.
    times = as_times(t, len(numbers))
    pairs = np.column_stack([times, numbers])[np.isfinite(times)][:_ROWS_JUDGED]
    shared = len(pairs) - len(np.unique(pairs[:, 0]))
    return bool(shared > len(pairs) / 4 and len(pairs) - len(np.unique(pairs, axis=0)) < shared / 100)


def column_of(frame: Any, name: Hashable, role: str) -> Any:
    """Return a column, or a level of the index."""
    levels = [level for level in frame.index.names if level is not None] if library_of(frame) == "pandas" else []
    if name in levels and name not in frame.columns:
        return frame.index.get_level_values(name)
    if list(frame.columns).count(name) != 1:
        raise ValueError(f"{role} must name one column, but is {name!r}, and the frame has {[*levels, *frame.columns]}")
    return frame[name]


def times_in(frame: Any, name: Hashable | None) -> Floats | None:
    """Return the seconds in the named column, or by default in the one that holds the frame's times."""
    if name is None:
        index = frame.index if library_of(frame) == "pandas" else None
        levels = [index.get_level_values(k) for k in range(index.nlevels)] if index is not None else []
        columns = [column for _, column in frame.items()] if levels else frame.get_columns()
        likely = [c for c in (*columns, *levels) if c.name == "time"] or list(filter(_holds_times, levels))
        likely = likely or list(filter(_holds_times, columns))
        if len(likely) > 1:
            raise ValueError(f"the columns {[column.name for column in likely]} all hold times: name one with time=")
    else:
        likely = [column_of(frame, name, "time")]
    try:
        return as_times(_plain_times(likely[0]), len(frame)) if likely else None
    except TypeError as error:
        raise TypeError(f"the column {likely[0].name!r} does not hold times: parse it first ({error})") from None


def key_codes(frame: Any, names: Sequence[Hashable]) -> NDArray[np.int64]:
    """Number the different keys, and return each row's number: -1 where a part of its key is null."""
    codes = np.zeros(len(frame), np.int64)
    for column in (column_of(frame, name, "key") for name in names):
        if library_of(frame) == "pandas":
            own = column.factorize()[0]
        else:
            column = column.fill_nan(None) if column.dtype.is_float() else column
            own = column.to_physical().rank("dense").cast(int).fill_null(0).to_numpy() - 1
        joined = np.unique(codes * (len(frame) + 1) + own + 1, return_inverse=True)[1]
        codes = np.where((codes < 0) | (own < 0), -1, joined)
    return codes


def with_columns(frame: Any, renamed: Mapping[str, str], added: Mapping[Hashable, NDArray[Any]]) -> Any:
    """Return a new frame with more columns."""
    names = Counter([*(renamed.get(name, name) for name in frame.columns), *added])
    if repeated := [name for name in (*added, *renamed.values()) if names[name] > 1]:
        raise ValueError(f"the result would have two columns called {repeated[0]!r}: rename that input column")
    if library_of(frame) == "pandas":
        pd = sys.modules["pandas"]
        return pd.concat([frame.rename(columns=renamed), pd.DataFrame(added, index=frame.index)], axis=1)
    plain = {name: column.tolist() if column.dtype == object else column for name, column in added.items()}
    return frame.rename(renamed).hstack(sys.modules["polars"].DataFrame(plain, nan_to_null=True))


def library_of(thing: Any) -> str | None:
    """Return the name of the library that a Series or a frame is from."""
    if thing is None or type(thing) is np.ndarray:
        return None
    # A library that nobody has imported cannot have made the object.
    if (pd := sys.modules.get("pandas")) and isinstance(thing, pd.Series | pd.DataFrame):
        return "pandas"
    if (pl := sys.modules.get("polars")) and isinstance(thing, pl.Series | pl.DataFrame | pl.LazyFrame):
        return "polars"
    return None


def _holds_times(column: Any) -> bool:
    if library_of(column) == "polars":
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


def numbers_in(column: Any) -> Floats:
    """Return a column's readings."""
    advice = f"the column {column.name!r} ({column.dtype}) does not hold readings: leave it out, or convert it"
    if _holds_times(column):
        raise TypeError(advice)
    try:
        return as_readings(column.to_numpy())
    except TypeError as error:
        raise TypeError(f"{advice} ({error}). If it names devices, use it as the key of filter_streams") from None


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
