"""The file to which each batch is appended, until the database takes many of them in one transaction.

SQLite rewrites several whole pages for the smallest commit, which would wear out an SD card.
"""

import struct
import zlib
from contextlib import suppress
from pathlib import Path

from .batches import Batch

LOG_NAME = "batches.log"
_HEAD = struct.Struct("<II")  # the length of a compressed batch, and its checksum
_RAW_DEFLATE = -zlib.MAX_WBITS  # has no header, so that a new compressor can continue where another stopped


class BatchLog:
    """Appends batches so that they outlive the process. It never waits for the disk.

    Every checksum starts from the log's `key`, which the database holds. When the database takes the batches in, it
    changes the key in the same transaction, so no batch can be taken twice.
    """

    def __init__(self, folder: Path) -> None:
        path = folder / LOG_NAME
        path.touch()
        self._file = path.open("r+b", buffering=0)
        self._key = self.size = 0
        self._compressor = _new_compressor()

    def close(self) -> None:
        """Close the file."""
        self._file.close()

    def restart(self, key: int) -> None:
        """Drop every batch, and go on under another key."""
        self._key, self.size, self._compressor = key, 0, _new_compressor()
        with suppress(OSError):  # what is left does not match the key
            self._file.truncate(0)

    def append(self, batch: Batch) -> None:
        """Add a batch. After an `OSError`, the next one takes its place."""
        body = self._compressor.compress(batch.to_bytes()) + self._compressor.flush(zlib.Z_SYNC_FLUSH)
        frame, written = _HEAD.pack(len(body), zlib.crc32(body, self._key)) + body, 0
        try:
            self._file.seek(self.size)
            while written < len(frame):
                written += self._file.write(frame[written:])
        except OSError:
            self._compressor = _new_compressor()  # the old one would refer back to what was not stored
            raise
        self.size += written


def _new_compressor() -> "zlib._Compress":
    return zlib.compressobj(zlib.Z_BEST_SPEED, wbits=_RAW_DEFLATE)


def read_log(folder: Path) -> bytes:
    """Return the file's contents. A folder of format 1 has none."""
    try:
        return (folder / LOG_NAME).read_bytes()
    except FileNotFoundError:
        return b""


def merged(data: bytes, key: int) -> Batch:
    """Return the sum of a log's batches, up to the first that is torn or has another key."""
    whole, decompressor, at = Batch(), zlib.decompressobj(_RAW_DEFLATE), 0
    while at + _HEAD.size < len(data):
        length, checksum = _HEAD.unpack_from(data, at)
        body = data[at + _HEAD.size : (at := at + _HEAD.size + length)]
        if not body or zlib.crc32(body, key) != checksum:
            break
        whole.add(Batch.from_bytes(decompressor.decompress(body)))
    return whole
