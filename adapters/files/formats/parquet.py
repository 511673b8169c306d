"""Parquet."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from ...errors import AdapterError
from ..account import Account
from ..cells.arrays import Cells, blanked, cells, floats, from_numpy
from ..request import SECONDS_IN, Request
from ..tables.table import Hints, Rows, Table, unique_names

_BLOCK_CELLS = 1 << 16
_READ_BYTES = 1 << 18  # without a bound, a whole row group is read at once


def read(file: BinaryIO, name: str, request: Request, account: Account) -> Table:
    """Open a Parquet file. Its rows count as lines."""
    return Table("Parquet", _rows(file, name), Hints())


def _rows(file: BinaryIO, name: str) -> Iterator[Rows]:
    try:
        parquet = pyarrow.parquet.ParquetFile(file, buffer_size=_READ_BYTES, pre_buffer=False)
        done, size = 0, max(64, _BLOCK_CELLS // max(1, parquet.metadata.num_columns))
        for batch in parquet.iter_batches(size, use_threads=False):
            found = [pair for field in zip(batch.schema.names, batch.columns, strict=True) for pair in _flat(*field)]
            columns = dict(zip(unique_names([n for n, _ in found]), (_text(c) for _, c in found), strict=True))
            lines = np.arange(done + 1, (done := done + batch.num_rows) + 1)
            yield Rows(columns, lines, done / parquet.metadata.num_rows)
    except (pa.ArrowException, OSError) as error:
        advice = "copy or export it again"
        raise AdapterError(f"{name} is Parquet that is damaged or cut short ({error}): {advice}") from error


def _flat(name: str, column: Any) -> Iterator[tuple[str, Any]]:
    if pa.types.is_struct(column.type):
        for field, child in zip(column.type, column.flatten(), strict=True):
            yield from _flat(f"{name}/{field.name}", child)
    else:
        yield "index" if name == "__index_level_0__" else name, column


def _text(column: Any) -> Cells:
    """Write typed values as cells, so that one set of rules reads every format."""
    kind = column.type
    if pa.types.is_duration(kind):
        column = from_numpy(floats(column.cast(pa.int64()).cast(pa.float64(), safe=False)) * SECONDS_IN[kind.unit])
    elif pa.types.is_timestamp(kind):
        # By way of UTC, since a named zone needs a database that Windows lacks.
        text = pc.replace_substring_regex(column.cast(pa.timestamp(kind.unit)).cast(pa.string()), r"\.0+$", "")
        return blanked(pc.replace_substring_regex(text, "^(.+)$", r"\1Z") if kind.tz else text)
    try:
        return blanked(column.cast(pa.string()))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # lists and bytes
        return cells(["" if value is None else str(value) for value in column.to_pylist()])
