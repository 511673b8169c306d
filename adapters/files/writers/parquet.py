"""Records as a Parquet table: a row for each reading."""

from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from ..account import Account
from ..cells.arrays import cells, from_numpy
from .formatting import microseconds
from .results import Results

_GROUP_BYTES = 1 << 22  # of a row group, which waits in memory


class ParquetWriter:
    """Writes the record's fields as typed columns."""

    def __init__(self, file: BinaryIO, account: Account) -> None:
        self._file, self._account = file, account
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
        if self._clock != "elapsed":
            zone = "UTC" if self._clock == "utc" else None
            columns["time"] = from_numpy(*microseconds(results.fields["time"])).cast(pa.timestamp("us", zone))
        if set(results.clocks) != {self._clock} and np.isfinite(results.fields["time"]).any():
            self._account.warn("the streams have different kinds of clock, which --format jsonl keeps apart")
        self._waiting.append(pa.RecordBatch.from_arrays(list(columns.values()), list(columns)))
        self._size += self._waiting[-1].nbytes
        if self._size >= _GROUP_BYTES:
            self._flush()

    def _flush(self) -> None:
        import pyarrow.parquet

        table = pa.Table.from_batches(self._waiting)
        self._writer = self._writer or pyarrow.parquet.ParquetWriter(
            self._file, table.schema, use_dictionary=["stream"]
        )
        self._writer.write_table(table)
        self._waiting, self._size = [], 0

    def close(self) -> None:
        """Write the last rows, and the index without which the file cannot be read."""
        if self._waiting:
            self._flush()
        if self._writer:
            self._writer.close()


def _typed(values: Any) -> Any:
    if values.ndim == 2:
        offsets = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
        return pa.ListArray.from_arrays(from_numpy(offsets), _typed(values.ravel()))
    return from_numpy(values, np.isfinite(values))
