"""Keeps a recording in temporary files, so that it can be gone over again in bounded memory."""

import pickle
import tempfile
import threading
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..errors import AdapterError
from ..pipeline import Batch


def scratch_file() -> BinaryIO:
    """Open a file with no name, which is gone once it is closed, however the process ends."""
    return tempfile.TemporaryFile(buffering=0)


def _write(file: BinaryIO, data: bytes) -> None:
    left = memoryview(data)
    try:
        while left:
            left = left[file.write(left) :]
    except OSError as error:
        raise AdapterError(
            f"--smooth keeps the record in {tempfile.gettempdir()}, and cannot write there ({error.strerror}): "
            "set TMPDIR to a folder with more room"
        ) from error


class BatchSpool:
    """Batches in the order that they came. All are added before any is read."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._sizes: list[int] = []

    def __len__(self) -> int:
        return len(self._sizes)

    def add(self, batch: Batch) -> None:
        data = pickle.dumps(batch, pickle.HIGHEST_PROTOCOL)
        _write(self._file, data)
        self._sizes.append(len(data))

    def __iter__(self) -> Iterator[Batch]:
        self._file.seek(0)
        for size in self._sizes:
            yield pickle.loads(self._file.read(size))


class RowSpool:
    """Rows of one type, which any thread may read or write at any place."""

    def __init__(self, file: BinaryIO, dtype: np.dtype[Any]) -> None:
        self._file, self._dtype, self._lock = file, dtype, threading.Lock()

    def write(self, start: int, rows: NDArray[Any]) -> None:
        with self._lock:
            self._file.seek(start * self._dtype.itemsize)
            _write(self._file, rows.tobytes())

    def read(self, start: int, count: int) -> NDArray[Any]:
        with self._lock:
            self._file.seek(start * self._dtype.itemsize)
            return np.frombuffer(self._file.read(count * self._dtype.itemsize), self._dtype)
