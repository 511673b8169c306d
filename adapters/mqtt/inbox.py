"""Subscribes, and holds messages in a bounded queue until they have been dealt with."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..messages.message import Message
from ..messages.topics import without_overlap
from .connection import Connection
from .reconnect import RefusedError

BACKLOG_BYTES = 32 << 20
BATCH_MESSAGES = 200  # more would save little, and delay the first of them
BATCH_BYTES = 64 << 10

log = logging.getLogger("ktstream.mqtt")


class Delivery(NamedTuple):
    """A message, and the connection that must acknowledge it."""

    message: Message
    connection: Connection


class Inbox:
    """The subscribing side of a connection.

    Once `limit` messages wait, each further one of QoS 0 goes to `on_dropped`. Those of QoS 1 are never dropped: at
    twice the limit we stop reading, and the broker holds them.

    Parameters
    ----------
    former
        Filters that a kept session may still be subscribed to, from an earlier run.
    """

    def __init__(
        self, topics: Sequence[str], limit: int, on_dropped: Callable[[Message], None], former: Sequence[str] = ()
    ) -> None:
        self.subscriptions = without_overlap(topics)
        self._former = [pattern for pattern in former if pattern not in self.subscriptions]
        self.on_queued: Callable[[], None] = lambda: None
        self._limit = limit
        self._on_dropped = on_dropped
        self._waiting: deque[Delivery] = deque()
        self._bytes = 0
        self._stirred = asyncio.Event()
        self._paused: Connection | None = None
        self._closed = False

    def __len__(self) -> int:
        return len(self._waiting)

    async def start(self, connection: Connection) -> None:
        broker = connection.broker
        if self._former:
            await connection.unsubscribe(self._former)
            self._former = []
        for pattern, answer in (await connection.subscribe_to(self.subscriptions, broker.qos)).items():
            if isinstance(answer, str):
                raise RefusedError(
                    f"{broker} refused the subscription to {pattern!r} ({answer}): check its access rules for this user"
                )
            if answer < broker.qos:
                log.warning("%s grants only QoS 0 for %r: what is sent while we are away is lost", broker, pattern)

    def stop(self) -> None:
        self._paused = None

    def receive(self, connection: Connection, message: Message) -> None:
        if self._closed:
            return  # unacknowledged, so a kept session delivers it to the next run
        if not message.packet and self._is_over(1):
            self._on_dropped(message)
            return
        self._waiting.append(Delivery(message, connection))
        self._bytes += _size(message)
        self._stirred.set()
        self.on_queued()
        if self._is_over(2):
            self._paused = connection
            connection.pause()

    def _is_over(self, times: int) -> bool:
        return len(self._waiting) >= times * self._limit or self._bytes >= times * BACKLOG_BYTES

    def close(self) -> None:
        """Take no more messages. Those that wait are still handed out."""
        self._closed = True
        self._stirred.set()

    async def take(self, patience: float) -> list[Delivery] | None:
        """Return the next messages, an empty list if none came in `patience` seconds, or None when closed and empty."""
        if not self._waiting and not self._closed:
            self._stirred.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(patience):
                    await self._stirred.wait()
        if self._closed and not self._waiting:
            return None
        taken: list[Delivery] = []
        stop_at = self._bytes - BATCH_BYTES
        while self._waiting and len(taken) < BATCH_MESSAGES and self._bytes > stop_at:
            taken.append(self._waiting.popleft())
            self._bytes -= _size(taken[-1].message)
        if self._paused and not self._is_over(2):
            self._paused.resume()
            self._paused = None
        return taken


def _size(message: Message) -> int:
    return len(message.topic) + len(message.payload)


def acknowledge(deliveries: Sequence[Delivery]) -> None:
    """Release messages from the broker's care. MQTT wants this done in the order that they came."""
    for message, connection in deliveries:
        connection.acknowledge(message.packet)
