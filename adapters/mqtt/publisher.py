"""Publishes in order, and again after a reconnection whatever the broker had not confirmed."""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping

from ..messages.message import Message, Outgoing
from .connection import Connection, packet_size

ROOM = 500  # messages that may wait before `room` holds the caller back
# A broker's only answer to some messages (too large, say) is to hang up. One such must not block the rest for ever.
_ATTEMPTS = 2  # each with the message sent alone
# Every hang-up delays all other messages. So its topic then gets nothing so large, for more seconds each time.
_SHUNNED = (10.0, 60.0, 600.0, 3600.0)
_HANGS_UP = "it closes the connection every time"

log = logging.getLogger("ktstream.mqtt")

_Item = tuple[Outgoing, Callable[[], None] | None]


class Publisher:
    """The publishing side of a connection. `on_refused` gets each message that the broker will not take, and why."""

    def __init__(self, on_refused: Callable[[Outgoing, str], None]) -> None:
        self._on_refused = on_refused
        self._waiting: deque[_Item] = deque()
        self._in_flight: dict[int, _Item] = {}
        self._connection: Connection | None = None
        self._progress = asyncio.Event()
        self._suspects = 0  # the next so many were in flight at a hang-up, and go one at a time to find the cause
        self._strikes = 0  # against the first of them
        self._largest = 0  # payload and topic that the broker has taken
        self._shunned: dict[str, tuple[int, float, int]] = {}  # for a topic: the size, until when, and how often
        self._needless: set[Outgoing] = set()
        self.retains = True
        self._impatient = False

    def __len__(self) -> int:
        return len(self._waiting) + len(self._in_flight)

    @property
    def connected(self) -> bool:
        return self._connection is not None

    def queued_topics(self) -> set[str]:
        """Return the topics of the messages that are yet to be sent."""
        return {message.topic for message, _ in self._waiting}

    def pass_over(self, held: Mapping[str, bytes]) -> None:
        """Do not send a queued message that the broker is known to hold, nor those before it on its topic."""
        reached: set[str] = set()
        self._needless.clear()
        for message, _ in reversed(self._waiting):
            if message.topic in reached or held.get(message.topic) == message.payload:
                reached.add(message.topic)
                self._needless.add(message)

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
        if self.retains and not connection.retains:
            log.warning(
                "%s does not retain messages, so none is sent as retained: whoever subscribes later sees a status or "
                "value only when it is next sent",
                connection.broker,
            )
        self.retains = connection.retains
        self._send()

    def stop(self) -> bool:
        self._connection = None
        flying = list(self._in_flight.values())
        self._in_flight.clear()
        self._waiting.extendleft(reversed(flying))
        if not flying:
            return False
        oversized = any(_size(message) > self._largest for message, _ in flying)
        self._strikes += len(flying) == 1
        self._suspects = max(self._suspects, len(flying))
        if self._strikes >= (_ATTEMPTS if oversized else 2 * _ATTEMPTS):
            message = flying[0][0]
            times = min(self._shunned.get(message.topic, (0, 0, -1))[2] + 1, len(_SHUNNED) - 1)
            self._shunned[message.topic] = (_size(message), time.monotonic() + _SHUNNED[times], times)
            self._finish(self._waiting.popleft(), _HANGS_UP)
        return oversized

    def receive(self, connection: Connection, message: Message) -> None:
        connection.acknowledge(message.packet)

    def _send(self) -> None:
        while (connection := self._connection) and self._waiting:
            if len(self._in_flight) >= (1 if self._suspects else connection.send_window):
                return
            refusal = self._refusal(self._waiting[0][0], connection)
            if refusal is None and not (self._needless and self._waiting[0][0] in self._needless):
                item = self._waiting.popleft()
                self._in_flight[connection.send(item[0])] = item
            elif self._in_flight and self._waiting[0][1]:
                return  # its caller must not hear before the broker has answered for those ahead of it
            else:
                self._finish(self._waiting.popleft(), refusal)

    def _refusal(self, message: Outgoing, connection: Connection) -> str | None:
        if connection.largest_packet < math.inf and packet_size(message) > connection.largest_packet:
            return f"it takes no more than {connection.largest_packet:,} bytes"
        shunned = self._shunned.get(message.topic)
        return _HANGS_UP if shunned and _size(message) >= shunned[0] and time.monotonic() < shunned[1] else None

    def _confirmed(self, number: int, refusal: str | None) -> None:
        if item := self._in_flight.pop(number, None):
            self._largest = max(self._largest, 0 if refusal else _size(item[0]))
            self._finish(item, refusal)
            self._send()

    def _finish(self, item: _Item, refusal: str | None) -> None:
        message, then = item
        if self._needless:
            self._needless.discard(message)
        self._suspects, self._strikes = max(self._suspects - 1, 0), 0
        if refusal:
            self._on_refused(message, refusal)
        if then:
            then()
        self._progress.set()


def _size(message: Outgoing) -> int:
    return len(message.topic) + len(message.payload)
