"""Buffers between paho and its socket.

paho makes three system calls for each packet that it reads and one for each that it writes. Every one of them also
hands Python's lock to the filtering thread, which costs more than the call.
"""

from collections.abc import Callable
from io import BytesIO

CHUNK = 64 << 10  # bytes read or gathered at once


class ReadAhead:
    """Stands in for a socket's `recv`."""

    def __init__(self, receive: Callable[[int], bytes]) -> None:
        self._receive = receive
        self._chunk, self._size = BytesIO(), 0

    def __call__(self, wanted: int) -> bytes:
        if data := self._chunk.read(wanted):
            return data
        data = self._receive(max(wanted, CHUNK))
        self._chunk, self._size = BytesIO(data), len(data)
        return self._chunk.read(wanted)

    def pending(self) -> bool:
        """Whether there are bytes here, which the socket will not announce."""
        return self._chunk.tell() < self._size


class Gatherer:
    """Stands in for a socket's `send`. Nothing leaves until `flush`."""

    def __init__(self, send: Callable[[bytes], int]) -> None:
        self._send = send
        self._gathered = bytearray()
        self._leaving = b""  # TLS and WebSockets must be offered the same bytes until they take them

    def __call__(self, data: bytes) -> int:
        if len(self._gathered) >= CHUNK:
            raise BlockingIOError
        self._gathered += data
        return len(data)

    def flush(self) -> bool:
        """Send as much as the socket takes, and return whether that was all."""
        while self._leaving or self._gathered:
            if not self._leaving:
                self._leaving, self._gathered = bytes(self._gathered), bytearray()
            try:
                sent = self._send(self._leaving)
            except BlockingIOError:
                return False
            if not sent:
                return False
            self._leaving = self._leaving[sent:]
        return True
