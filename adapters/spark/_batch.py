"""Filter a batch DataFrame. Spark sorts it, spilling to disk if need be, and Python holds one slice at a time."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_type

from ._job import Job


def filter_batch(readings: DataFrame, job: Job) -> DataFrame:
    """Add the result columns to `readings`."""
    # The value breaks the last ties, so that the result does not depend on how the input was laid out.
    ordered = readings.repartition("stream").sortWithinPartitions("stream", "seconds", "order", F.asc_nulls_last("raw"))
    return ordered.mapInArrow(partial(filter_partition, job), job.schema(readings.schema))


def filter_partition(job: Job, slices: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Filter rows sorted by stream and time. One stream may run over any number of slices."""
    current, run = None, None
    for rows in slices:
        usable = pc.and_(rows["stream"].is_valid(), rows["seconds"].is_valid())
        if usable.false_count:
            yield _unfiltered(job, rows.filter(pc.invert(usable)))
            rows = rows.filter(usable)
        if not len(rows):
            continue
        raw, seconds = (rows[name].to_numpy(zero_copy_only=False) for name in ("raw", "seconds"))
        runs, start, parts = pc.run_end_encode(rows["stream"]), 0, []
        for stream, end in zip(runs.values.to_pylist(), runs.run_ends.to_pylist(), strict=True):
            if run is None or stream != current:
                current, run = stream, job.runner(job.new_filter(), job.new_alarm())
            parts.append(run(raw[start:end], seconds[start:end]))
            start = end
        for name in job.results:
            rows = rows.append_column(name, _to_arrow(np.concatenate([part[name] for part in parts])))
        yield rows


def _unfiltered(job: Job, rows: pa.RecordBatch) -> pa.RecordBatch:
    for name, kind in job.results.items():
        rows = rows.append_column(name, pa.nulls(len(rows), to_arrow_type(kind)))
    return rows


def _to_arrow(column: NDArray[Any]) -> pa.Array:
    """Turn NaN into null, and each row of a table into a list."""
    entries = pa.array(column.ravel(), from_pandas=True)
    if column.ndim == 1:
        return entries
    return pa.ListArray.from_arrays(pa.array(np.arange(0, column.size + 1, column.shape[1]), pa.int32()), entries)
