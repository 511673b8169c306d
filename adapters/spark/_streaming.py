"""Filter a streaming DataFrame, with each stream's filter in Spark's checkpointed state."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd
import pyarrow
import pyspark
from pyspark.sql import DataFrame
from pyspark.sql.streaming.state import GroupState, GroupStateTimeout

from ktstream import StateError
from ktstream._for_adapters import reconfigured

from ._job import Job
from ._state import SCHEMA, StreamState
from ._versions import check_streaming_versions


def filter_streaming(readings: DataFrame, job: Job, expire_after: timedelta | None) -> DataFrame:
    """Add the result columns to `readings`."""
    check_streaming_versions(pyspark.__version__, pyarrow.__version__)
    # An event-time timeout needs a watermark, and one sensor with a fast clock would make Spark drop the others' rows.
    timeout = GroupStateTimeout.ProcessingTimeTimeout if expire_after else GroupStateTimeout.NoTimeout
    return readings.groupBy("stream").applyInPandasWithState(
        partial(filter_group, job, expire_after), job.schema(readings.schema), SCHEMA, "append", timeout
    )


def filter_group(
    job: Job, expire_after: timedelta | None, key: tuple[str], slices: Iterable[pd.DataFrame], state: GroupState
) -> Iterator[pd.DataFrame]:
    """Filter the rows that one stream has in one micro-batch, which come in any order."""
    if state.hasTimedOut:
        state.remove()
        return
    frames = list(slices)
    rows = frames[0] if len(frames) == 1 else pd.concat(frames)
    # From here on it is NumPy: with a few rows to a stream, each pandas operation costs more than the filter.
    given = {name: column.to_numpy() for name, column in rows.items()}
    order = np.lexsort((given["raw"], given["order"], given["seconds"]))  # NaN comes last
    seconds = given["seconds"][order]

    taken = ~np.isnan(seconds) & isinstance(key[0], str)
    if taken.any():
        stream = _restore(job, key[0], state)
        taken[: stream.admit(seconds[taken])] = False
        if taken.any():
            columns = {name: column[order[taken]] for name, column in given.items()}
            step, alarm = stream.model.step, stream.resume(job.new_alarm())
            results = job.runner(stream.model, alarm)(columns["raw"], columns["seconds"])
            stream.keep(alarm)
            stream.advance(columns["seconds"], step)
            yield pd.DataFrame(columns | {name: list(c) if c.ndim > 1 else c for name, c in results.items()})
        state.update(stream.to_row())
    if expire_after and state.exists:
        state.setTimeoutDuration(expire_after // timedelta(milliseconds=1))
    if not taken.all():
        yield rows.iloc[order[~taken]].assign(**dict.fromkeys(job.results))


def _restore(job: Job, name: str, state: GroupState) -> StreamState:
    if not state.exists:
        return StreamState(job.new_filter())
    try:
        stream = StreamState.from_row(*state.get)
    except StateError as error:
        raise StateError(f"cannot restore the stream {name!r}: {error}") from error
    if (saved := stream.model.options) != job.options:
        # Other settings start afresh. Declaring a counter only tells the filter what it would find out by itself.
        same = saved | {"counter": job.options["counter"]} == job.options
        stream.model = (reconfigured(stream.model, dict(job.options)) if same else None) or job.new_filter()
    return stream
