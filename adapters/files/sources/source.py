"""The bytes of a file, a pipe, or a file that is still growing."""

import os
import queue
import stat
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ...errors import AdapterError

CHUNK_BYTES = 1 << 18  # large enough for columnar parsing to pay, small enough to keep memory flat
POLL_SECONDS = 0.05
# A pipe that ends within both bounds is read like a file. Any other is live, and is judged by what came so far.
PIPE_HEAD_SECONDS = 0.3
PIPE_HEAD_BYTES = 1 << 22
_FINGERPRINT_BYTES = 256


class Source:
    """Chunks of bytes, until the input ends or `stop` is set. An empty chunk marks a followed file's rotation.

    `path` is None for standard input. `live` says that more may come at any time, so nothing can wait for the end.
    `failure` says why the input ended too soon, if what came before is still good.
    """

    failure = ""

    def __init__(self, path: Path | None, follow: bool, stop: threading.Event) -> None:
        self.path, self.name = path, str(path or "standard input")
        self._stop = stop
        self.file: BinaryIO = path.open("rb", buffering=0) if path else os.fdopen(os.dup(0), "rb", buffering=0)
        status = os.fstat(self.file.fileno())
        self.regular = stat.S_ISREG(status.st_mode)
        self.live = follow and path is not None and self.regular
        self._size, self._position = status.st_size, 0
        if self.live and path:
            self.chunks = self._follow(path)
        elif self.regular:
            self.chunks = self._read()
        else:
            self.chunks = self._open_pipe()

    @property
    def progress(self) -> float:
        """The share of a file that has been read."""
        return min(1.0, self._position / self._size) if self._size else 0.0

    def close(self) -> None:
        """Close a file. A pipe is closed by the thread that waits on it."""
        if self.regular:
            self.file.close()

    def _read(self) -> Iterator[bytes]:
        while not self._stop.is_set() and (chunk := self.file.read(CHUNK_BYTES)):
            self._position += len(chunk)
            yield chunk

    def _follow(self, path: Path) -> Iterator[bytes]:
        beginning = b""
        while not self._stop.is_set():
            # Asked before reading, so that the last lines written to a renamed file are not left behind.
            replaced = self._is_replaced(path)
            if self._begins_with(beginning):
                for chunk in self._read():
                    beginning += chunk[: _FINGERPRINT_BYTES - len(beginning)]
                    yield chunk
                if not replaced:
                    self._stop.wait(POLL_SECONDS)
                    continue
            try:
                successor = path.open("rb", buffering=0)
            except FileNotFoundError:
                self._stop.wait(POLL_SECONDS)
                continue
            self.file.close()
            self.file, self._position, beginning = successor, 0, b""
            yield b""

    def _is_replaced(self, path: Path) -> bool:
        """Whether a new file has the name, and its writer has moved over to it."""
        try:
            named = path.stat()
        except FileNotFoundError:
            return False
        return named.st_size > 0 and not os.path.samestat(named, os.fstat(self.file.fileno()))

    def _begins_with(self, beginning: bytes) -> bool:
        """False once the file was cut short, even if it has since grown past the place that was reached."""
        self.file.seek(0)
        same = self.file.read(len(beginning)) == beginning
        self.file.seek(self._position)
        return same and os.fstat(self.file.fileno()).st_size >= self._position

    def _open_pipe(self) -> Iterator[bytes]:
        # A read from a pipe cannot be interrupted on every platform, so it gets a thread that may be left behind.
        self._arrived: queue.Queue[bytes | OSError] = queue.Queue(CHUNK_BYTES // 1024)
        self._ended = False
        threading.Thread(target=self._pump, name="ktstream-pipe", daemon=True).start()
        head = bytearray(self._gather())
        deadline = time.monotonic() + PIPE_HEAD_SECONDS
        while not self._ended and len(head) < PIPE_HEAD_BYTES and time.monotonic() < deadline:
            head += self._next(POLL_SECONDS)
        self.live = not self._ended
        return self._drain(bytes(head))

    def _pump(self) -> None:
        try:
            with self.file:
                while chunk := self.file.read(CHUNK_BYTES // 16):
                    self._arrived.put(chunk)
            self._arrived.put(b"")
        except OSError as error:
            self._arrived.put(error)

    def _next(self, patience: float) -> bytes:
        try:
            chunk = self._arrived.get(timeout=patience)
        except queue.Empty:
            self._ended = self._stop.is_set()
            return b""
        if isinstance(chunk, OSError):
            raise AdapterError(f"cannot read {self.name}: {chunk.strerror}") from chunk
        self._ended = not chunk
        return chunk

    def _gather(self) -> bytes:
        """Wait for some bytes, and take along those that have queued up behind them."""
        gathered = bytearray()
        while not self._ended and (not gathered or (len(gathered) < CHUNK_BYTES and not self._arrived.empty())):
            gathered += self._next(POLL_SECONDS)
        return bytes(gathered)

    def _drain(self, head: bytes) -> Iterator[bytes]:
        for start in range(0, len(head), CHUNK_BYTES):
            yield head[start : start + CHUNK_BYTES]
        del head
        while not self._stop.is_set() and (chunk := self._gather()):
            yield chunk
