"""From the caller's columns to those that the executors read, and back.

The executors get `stream`, `raw`, `seconds` for the filter (null when the row has no time), and `stamp`: the time as
a number that is never null, from which the original is rebuilt. A timestamp or a null integer would not come through
pandas unchanged: the first is converted to the session's zone and back, and the second makes its column floats.
They also get `order`, a number that sorts rows which share a time.
"""

from collections.abc import Callable
from typing import NamedTuple

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

_MICROS_IN_A_SECOND = 1_000_000
_SECONDS_IN_A_DAY = 86_400


class Clock(NamedTuple):
    """How one type of time column becomes a stamp, and what a stamp means."""

    to_stamp: Callable[[Column], Column]
    to_seconds: Callable[[Column], Column]
    to_time: Callable[[Column], Column]


def to_readings(df: DataFrame, key: str, time: str, value: str, order: str | None = None) -> tuple[DataFrame, Clock]:
    """Check and select the caller's columns."""
    # Renaming by position keeps names with dots or backticks away from Spark's parser.
    numbered = df.toDF(*(f"c{position}" for position in range(len(df.columns))))

    def find(role: str, name: str, kinds: tuple[type, ...], advice: str) -> tuple[Column, T.DataType]:
        if not isinstance(name, str):
            raise TypeError(f"{role}= takes the name of one column, not {name!r}: build it first, with withColumn")
        if (count := df.columns.count(name)) != 1:
            raise ValueError(f"{role}={name!r} must name one column, but matches {count} of {df.columns}")
        position = df.columns.index(name)
        kind = df.schema[position].dataType
        if not isinstance(kind, kinds):
            raise TypeError(f"the {role} column {name!r} holds {kind.simpleString()}: {advice}")
        return F.col(f"c{position}"), kind

    keys, _ = find("key", key, (T.StringType, T.NumericType, T.BooleanType), "cast it to string")
    times, kind = find("time", time, tuple(_CLOCKS), "make it a timestamp (try_to_timestamp), a date or seconds")
    values, _ = find("value", value, (T.NumericType, T.BooleanType), "make it a number (try_cast)")
    clock = _clock_of(kind)
    stamp, places = clock.to_stamp(times), F.lit(0)
    if order is not None:
        column, kind = find("order", order, tuple(_CLOCKS), "make it a number or a timestamp")
        places = _clock_of(kind).to_stamp(column).cast("double" if isinstance(kind, T.FractionalType) else "long")
    readings = numbered.select(
        keys.cast("string").alias("stream"),
        F.coalesce(stamp, F.lit(0)).alias("stamp"),
        _finite(clock.to_seconds(stamp)).alias("seconds"),
        _finite(values).alias("raw"),
        F.coalesce(places, F.lit(0)).alias("order"),
    )
    return readings, clock


def to_records(filtered: DataFrame, clock: Clock) -> DataFrame:
    """Give the rows their time back."""
    time = F.when(F.col("seconds").isNotNull(), clock.to_time(F.col("stamp")))
    return filtered.withColumn("stamp", time).withColumnRenamed("stamp", "time").drop("seconds", "order")


def _clock_of(kind: T.DataType) -> Clock:
    return next(clock for family, clock in _CLOCKS.items() if isinstance(kind, family))


def _finite(numbers: Column) -> Column:
    # Spark ranks NaN above infinity, so this one comparison catches both.
    return F.when(F.abs(numbers.cast("double")) < float("inf"), numbers.cast("double"))


def _unchanged(column: Column) -> Column:
    return column


def _micros_to_seconds(stamp: Column) -> Column:
    return stamp / _MICROS_IN_A_SECOND


def _days_to_seconds(stamp: Column) -> Column:
    return stamp.cast("long") * _SECONDS_IN_A_DAY


def _wall_epoch() -> Column:
    return F.lit("1970-01-01 00:00:00").cast("timestamp_ntz")


def _wall_to_micros(time: Column) -> Column:
    """Count a time with no zone as UTC, as the library does. A cast to timestamp would apply the session's zone."""
    return ((time - _wall_epoch()).cast("decimal(20, 6)") * _MICROS_IN_A_SECOND).cast("long")


def _micros_to_wall(stamp: Column) -> Column:
    return _wall_epoch() + F.make_dt_interval(secs=stamp.cast("decimal(20, 0)") / _MICROS_IN_A_SECOND)


_CLOCKS: dict[type, Clock] = {
    T.TimestampType: Clock(F.unix_micros, _micros_to_seconds, F.timestamp_micros),
    T.TimestampNTZType: Clock(_wall_to_micros, _micros_to_seconds, _micros_to_wall),
    T.DateType: Clock(F.unix_date, _days_to_seconds, F.date_from_unix_date),
    T.NumericType: Clock(_unchanged, _unchanged, _unchanged),
}
