"""Subscribes, and holds messages in a bounded queue until they have been dealt with."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from ..messages.copies import Copies, number_of
from ..messages.message import Message
from ..messages.topics import essential
from .connection import Connection
from .receipts import Keeper, Receipts
from .reconnect import RefusedError

BACKLOG_BYTES = 32 << 20
BATCH_MESSAGES = 200  # more would save little, and delay the first of them
BATCH_BYTES = 64 << 10

log = logging.getLogger("ktstream.mqtt")


class Inbox:
    """The subscribing side of a connection.

    Once `limit` messages wait, each further one of QoS 0 goes to `on_dropped`. Those of QoS 1 are never dropped: at
    twice the limit we stop reading, and the broker holds them.

    Parameters
    ----------
    former
        Filters that a kept session may still be subscribed to, from an earlier run.
    keeper
        See `Receipts`.
    """

    def __init__(
        self,
        topics: Sequence[str],
        limit: int,
        on_dropped: Callable[[Message], None],
        former: Sequence[str] = (),
        keeper: Keeper | None = None,
        *,
        on_queued: Callable[[], None] = lambda: None,
        on_paused: Callable[[], None] = lambda: None,
        on_subscribed: Callable[[Connection], None] = lambda connection: None,
    ) -> None:
        self.limit = limit
        self.subscriptions = list(former)
        self._former: list[str] = []
        self.set_topics(topics)
        self._on_queued, self._on_paused, self._on_subscribed = on_queued, on_paused, on_subscribed
        self.connection: Connection | None = None
        self._on_dropped = on_dropped
        left_over = keeper.left_over() if keeper else []
        self._receipts = Receipts(keeper, limit, left_over)
        self._waiting = deque(left_over)
        self._bytes = sum(map(_size, left_over))
        self._stirred = asyncio.Event()
        self._paused: Connection | None = None
        self._closed = False

    def __len__(self) -> int:
        return len(self._waiting)

    def set_topics(self, topics: Sequence[str]) -> None:
        """Choose the filters for the next `subscribe`."""
        before, self.subscriptions = [*self._former, *self.subscriptions], essential(topics)
        self._former = [pattern for pattern in before if pattern not in self.subscriptions]
        self._copies = Copies(self.subscriptions)

    async def start(self, connection: Connection) -> None:
        self.connection = connection
        await self.subscribe(connection)
        self._on_subscribed(connection)

    async def subscribe(self, connection: Connection) -> None:
        """Bring the broker's subscriptions into line with ours."""
        broker, patterns, answers = connection.broker, self.subscriptions, {}
        if former := self._former:
            await connection.unsubscribe_from(former)
            self._former = [pattern for pattern in self._former if pattern not in former]
        numbered = self._copies.overlapping if connection.numbers_subscriptions else []
        if plain := [pattern for pattern in patterns if pattern not in numbered]:
            answers = await connection.subscribe_to(plain, broker.qos)
        for pattern in numbered:
            answers |= await connection.subscribe_to([pattern], broker.qos, number_of(pattern))
        for pattern, answer in answers.items():
            if isinstance(answer, str):
                raise RefusedError(
                    f"{broker} refused the subscription to {pattern!r} ({answer}): check its access rules for this user"
                )
            if answer < broker.qos:
                log.warning("%s grants only QoS 0 for %r: what is sent while we are away is lost", broker, pattern)

    def stop(self) -> bool:
        self._paused = self.connection = None
        return False

    def receive(self, connection: Connection, message: Message) -> None:
        if self._closed:
            return  # unacknowledged, so a kept session delivers it to the next run
        if self._copies.is_copy(message):
            if not message.packet:
                return
            message = message._replace(topic="", payload=b"")  # which nobody wants, but is acknowledged in its turn
        if not message.packet and self._is_over(1):
            self._on_dropped(message)
            return
        self._waiting.append(message)
        self._receipts.expect(message, connection)
        self._bytes += _size(message)
        self._stirred.set()
        self._on_queued()
        if self._is_over(2):
            self._paused = connection
            connection.pause()
            self._on_paused()

    def _is_over(self, times: int) -> bool:
        return len(self._waiting) >= times * self.limit or self._bytes >= times * BACKLOG_BYTES

    def wake(self) -> None:
        """Let a `take` that is waiting return now."""
        self._stirred.set()

    def close(self) -> None:
        """Take no more messages. Those that wait are still handed out."""
        self._closed = True
        self._stirred.set()

    async def take(self, patience: float) -> list[Message] | None:
        """Return the next messages, an empty list if none came in `patience` seconds, or None when closed and empty."""
        if not self._waiting and not self._closed:
            self._stirred.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(patience):
                    await self._stirred.wait()
        if self._closed and not self._waiting:
            return None
        taken: list[Message] = []
        stop_at = self._bytes - BATCH_BYTES
        while self._waiting and len(taken) < BATCH_MESSAGES and self._bytes > stop_at:
            taken.append(self._waiting.popleft())
            self._bytes -= _size(taken[-1])
        if self._paused and not self._is_over(2):
            self._paused.resume()
            self._paused = None
        return taken

    def done(self, messages: Sequence[Message]) -> None:
        """Release the oldest messages that `take` gave from the broker's care."""
        self._receipts.done(sum(1 for message in messages if message.packet))


def _size(message: Message) -> int:
    return len(message.topic) + len(message.payload)
