"""The query that `filter_streams` builds."""

from datetime import timedelta
from typing import Any

from pyspark.sql import DataFrame

from ktstream import Alarm

from ._batch import filter_batch
from ._columns import to_readings, to_records
from ._job import Job
from ._streaming import filter_streaming


def filter_streams(
    df: DataFrame,
    key: str = "stream",
    time: str = "time",
    value: str = "raw",
    *,
    order: str | None = None,
    horizon: int = 0,
    rate: bool | str = False,
    health: bool = False,
    alarm: Alarm | None = None,
    expire_after: timedelta | None = None,
    **options: Any,
) -> DataFrame:
    """Run one `KalmanTakens` for each key, over its rows in time order.

    Parameters
    ----------
    df
        A batch or streaming DataFrame. A streaming result is written in append mode.
    key, time, value
        The exact names of the columns that hold the stream, the time (a timestamp, a date or seconds) and the reading.
    order
        A column that orders rows which share a time, such as Kafka's offset. Without it they are taken by value.
    horizon
        How many steps to forecast after each reading.
    rate
        Also give the rate of change: for each "s", "min" or "h". True is "s".
    health
        Also give the sensor's health.
    alarm
        Each stream gets a new `Alarm` with the settings of this one.
    expire_after
        When streaming, forget the filter of a stream that sends nothing for this long, by the cluster's clock.
    options
        Settings for `KalmanTakens`.

    Returns
    -------
    One row for each input row, with the columns stream, time, raw, value, std, outlier and score; health if it is
    asked for; alarm and time_to with an `alarm`; rate with a `rate`; smoothed with a `lag`; forecast and forecast_std
    with a `horizon`. A row with no key or no time, or one that a streaming query gets after a later row of its stream
    was filtered, is null in all but the first three.
    """
    if not isinstance(df, DataFrame):
        raise TypeError(f"df must be a Spark DataFrame, not {type(df)}: KalmanTakens.filter takes data in memory")
    if expire_after is not None:
        if not isinstance(expire_after, timedelta):
            raise TypeError(f"expire_after must be a timedelta, not {expire_after!r}")
        if expire_after < timedelta(milliseconds=1):
            raise ValueError(f"expire_after must be at least a millisecond, not {expire_after}")
    job = Job.checked(options, horizon, rate, health, alarm)
    readings, clock = to_readings(df, key, time, value, order)
    filtered = filter_streaming(readings, job, expire_after) if df.isStreaming else filter_batch(readings, job)
    return to_records(filtered, clock)
