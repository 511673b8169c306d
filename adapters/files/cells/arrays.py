"""Python and NumPy values as Arrow arrays, and back.

`pyarrow.array` and `pyarrow.scalar` import pandas wherever it is installed, which delays the first result by more
than reading does. These build the same arrays from buffers.
"""

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Cells: TypeAlias = Any  # an Arrow array of strings; pyarrow ships no type hints
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]


def _bits(flags: Flags | None) -> Any:
    return None if flags is None else pa.py_buffer(np.packbits(flags, bitorder="little"))


def from_offsets(data: bytes, offsets: NDArray[Any], present: Flags | None = None) -> Cells:
    """Cut UTF-8 `data` into cells at `offsets`."""
    buffers = [_bits(present), pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def cells(texts: Sequence[str | None]) -> Cells:
    """Return strings as cells, with null for None."""
    present = np.array([text is not None for text in texts]) if None in texts else None
    filled = [text or "" for text in texts]
    whole = "".join(filled)
    lengths = map(len, filled) if whole.isascii() else (len(text.encode(errors="replace")) for text in filled)
    offsets = np.zeros(len(texts) + 1, np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(texts)), out=offsets[1:])
    return from_offsets(whole.encode(errors="replace"), offsets, present)


@functools.cache
def constant(text: str | None) -> Any:
    """Return an Arrow scalar."""
    return cells([text])[0]


def from_numpy(values: NDArray[Any], present: Flags | None = None) -> Any:
    """Return a flat array of numbers or flags as an Arrow array."""
    data = _bits(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [_bits(present), data])


def _view(array: Any, dtype: Any) -> NDArray[Any]:
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize)


def flags(array: Any) -> Flags:
    """Return Arrow booleans for NumPy, with False for null."""
    if array.null_count:
        array = pc.and_kleene(array, array.is_valid())
    return _view(array.cast(pa.uint8()), np.bool_).copy()


def floats(array: Any) -> Floats:
    """Return Arrow numbers, or cells that all hold plain numbers, as floats with NaN for null."""
    values = _view(array.cast(pa.float64()), np.float64).copy()
    if array.null_count:
        values[flags(array.is_null())] = np.nan
    return values


def integers(array: Any) -> Indices:
    """Return Arrow integers or timestamps for NumPy. What stands in place of a null is undefined."""
    return _view(array.cast(pa.int64()), np.int64).copy()


def matches(column: Cells, pattern: str) -> Flags:
    """Return which cells hold a match of an RE2 pattern."""
    return flags(pc.match_substring_regex(column, pattern))


def blanked(column: Cells) -> Cells:
    """Return the cells with empty text in place of null."""
    return pc.coalesce(column, constant("")) if column.null_count else column


def keep(column: Cells, wanted: Flags) -> Cells:
    """Return the cells with null in place of those not wanted."""
    return pc.if_else(from_numpy(wanted), column, constant(None))


def join(parts: Sequence[Any], separator: str = "") -> Cells:
    """Join columns and constant strings, row by row."""
    pieces = [constant(part) if isinstance(part, str) else blanked(part) for part in parts]
    return pc.binary_join_element_wise(*pieces, constant(separator))


def distinct(column: Cells) -> tuple[list[str], Indices]:
    """Return the different texts in order of appearance, and each cell's place among them."""
    encoded = blanked(column).dictionary_encode()
    return encoded.dictionary.to_pylist(), integers(encoded.indices)


def contents(column: Cells) -> bytes:
    """Return the text of all the cells, end to end."""
    if not len(column):
        return b""
    _, offsets, data = column.buffers()
    ends = np.frombuffer(offsets, np.int32)[[column.offset, column.offset + len(column)]]
    return b"" if data is None else bytes(memoryview(data)[ends[0] : ends[1]])
