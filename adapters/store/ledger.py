"""The daemon's account with its brokers: which messages it has taken, and which records it still owes."""

import zlib
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from typing import Any

import orjson

from ..messages.message import Message, Outgoing
from .batches import Batch, Entry
from .shelf import Shelf
from .state import StateStore

# Messages of QoS 1 after which a receipt lapses: more than can await acknowledgement, and fewer than the 65,535
# after which a broker uses a packet number again.
RECEIPT_LIFE = 50_000


class Ledger:
    """Stores readings together with their records and receipts, so that a crash leaves all of them or none.

    Attributes
    ----------
    confirmed
        The last entry of the outbox that the broker has answered for. The publishing thread sets it.
    """

    def __init__(self, store: StateStore) -> None:
        self._store = store
        self._receipts = OrderedDict(store.query("SELECT mark, number FROM receipts ORDER BY number"))
        self._new_receipts: list[tuple[int, int]] = []
        self._messages_seen: int = max(self._receipts.values(), default=0)
        self._last_id: int = store.query("SELECT coalesce(max(id), 0) FROM outbox")[0][0]
        self._cleared = self.confirmed = 0
        self._shelves: list[Shelf[Any]] = []

    def has_taken(self, message: Message) -> bool:
        """Whether this is a redelivery of a message that is in the journal. Ask once for every message."""
        if not message.packet:
            return False
        self._messages_seen += 1
        oldest = self._messages_seen - RECEIPT_LIFE
        while self._receipts and next(iter(self._receipts.values())) <= oldest:
            self._receipts.popitem(last=False)
        return message.redelivered and _mark(message) in self._receipts

    def take(self, message: Message) -> None:
        """Note that the message last asked about has readings in the next commit."""
        if message.packet:
            mark = _mark(message)
            self._receipts[mark] = self._messages_seen
            self._receipts.move_to_end(mark)
            self._new_receipts.append((self._messages_seen, mark))

    def commit(self, entries: Mapping[str, Sequence[Entry]], outgoing: Sequence[Outgoing]) -> int:
        """Store one batch, and return its id in the outbox. Also clears what has been confirmed."""
        confirmed = self.confirmed
        shelves = [shelf for shelf in self._shelves if shelf.unwritten]
        if not (entries or outgoing or shelves or self._new_receipts) and confirmed == self._cleared:
            return self._last_id
        messages = [(topic, payload.decode(), retain) for topic, payload, retain in outgoing]
        batch = Batch(
            runs={stream: self._store.run_of(stream, added) for stream, added in entries.items()},
            notes={name: value for shelf in shelves for name, value in shelf.changes().items()},
            outbox={self._last_id + 1: messages} if messages else {},
            confirmed=confirmed,
            receipts=self._new_receipts,
            lapsed=self._messages_seen - RECEIPT_LIFE,
        )
        self._store.commit(batch)
        self._new_receipts = []
        for shelf in shelves:
            shelf.unwritten.clear()
        self._cleared = confirmed
        self._last_id += bool(outgoing)
        return self._last_id

    def owed(self) -> list[tuple[int, list[Outgoing]]]:
        """Return the batches that an earlier run stored and the broker never confirmed."""
        return [
            (number, [Outgoing(topic, payload.encode(), retain) for topic, payload, retain in orjson.loads(packed)])
            for number, packed in self._store.query("SELECT id, messages FROM outbox ORDER BY id")
        ]

    def shelf(self, name: str) -> Shelf[Any]:
        """Return a mapping that lasts between runs. Its changes go into the next commit."""
        self._shelves.append(Shelf(self._store, name))
        return self._shelves[-1]

    def note(self, name: str) -> list[str]:
        """Return what `set_note` stored, or an empty list."""
        rows = self._store.query_database("SELECT value FROM notes WHERE name = ?", name)
        return list(orjson.loads(rows[0][0])) if rows else []

    def set_note(self, name: str, values: Sequence[str]) -> None:
        """Remember something for the next run."""
        if self.note(name) != list(values):
            self._store.query("INSERT OR REPLACE INTO notes VALUES (?, ?)", name, orjson.dumps(values).decode())

    def take_resets(self) -> list[str]:
        """Carry out the resets that were asked for, and return the streams that are gone since the last call."""
        if not self._store.query_database("SELECT 1 FROM resets LIMIT 1"):
            return []
        with self._store.transaction():
            for (stream,) in self._store.query("SELECT name FROM resets WHERE NOT done"):
                self._store.forget(stream)
            gone = self._store.query("SELECT name FROM resets WHERE name NOT IN (SELECT name FROM streams)")
            self._store.query("DELETE FROM resets")
        return [stream for (stream,) in gone]


def _mark(message: Message) -> int:
    return zlib.crc32(message.payload, zlib.crc32(message.topic.encode())) << 16 | message.packet
