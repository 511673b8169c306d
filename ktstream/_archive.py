"""The saved form of a filter: a JSON header and raw arrays, with a version and a checksum."""

import json
import math
import os
import struct
import uuid
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

VERSION = 3
_MAGIC = b"KTSTREAM"
_PREFIX = struct.Struct("<8sIII")  # magic, version, CRC-32 of all that follows, length of the header
_TYPES = ("<f8", "<f4", "<i8", "<i4", "|b1", "|u1")


class StateError(ValueError):
    """A saved filter is damaged, is not one of ours, or comes from a newer ktstream."""


def pack(header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """Lay out plain values and named arrays as bytes."""
    stored = {name: array.astype(array.dtype.newbyteorder("<"), copy=False) for name, array in arrays.items()}
    contents = [(name, array.dtype.str, array.shape) for name, array in stored.items()]
    text = json.dumps({**header, "arrays": contents}, separators=(",", ":")).encode()
    body = b"".join([text, *(array.tobytes() for array in stored.values())])
    return _PREFIX.pack(_MAGIC, VERSION, zlib.crc32(body), len(text)) + body


def unpack(data: bytes) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Undo `pack`. The arrays are read-only views of `data`, and the header gains the `version`."""
    if len(data) < _PREFIX.size or data[: len(_MAGIC)] != _MAGIC:
        raise StateError("this is not a saved ktstream filter, or its start is damaged")
    _, version, checksum, length = _PREFIX.unpack_from(data)
    if version > VERSION:
        raise StateError(
            f"the filter was saved in format {version}, newer than this ktstream's {VERSION}: upgrade ktstream"
        )
    body = memoryview(data)[_PREFIX.size :]
    if version < 1 or zlib.crc32(body) != checksum:
        raise StateError("the saved filter is damaged or cut short: restore a copy, or start a new filter")
    try:
        header, arrays, offset = json.loads(bytes(body[:length])), {}, length
        for name, kind, shape in header.pop("arrays"):
            if kind not in _TYPES:
                raise ValueError(f"{name} has the type {kind}")
            arrays[name] = np.frombuffer(body, kind, math.prod(shape), offset).reshape(shape)
            offset += arrays[name].nbytes
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise StateError(f"the saved filter is damaged: {error}") from error
    return {**header, "version": version}, arrays


def write_atomically(path: Path, data: bytes) -> None:
    """Leave either the old file or the whole new one, whenever the power fails."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
