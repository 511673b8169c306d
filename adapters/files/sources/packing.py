"""Unpacks a compressed stream a chunk at a time, whatever the file is called."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import IO, Any

from ...errors import AdapterError
from .source import CHUNK_BYTES

_PACKINGS: dict[str, tuple[bytes, Callable[[Any], io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}


def peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Return the first bytes, and the chunks with those put back."""
    first = next(filter(None, chunks), b"")
    return first, chain([first], chunks)


def unpacked(chunks: Iterator[bytes], name: str) -> tuple[str | None, Iterator[bytes]]:
    """Return the name of the compression, if any, and the plain chunks."""
    first, chunks = peek(chunks)
    for packing, (magic, open_packed) in _PACKINGS.items():
        if re.match(magic, first):
            return packing, unpack(open_packed(_Stream(chunks)), f"{name} is {packing} data that")
    return None, chunks


def unpack(file: io.BufferedIOBase | IO[bytes], subject: str) -> Iterator[bytes]:
    """Yield the chunks of a packed file, and close it."""
    try:
        with file:
            while chunk := file.read(CHUNK_BYTES):
                yield chunk
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        advice = "copy it again, or unpack what is left and replay that"
        raise AdapterError(f"{subject} is damaged or cut short ({error}): {advice}") from error


class _Stream(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count
