"""A long pandas or Polars frame, with a filter for each key."""

import os
from collections.abc import Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._alarm import Alarm
from ._filter import KalmanTakens
from ._frames import column_of, key_codes, library_of, numbers_in, times_in, with_columns
from ._inputs import Floats, whole_number
from ._options import MAX_HORIZON

Columns = dict[str, NDArray[Any]]

_SECONDS_IN = {"s": 1, "min": 60, "h": 3600}


def filter_streams(
    df: Any,
    key: Hashable | list[Hashable] = "stream",
    time: Hashable | None = None,
    value: Hashable | list[Hashable] = "raw",
    *,
    horizon: int = 0,
    rate: bool | str = False,
    health: bool = False,
    alarm: Alarm | None = None,
    **options: Any,
) -> Any:
    """Run one `KalmanTakens` for each key, over its rows in time order, on all cores.

    Parameters
    ----------
    df
        A pandas or Polars DataFrame. It is not changed.
    key
        The column, or a list of columns, that says which stream a row belongs to. A level of the index serves too.
    time
        The column that holds datetimes or seconds. By default it is the one called `time`, a datetime index or the
        only datetime column. With none of those, each key's rows are taken in the order given.
    value
        The column of readings, or a list of columns that each get a filter.
    horizon
        How many steps to forecast after each reading.
    rate
        Also give the rate of change: for each "s", "min" or "h". True is a second, or a row where there are no times.
    health
        Also give a word for the sensor's health.
    alarm
        Also give whether an alarm with these settings is on. Each key has its own, and this one does not change.
    options
        Settings for `KalmanTakens`.

    Returns
    -------
    The frame with its rows in place, and the columns value, std, outlier and score after its own; smoothed with a
    `lag`; and those that were asked for, the forecasts as forecast_1, forecast_std_1 and so on. Readings that are
    themselves called value become raw. With a list of columns, the new ones are called `<column>_denoised`,
    `<column>_std` and so on. A row with no key or no time is not filtered.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"device": [1, 2, 1, 2], "raw": [20.0, 5.0, 20.0, 5.0]})
    >>> filter_streams(frame, key="device")["value"].tolist()
    [20.0, 5.0, 20.0, 5.0]
    """
    if library_of(df) is None or type(df).__name__ == "LazyFrame" or len(df.shape) != 2:
        raise TypeError(
            f"df must be a pandas or Polars DataFrame, not {type(df).__name__}: collect() a LazyFrame first, "
            "and use ktstream.adapters.spark.filter_streams for Spark"
        )
    times = times_in(df, time)
    if not isinstance(rate, bool) and (rate not in _SECONDS_IN or times is None):
        raise ValueError(f"rate must be True, or with times one of {', '.join(_SECONDS_IN)}; not {rate!r}")
    if not isinstance(alarm, Alarm | None):
        raise TypeError(f"alarm must be an Alarm, such as Alarm(above=800), not {alarm!r}")
    run = partial(_filter, options, whole_number("horizon", horizon, 0, MAX_HORIZON), rate, health, alarm)
    blank = run(np.empty(0), None)  # checks the options, and shows which columns there will be
    groups = _rows_by_key(key_codes(df, key if isinstance(key, list) else [key]), times)
    added: dict[Hashable, NDArray[Any]] = {}
    for name in value if isinstance(value, list) else [value]:
        readings = numbers_in(column_of(df, name, "value"))
        columns = {field: np.full(len(df), _absent(empty), empty.dtype) for field, empty in blank.items()}
        _fill(columns, groups, run, readings, times)
        for field, column in columns.items():
            added[f"{name}_{'denoised' if field == 'value' else field}" if isinstance(value, list) else field] = column
    return with_columns(df, {"value": "raw"} if value == "value" else {}, added)


def _rows_by_key(codes: NDArray[np.int64], times: Floats | None) -> list[NDArray[np.intp]]:
    """Return each key's rows in time order. Rows that share a time keep their order."""
    rows = np.flatnonzero(codes >= 0)
    if times is not None:
        rows = rows[np.isfinite(times[rows])]
        rows = rows[np.argsort(times[rows], kind="stable")]
    rows = rows[np.argsort(codes[rows], kind="stable")]
    groups = np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1) if len(rows) else []
    return sorted(groups, key=len, reverse=True)  # so that no core is left with a long one at the end


def _fill(columns: Columns, groups: Sequence[Any], run: Any, readings: Floats, times: Floats | None) -> None:
    def fill(rows: NDArray[np.intp]) -> None:
        for field, results in run(readings[rows], None if times is None else times[rows]).items():
            columns[field][rows] = results

    pool = ThreadPoolExecutor(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count())
    try:
        list(pool.map(fill, groups))
    finally:
        pool.shutdown(cancel_futures=True)  # Ctrl-C waits only for the keys that have begun


def _filter(
    options: dict[str, Any],
    horizon: int,
    rate: bool | str,
    health: bool,
    alarm: Alarm | None,
    readings: Floats,
    times: Floats | None,
) -> Columns:
    out = KalmanTakens(**options).filter(readings, times, horizon=horizon)
    fields = ["value", "std", "outlier", "score", *["smoothed"] * bool(options.get("lag"))]
    columns = {field: getattr(out, field) for field in fields}
    if rate and out.rate is not None:
        columns["rate"] = out.rate * _SECONDS_IN.get(str(rate), 1)
    if health and out.health is not None:
        columns["health"] = out.health.astype(object)
    if alarm:
        columns["alarm"] = Alarm(**alarm.options).filter(out)
    for field in ("forecast", "forecast_std") if horizon else ():
        columns |= {f"{field}_{step + 1}": getattr(out, field)[:, step] for step in range(horizon)}
    return columns


def _absent(like: NDArray[Any]) -> Any:
    return {"f": np.nan, "b": False}.get(like.dtype.kind)
