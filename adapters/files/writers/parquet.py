"""Records as a Parquet table: a row for each reading."""

from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from ..account import Account
from ..cells.arrays import Floats, cells, from_numpy
from .formatting import microseconds, word_cells
from .future import Future
from .results import Results

_GROUP_BYTES = 1 << 22  # of a row group, which waits in memory


class ParquetWriter:
    """Writes the record's fields as typed columns."""

    def __init__(self, file: BinaryIO, account: Account, ahead: bool) -> None:
        self._file, self._account, self._ahead = file, account, ahead
        self._schema: Any = None
        self._clock: str | None = None
        self._writer: Any = None
        self._waiting: list[Any] = []
        self._size = 0

    def write(self, results: Results) -> None:
        """Add a row for each reading."""
        if not len(results.row):
            return
        columns = {"stream": cells(results.streams).take(from_numpy(results.record))}
        columns |= {name: _typed(values) for name, values in results.fields.items()}
        self._clock = self._clock or results.clocks[0]
        columns["time"] = self._times(results.fields["time"])
        if self._ahead:
            columns["forecast"] = columns["forecast_std"] = pa.nulls(len(results.row), pa.float64())
        if set(results.clocks) != {self._clock} and np.isfinite(results.fields["time"]).any():
            self._account.warn("the streams have different kinds of clock, which --format jsonl keeps apart")
        self._add(columns)

    def _times(self, seconds: Floats) -> Any:
        if self._clock == "elapsed":
            return _typed(seconds)
        return from_numpy(*microseconds(seconds)).cast(pa.timestamp("us", "UTC" if self._clock == "utc" else None))

    def _add(self, columns: dict[str, Any]) -> None:
        self._waiting.append(pa.RecordBatch.from_arrays(list(columns.values()), list(columns)))
        self._schema = self._waiting[-1].schema
        self._size += self._waiting[-1].nbytes
        if self._size >= _GROUP_BYTES:
            self._flush()

    def _flush(self) -> None:
        import pyarrow.parquet

        table = pa.Table.from_batches(self._waiting)
        self._writer = self._writer or pyarrow.parquet.ParquetWriter(
            self._file, table.schema, use_dictionary=["stream", "health"]
        )
        self._writer.write_table(table)
        self._waiting, self._size = [], 0

    def close(self, futures: Sequence[Future]) -> None:
        """Write the last rows, one for each step of a forecast, and the index without which the file cannot be read."""
        for future in futures:
            count = len(future.offsets)
            known = {
                "stream": cells([future.last.stream] * count),
                "time": self._times(future.last.time + future.offsets),
                "forecast": _typed(future.forecast.mean),
                "forecast_std": _typed(future.forecast.std),
            }
            self._add({field.name: pa.nulls(count, field.type) for field in self._schema} | known)
        if self._waiting:
            self._flush()
        if self._writer:
            self._writer.close()


def _typed(values: Any) -> Any:
    if values.ndim == 2:
        offsets = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
        return pa.ListArray.from_arrays(from_numpy(offsets), _typed(values.ravel()))
    return word_cells(values) if values.dtype.kind == "U" else from_numpy(values, np.isfinite(values))
