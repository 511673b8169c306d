"""Messages that have been acknowledged and not yet filtered."""

import struct
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ..messages.message import Message

# Messages in one file. More would mean fewer files, but a longer replay of what the journal already has.
_FILE_MESSAGES = 1000
_HEAD = struct.Struct("<dH?HI")  # arrival, packet number, retained, and the lengths of topic and payload
_CHECK = struct.Struct("<I")


class Spool:
    """A queue in files, which outlives a crash as the journal does. It has no lock, and never waits for the disk.

    It need not agree with the journal, whose receipts tell which of its messages were already taken.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "spool"
        self._files: deque[tuple[Path, int]] = deque()  # each with the count of messages up to its end
        self._added = self._done = self._in_last = self._number = 0

    def left_over(self) -> list[Message]:
        """Return what an earlier run did not finish. Call it first; each is to be `done` like an added one."""
        messages: list[Message] = []
        for path in sorted(self._folder.glob("[0-9]" * 12)):
            messages += _unpack(path.read_bytes())
            self._files.append((path, len(messages)))
            self._number = int(path.name)
        self._added = len(messages)
        return messages

    def add(self, messages: Sequence[Message]) -> bool:
        """Return whether the disk took the messages."""
        try:
            if not self._files or not 0 < self._in_last < _FILE_MESSAGES:
                self._folder.mkdir(exist_ok=True)
                self._number, self._in_last = self._number + 1, 0
            with (path := self._path()).open("ab") as file:
                file.write(b"".join(map(_pack, messages)))
        except OSError:
            if not self._in_last:
                with suppress(OSError):
                    self._path().unlink()
            self._in_last = 0  # nothing can be read after a torn entry
            return False
        self._added += len(messages)
        if self._in_last:
            self._files.pop()
        self._files.append((path, self._added))
        self._in_last += len(messages)
        return True

    def _path(self) -> Path:
        return self._folder / f"{self._number:012}"

    def done(self, count: int) -> None:
        """Let go of the oldest messages."""
        self._done += count
        while self._files and self._files[0][1] <= self._done:
            with suppress(OSError):
                self._files.popleft()[0].unlink()


def _pack(message: Message) -> bytes:
    topic = message.topic.encode()[:0xFFFF]
    head = _HEAD.pack(message.arrived, message.packet, message.retained, len(topic), len(message.payload))
    entry = b"".join((head, topic, message.payload))
    return entry + _CHECK.pack(zlib.crc32(entry))


def _unpack(data: bytes) -> Iterator[Message]:
    """Read up to the first entry that a crash has torn, which was never acknowledged."""
    at = 0
    while at + _HEAD.size <= len(data):
        arrived, packet, retained, topic_length, payload_length = _HEAD.unpack_from(data, at)
        middle = at + _HEAD.size + topic_length
        end = middle + payload_length
        if data[end : end + _CHECK.size] != _CHECK.pack(zlib.crc32(data[at:end])):
            return
        topic = data[at + _HEAD.size : middle].decode(errors="replace")
        yield Message(topic, data[middle:end], arrived, retained, packet, redelivered=True)
        at = end + _CHECK.size
