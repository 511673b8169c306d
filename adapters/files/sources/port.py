"""The bytes of a serial port."""

import errno
import os
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import serial

from ...errors import AdapterError
from ..account import Account, quoted
from .source import POLL_SECONDS, Source

_JUDGED_BYTES = 256  # before noise is blamed on the speed; a board's start-up may make some
_NOISE_SHARE = 0.3
_NOISE = re.compile(r"[\x00-\x08\x0e-\x1a\ufffd]")
_LONGEST_HELD = 1 << 16  # bytes with no line end
_READING = re.compile(rb"(?<![A-Za-z_\d])\d|\d\.\d")


class Port(Source):
    """A live source. If the device goes away the bytes end, and `failure` says why.

    With `follow`, the device is waited for instead, and an empty chunk marks its return.
    """

    live, regular, _size = True, False, 0

    def __init__(self, path: Path, baud: int, follow: bool, stop: threading.Event, account: Account) -> None:
        self.name = str(path)
        self._waits, self._stop, self._account = follow, stop, account
        try:
            self._port = serial.Serial(self.name, baud, timeout=POLL_SECONDS, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            cause = os.strerror(number) if (number := getattr(error, "errno", None)) else error
            if number in (errno.EAGAIN, errno.EBUSY):  # two readers would each get a part of every line
                raise AdapterError(f"{path} is in use by another replay or program: stop that one first") from error
            raise AdapterError(
                f"cannot open {path} as a serial port at {baud} baud ({cause}): check its name, that you may use it "
                "(on Linux, by the group dialout), and that no other program has it open"
            ) from error
        self.chunks = self._connections()

    def close(self) -> None:
        """Release the port."""
        self._port.close()

    def _connections(self) -> Iterator[bytes]:
        while True:
            try:
                yield from self._past_torn_line(self._lines())
                return
            except OSError:
                self._port.close()
            if not self._waits:
                self.failure = f"{self.name} was unplugged, or another program took it; --follow waits for its return"
                return
            self._account.say(f"{self.name} was unplugged; waiting for it")
            while not self._port.is_open:
                if self._stop.wait(POLL_SECONDS):
                    return
                with suppress(OSError):
                    self._port.open()
            yield b""

    def _lines(self) -> Iterator[bytes]:
        """Yield whole lines, so that the half of one which an unplugged device leaves is never read."""
        rest = beginning = b""
        while not self._stop.is_set():
            arrived = self._port.read(self._port.in_waiting or 1)
            if len(beginning) < _JUDGED_BYTES:
                beginning += arrived
                self._judge(beginning)
            rest += arrived
            end = max(rest.rfind(b"\n"), rest.rfind(b"\r")) + 1
            # What never ends a line is passed on too, to meet the limit on a line's length.
            if end := len(rest) if len(rest) > _LONGEST_HELD else end:
                yield rest[:end]
                rest = rest[end:]

    def _judge(self, beginning: bytes) -> None:
        noise = _NOISE.findall(beginning.decode(errors="replace"))
        if len(beginning) >= _JUDGED_BYTES and len(noise) > _NOISE_SHARE * len(beginning):
            self._account.warn(f"what {self.name} sends is not text at {self._port.baudrate} baud: check --baud")

    def _past_torn_line(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """The first line may have begun before the port was open, and 21.5 torn to 1.5 still reads as a number.

        It is kept if it holds no reading, as a header does, or if the second line shows that it is whole.
        """
        head = b""
        for chunk in chunks:
            head += chunk
            first, *others = head.splitlines()
            if not _READING.search(first) or any(others):
                if _READING.search(first) and _outline(first) != _outline(next(filter(None, others))):
                    self._account.say(f"Leaving out {quoted(first.decode(errors='replace'))}, which may be a torn line")
                    head = head[len(first) :]
                yield head
                break
        yield from chunks


def _outline(line: bytes) -> tuple[int, list[bytes]]:
    """Return the length of a number that begins a line, and all the text between its numbers."""
    return len(line) - len(line.lstrip(b"+-.0123456789")), re.split(rb"[-+.\d]+", line)
