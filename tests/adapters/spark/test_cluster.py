"""`filter_streams` on a cluster with two executor processes."""

import math
import os
import random
import shutil
import time
from contextlib import contextmanager
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ktstream import Alarm, KalmanTakens

if not (find_spec("pyspark") and (shutil.which("java") or os.environ.get("JAVA_HOME"))) and not os.environ.get("CI"):
    pytest.skip("the spark extra or Java is not installed", allow_module_level=True)

from demos.benchmarks._spark_cluster import PATIENCE, local_cluster
from ktstream.adapters.spark import filter_streams

pytestmark = pytest.mark.long  # two minutes of a JVM on every core

RECORD = ["stream", "time", "raw", "value", "std", "outlier", "score"]
START = 1_792_888_200  # half an hour before Berlin's clocks go back, so that each wall time there comes twice
READINGS = pa.schema({"stream": pa.string(), "time": pa.timestamp("us", "UTC"), "raw": pa.float64()})


@pytest.fixture(scope="module")
def spark():
    with local_cluster(executors=2) as session:
        session.conf.set("spark.sql.session.timeZone", "Europe/Berlin")
        session.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", 37)  # every stream spans several slices
        yield session


def fleet(streams=6, count=120):
    """Rows of (stream, seconds, reading) in time order, with gaps, a repeated row and two readings at one time."""
    rng, rows = np.random.default_rng(0), []
    for k in range(count):
        for s in range(streams):
            reading = None if k % 17 == s else 10 * s + math.sin(k / 6) + rng.normal(0, 0.1)
            rows.append((f"site/{s}", START + 60 * k + 0.25, reading))
            if k in (30, 50):
                rows.append((*rows[-1][:2], reading + (k == 50)))
    return rows


def shuffled(rows):
    return random.Random(0).sample(rows, len(rows))


def table(rows):
    streams, times, raws = zip(*rows, strict=True)
    return pa.table([streams, [t and round(t * 1e6) for t in times], raws], READINGS)


def nulled(entry):
    return [nulled(e) for e in entry] if isinstance(entry, list) else None if entry != entry else entry


def library(rows, horizon=0, rate=False, **options):
    """The records that one filter for each stream gives, taking the rows as they are listed."""
    names = (
        RECORD[3:] + ["rate"] * rate + ["smoothed"] * ("lag" in options) + ["forecast", "forecast_std"] * bool(horizon)
    )
    records = []
    for stream in {row[0] for row in rows}:
        own = [row for row in rows if row[0] == stream]
        _, times, raws = zip(*own, strict=True)
        out = KalmanTakens(**options).filter(raws, times, horizon=horizon)
        records += [(*row, *(nulled(getattr(out, name)[k].tolist()) for name in names)) for k, row in enumerate(own)]
    return records


def unfiltered(rows, columns=4):
    return [(*row, *[None] * columns) for row in rows]


def assert_records(df, expected):
    found = [tuple(row) for row in df.withColumn("time", df["time"].cast("double")).collect()]
    assert sorted(found, key=repr) == sorted(expected, key=repr)


class Feed:
    """A folder of files, one to a micro-batch, that a query filters into another folder."""

    def __init__(self, spark, folder):
        self.spark, self.folder, self.sent = spark, folder, 0
        self.schema = "stream string, time timestamp, raw double"
        (folder / "in").mkdir()

    def send(self, *batches):
        for rows in batches:
            self.sent += 1
            draft = self.folder / "draft"
            pq.write_table(table(rows), draft)
            os.utime(draft, (START + self.sent,) * 2)  # Spark takes files in the order of their times
            draft.rename(self.folder / "in" / f"{self.sent}.parquet")

    @contextmanager
    def running(self, **options):
        reader = self.spark.readStream.schema(self.schema)
        source = reader.option("maxFilesPerTrigger", 1).parquet(str(self.folder / "in"))
        writer = filter_streams(source, **options).writeStream
        query = writer.start(str(self.folder / "out"), "parquet", checkpointLocation=str(self.folder / "checkpoint"))
        try:
            yield query
        finally:
            query.stop()

    def run(self, *batches, **options):
        self.send(*batches)
        with self.running(**options) as query:
            query.processAllAvailable()

    def output(self):
        return self.spark.read.parquet(str(self.folder / "out"))


@pytest.fixture
def feed(spark, tmp_path):
    return Feed(spark, tmp_path)


def test_a_shuffled_batch_equals_the_library(spark):
    options = {"horizon": 2, "rate": True, "lag": 3, "timescale": timedelta(minutes=4)}
    out = filter_streams(spark.createDataFrame(table(shuffled(fleet()))).repartition(3), **options)
    assert out.columns == [*RECORD, "rate", "smoothed", "forecast", "forecast_std"]
    assert_records(out, library(fleet(), **options))


@pytest.mark.parametrize("streaming", [False, True])
def test_a_column_orders_the_rows_that_share_a_time(feed, streaming):
    rows = [("probe", START + k // 5 * 1.0, math.sin(k)) for k in range(100)]
    offsets = shuffled(range(len(rows)))
    numbered = table([rows[k] for k in offsets]).append_column("offset", pa.array([2**60 + k for k in offsets]))
    pq.write_table(numbered, feed.folder / "in" / "rows.parquet")
    if streaming:
        feed.schema += ", offset long"
        feed.run(order="offset")
    out = (
        feed.output() if streaming else filter_streams(feed.spark.read.parquet(str(feed.folder / "in")), order="offset")
    )
    assert_records(out, library(rows))


@pytest.mark.parametrize("streaming", [False, True])
def test_health_alarm_and_time_to_come_when_asked(feed, streaming):
    times = START + 60.0 * np.arange(900)
    level = 100 - np.arange(900) / 8 + np.random.default_rng(0).normal(0, 0.3, 900)  # it passes 20 at row 640
    level[750:] = level[750]
    rows, asked = [("tank", *row) for row in zip(times, level, strict=True)], {"health": True, "alarm": Alarm(below=20)}
    stray = [("tank", None, 1.0)]
    if streaming:
        feed.run(rows[:700], rows[700:] + stray, **asked)
    out = feed.output() if streaming else filter_streams(feed.spark.createDataFrame(table(rows + stray)), **asked)
    assert out.columns == [*RECORD, "health", "alarm", "time_to"]
    timeless, *found = out.orderBy("time").select("health", "alarm", "time_to").collect()
    health, alarm, time_to = zip(*found, strict=True)
    expected = KalmanTakens().filter(level, times)
    assert list(health) == expected.health.tolist()
    assert (health[600], health[-1]) == ("ok", "stuck")
    assert list(alarm) == Alarm(below=20).filter(expected, times).tolist()
    assert (time_to[500], time_to[700]) == (pytest.approx(140 * 60, rel=0.2), 0)
    assert tuple(timeless) == (None, None, None)


def test_a_counter_never_falls(spark):
    rows = [("meter", START + 60.0 * k, 100 + 0.02 * k + math.sin(k) / 10) for k in range(100)]
    out = filter_streams(spark.createDataFrame(table(rows)), counter=True, rate="h").orderBy("time").collect()
    assert np.diff([row.value for row in out]).min() >= 0
    assert min(row.rate for row in out) >= 0


@pytest.mark.parametrize("release", ["e51eaec", "b9d0770"])
def test_a_checkpoint_of_an_earlier_release_goes_on_with_its_history(feed, release):
    """Each of the `checkpoints` is what that commit left after the first 1,500 of these rows, with history=1000."""
    seconds = np.arange(1600)
    true = np.sin(seconds / 3) + np.sin(seconds / 7.3)
    noisy = true + np.random.default_rng(0).normal(0, 0.3, len(true))
    rows = [("probe", START + float(t), float(raw)) for t, raw in zip(seconds, noisy, strict=True)]
    shutil.unpack_archive(Path(__file__).with_name("checkpoints") / f"{release}.zip", feed.folder / "checkpoint")
    log = feed.folder / "checkpoint/sources/0/0"  # Spark's list of the files it has read, which names their folder
    log.write_text(log.read_text().replace("file:///tmp/readings", feed.folder.as_uri()))
    feed.send(rows[:1500])
    feed.run([rows[1400], *rows[1500:]], history=1000)

    parts = [pq.read_table(path) for path in (feed.folder / "out").glob("*.parquet")]
    late, *values = pa.concat_tables(parts).sort_by("time")["value"].to_pylist()
    assert late is None
    warm, cold = (KalmanTakens(history=1000).filter(noisy[start:]).value[-100:] for start in (0, 1500))
    ours, warm, cold = (np.sqrt(np.mean((np.array(found) - true[1500:]) ** 2)) for found in (values, warm, cold))
    assert ours < 1.3 * warm
    assert ours < 0.8 * cold


def test_a_batch_keeps_the_rows_that_it_cannot_filter(spark):
    good, stray = fleet(2, 20), [(None, START + 1.0, 1.0), ("site/0", None, 2.0), ("other", None, None)]
    infinite = [("site/0", START + 2000.0, math.inf), ("site/0", START + 2060.0, math.nan)]
    out = filter_streams(spark.createDataFrame(table(good + stray + infinite)), horizon=1)
    missing = [(*row[:2], None) for row in infinite]
    assert_records(out, library(good + missing, horizon=1) + unfiltered(stray, 6))


def test_column_names_are_only_text(spark):
    names, rows = ["device.id", "`t`; --", "value"], [(7, 1, 5), (7, 2, 6), (8, 1, 7)]
    df = spark.createDataFrame([(*row, "unused") for row in rows]).toDF(*names, "stream")
    out = filter_streams(df, *names)
    assert out.columns == RECORD
    assert_records(out, library([(str(key), float(t), float(raw)) for key, t, raw in rows]))


def test_an_empty_batch_gives_no_rows(spark):
    assert filter_streams(spark.createDataFrame([], "stream string, time double, raw double")).collect() == []


@pytest.mark.parametrize(
    ("literal", "seconds"),
    [
        ("timestamp'9999-12-31 00:00:00.000001Z'", 253_402_214_400.000001),
        ("timestamp_ntz'2026-03-29 02:30:00.000001'", 1_774_751_400.000001),  # no such time in Berlin
        ("timestamp_ntz'9999-12-31 00:00:00.000001'", 253_402_214_400.000001),
        ("date'2100-01-01'", 4_102_444_800),
        ("9007199254740993L", 2**53),
        ("1.25BD", 1.25),
    ],
)
def test_each_type_of_time_gives_seconds_and_comes_back_unchanged(spark, literal, seconds):
    from ktstream.adapters.spark._columns import to_readings, to_records

    readings, clock = to_readings(spark.sql(f"select 'a' k, {literal} t, 1 v"), "k", "t", "v")
    assert readings.first().seconds == seconds
    assert to_records(readings, clock).selectExpr(f"time = {literal}").first()[0]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"key": "sensor"}, ValueError, "key='sensor'.*'stream', 'time'"),
        ({"key": "twice"}, ValueError, "matches 2"),
        ({"key": ["stream", "text"]}, TypeError, "one column"),
        ({"time": "text"}, TypeError, "'text' holds string.*timestamp"),
        ({"value": "text"}, TypeError, "'text' holds string.*number"),
        ({"order": "text"}, TypeError, "order column 'text' holds string"),
        ({"alarm": 800}, TypeError, "must be an Alarm"),
        ({"horizon": -1}, ValueError, "horizon"),
        ({"delays": 0}, ValueError, "delays"),
        ({"window": 5}, TypeError, "window"),
        ({"expire_after": 60}, TypeError, "timedelta"),
        ({"expire_after": timedelta(0)}, ValueError, "expire_after"),
    ],
)
def test_a_wrong_call_fails_before_any_job_runs(spark, arguments, error, message):
    with pytest.raises(error, match=message):
        filter_streams(spark.sql("select 'a' stream, 1 time, 1.0 raw, '1' text, 1 twice, 2 twice"), **arguments)


def test_streaming_equals_the_library_across_a_restart_and_keeps_late_rows(feed):
    options = {"horizon": 2, "lag": 3, "timescale": timedelta(minutes=4)}
    parts = [[row for row in fleet() if a <= (row[1] - START) // 60 < b] for a, b in [(0, 60), (60, 61), (61, 120)]]
    stray = [("site/1", START + 5.0, 99.0), (None, START + 1.0, 1.0), ("site/2", None, 2.0), ("other", None, 3.0)]
    repeat = parts[1][0]
    feed.run(shuffled(parts[0]), parts[1], **options)
    feed.run(shuffled([repeat, *parts[2], *stray]), **options)
    expected = library([*parts[0], *parts[1], repeat, *parts[2]], **options)
    assert_records(feed.output(), expected + unfiltered(stray, 7))


def test_an_idle_stream_expires_and_then_starts_afresh(feed):
    rows = fleet(1, 20)

    def wait_for_removal(query):
        deadline = time.monotonic() + PATIENCE
        while not any(p.stateOperators[0].numRowsRemoved for p in query.recentProgress if p.stateOperators):
            assert query.exception() is None
            assert time.monotonic() < deadline, "the stream never expired"
            time.sleep(0.2)

    for part in (rows[:10], rows[10:]):
        feed.send(part)
        with feed.running(expire_after=timedelta(milliseconds=1)) as query:
            wait_for_removal(query)
    assert_records(feed.output(), library(rows[:10]) + library(rows[10:]))
