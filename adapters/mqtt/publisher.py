"""Publishes in order, and again after a reconnection whatever the broker had not confirmed."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable

from ..messages.message import Message, Outgoing
from .connection import Connection

ROOM = 500  # messages that may wait before `room` holds the caller back
# A broker's only answer to some messages (too large, say) is to hang up. One such must not block the rest for ever.
_ATTEMPTS = 5

_Item = tuple[Outgoing, Callable[[], None] | None]


class Publisher:
    """The publishing side of a connection. `on_refused` gets each message that the broker will not take, and why."""

    def __init__(self, on_refused: Callable[[Outgoing, str], None]) -> None:
        self._on_refused = on_refused
        self._waiting: deque[_Item] = deque()
        self._in_flight: dict[int, _Item] = {}
        self._connection: Connection | None = None
        self._progress = asyncio.Event()
        self._fruitless = 0  # connections in a row that ended with messages in flight and none confirmed
        self._impatient = False

    def __len__(self) -> int:
        return len(self._waiting) + len(self._in_flight)

    @property
    def connected(self) -> bool:
        return self._connection is not None

    def put(self, messages: Iterable[Outgoing], then: Callable[[], None] | None = None) -> None:
        """Queue messages. `then` is called once the broker has answered for the last, if there are any."""
        before = len(self._waiting)
        self._waiting.extend((message, None) for message in messages)
        if len(self._waiting) > before:
            self._waiting[-1] = (self._waiting[-1][0], then)
        self._send()

    async def room(self) -> None:
        """Wait until few enough messages are queued."""
        while len(self._waiting) > ROOM and not self._impatient:
            await self._next_progress()

    async def drained(self) -> None:
        """Wait until the broker has answered for every message."""
        while len(self):
            await self._next_progress()

    def stop_waiting(self) -> None:
        """Let `room` return at once from now on, so that a missing broker cannot hold up a shutdown."""
        self._impatient = True
        self._progress.set()

    async def _next_progress(self) -> None:
        self._progress.clear()
        await self._progress.wait()

    async def start(self, connection: Connection) -> None:
        connection.on_confirmed = self._confirmed
        self._connection = connection
        self._send()

    def stop(self) -> None:
        self._connection = None
        if not self._in_flight:
            return
        self._fruitless += 1
        self._waiting.extendleft(reversed(self._in_flight.values()))
        self._in_flight.clear()
        if self._fruitless >= _ATTEMPTS:
            self._finish(self._waiting.popleft(), "it closes the connection every time")

    def receive(self, connection: Connection, message: Message) -> None:
        connection.acknowledge(message.packet)

    def _send(self) -> None:
        if (connection := self._connection) is None:
            return
        # After a hang-up the first message goes alone, so that the blame for another falls on the right one.
        window = 1 if self._fruitless else connection.send_window
        while self._waiting and len(self._in_flight) < window:
            item = self._waiting.popleft()
            self._in_flight[connection.send(item[0])] = item

    def _confirmed(self, number: int, refusal: str | None) -> None:
        if item := self._in_flight.pop(number, None):
            self._finish(item, refusal)
            self._send()

    def _finish(self, item: _Item, refusal: str | None) -> None:
        message, then = item
        self._fruitless = 0
        if refusal:
            self._on_refused(message, refusal)
        if then:
            then()
        self._progress.set()
