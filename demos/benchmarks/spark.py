"""Spark beside the plain library: batch throughput, the cost of state, and the fleet that these figures size."""

import itertools
import multiprocessing
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from demos.systems import Floats, lorenz63, noisy
from demos.tables import table
from ktstream import KalmanTakens

CORES = 2
PERIOD = 60  # seconds between a sensor's readings
FLEET = 1_000_000
TRIGGERS = (60, 900)  # seconds between micro-batches
LIBRARY_STREAMS = 20  # streams are independent, so the library's cost is taken from a sample of them
FEW = 8  # streams in a micro-batch that shows the fixed cost; enough to reach every partition
STREAMING_SLICE = 100  # rows, and so at most filters, in one transfer to Python
COALESCE = "spark.sql.adaptive.coalescePartitions.enabled"


@dataclass(frozen=True)
class Size:
    """How much to run. `histories` maps each `history` setting to its number of streams."""

    streams: int
    length: int
    histories: dict[int, int]
    repeats: int


FULL = Size(streams=300, length=10_000, histories={10_000: 100, 500: 600}, repeats=4)
QUICK = Size(streams=20, length=500, histories={100: 60}, repeats=2)


@dataclass(frozen=True)
class StateCost:
    """Core-seconds for one stream with one reading in a micro-batch, and wall seconds for the micro-batch itself."""

    history: int
    saved_bytes: int
    library: float
    spark: float
    fixed: float


def signals(streams: int, length: int) -> Floats:
    """Noisy Lorenz-63, on which the filter searches its history at every reading. Shape (streams, length)."""
    return np.array([noisy(lorenz63(length, seed=seed)[:, 0], 20, seed=seed) for seed in range(streams)])


def write_rows(path: Path, readings: Floats, first: int = 0) -> None:
    """Write the streams interleaved, as a fleet reports them."""
    streams, length = readings.shape
    rows = {
        "stream": np.tile([f"sensor/{s}" for s in range(streams)], length),
        "time": np.repeat(PERIOD * np.arange(first, first + length, dtype=float), streams),
        "raw": readings.T.ravel(),
    }
    draft = path.with_name(f".{path.name}")  # Spark passes over hidden files
    pq.write_table(pa.table(rows), draft)
    draft.rename(path)


def library_cost(readings: Floats) -> float:
    """Return the seconds that a reading takes, once the kernels are loaded."""
    times = PERIOD * np.arange(readings.shape[1], dtype=float)
    KalmanTakens().filter(readings[0], times)
    start = time.perf_counter()
    for stream in readings:
        KalmanTakens().filter(stream, times)
    return (time.perf_counter() - start) / readings.size


def batch_cost(spark: Any, folder: Path, size: Size) -> tuple[float, float]:
    """Return the core-seconds that a reading takes in the library and in Spark."""
    from ktstream.adapters.spark import filter_streams

    def in_spark(name: str, readings: Floats) -> float:
        write_rows(folder / name, readings)
        start = time.perf_counter()
        filter_streams(spark.read.parquet(str(folder / name))).write.parquet(str(folder / f"{name}-out"))
        return CORES * (time.perf_counter() - start) / readings.size

    readings = signals(size.streams, size.length)
    # The library gets as many busy cores as Spark, since cores slow one another down.
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        library = statistics.mean(pool.map(library_cost, [readings[:LIBRARY_STREAMS]] * CORES))
    spark.conf.set(COALESCE, False)  # or so small a job would warm only one executor
    in_spark("warm-up", readings[:, : size.length // 10])
    spark.conf.unset(COALESCE)
    return library, in_spark("batch", readings)


def state_cost(spark: Any, folder: Path, history: int, streams: int, repeats: int) -> StateCost:
    """Fill every history, then time micro-batches of one reading a stream, for all the streams and for a few."""
    from ktstream.adapters.spark import filter_streams

    readings = signals(streams, history + 2 * (repeats + 1))
    source = folder / f"in-{history}"
    source.mkdir()
    write_rows(source / "past", readings[:, :history])
    rows = spark.readStream.schema("stream string, time double, raw double").parquet(str(source))
    writer = filter_streams(rows, history=history).writeStream.format("noop")
    query = writer.start(checkpointLocation=str(folder / f"checkpoint-{history}"))
    try:
        query.processAllAvailable()
        for k in range(history, readings.shape[1]):
            write_rows(source / str(k), readings[: FEW if k % 2 else streams, k : k + 1], k)
            query.processAllAvailable()
        progress = query.recentProgress
    finally:
        query.stop()
    few, every = (
        statistics.median([p.durationMs["triggerExecution"] / 1000 for p in progress if p.numInputRows == count][1:])
        for count in (FEW, streams)
    )
    each = (every - few) / (streams - FEW)
    return StateCost(history, *round_trip(readings[0], history), CORES * each, few - FEW * each)


def round_trip(readings: Floats, history: int) -> tuple[int, float]:
    """Return the size of a full filter, and the seconds that the library takes to load, update and save it."""
    model, seconds = KalmanTakens(history=history), []
    model.filter(readings[:history], PERIOD * np.arange(history))
    saved = model.to_bytes()
    for k in range(history, len(readings)):
        start = time.perf_counter()
        model = KalmanTakens.from_bytes(saved)
        model.update(readings[k], PERIOD * k)
        saved = model.to_bytes()
        seconds.append(time.perf_counter() - start)
    return len(saved), statistics.median(seconds)


def report(library: float, spark: float, costs: list[StateCost]) -> None:
    rows = [[name, f"{1 / cost:,.0f}", library / cost] for name, cost in (("Library", library), ("Spark", spark))]
    print(table(["Batch", "Readings a second a core", "Ratio to the library"], rows), end="\n\n")

    rows = [
        [f"{c.history:,}", f"{c.saved_bytes / 1e3:,.0f} kB", f"{c.spark * 1e3:.1f} ms", c.spark / c.library, c.fixed]
        for c in costs
    ]
    header = ["`history`", "State", "Core time a stream", "Ratio to the library", "Fixed seconds a micro-batch"]
    print(table(header, rows), end="\n\n")

    rows = []
    for c, trigger in itertools.product(costs, TRIGGERS):
        cores, held = FLEET * (c.spark / trigger + spark / PERIOD), FLEET * c.saved_bytes / 1e9
        sizes = f"{cores:,.0f}", f"{held:,.0f} GB", f"{held / trigger:.2f} GB/s"
        rows.append([f"{c.history:,}", f"{trigger // 60} min", *sizes])
    print(table(["`history`", "Trigger", "Busy cores, estimated", "State held", "State written"], rows))


def run(quick: bool = False) -> None:
    """Print the three tables."""
    if not find_spec("pyspark"):
        print("The Spark benchmark was skipped: install ktstream[spark].")
        return
    from ._spark_cluster import local_cluster

    size = QUICK if quick else FULL
    with tempfile.TemporaryDirectory() as name, local_cluster(CORES) as spark:
        library, batch = batch_cost(spark, Path(name), size)
        spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", STREAMING_SLICE)
        costs = [state_cost(spark, Path(name), *pair, size.repeats) for pair in size.histories.items()]
    report(library, batch, costs)
