"""Acknowledges messages of QoS 1, in the order that they came, as soon as a crash can no longer lose them."""

import asyncio
from collections import deque
from collections.abc import Sequence
from itertools import islice
from typing import Protocol

from ..messages.message import Message
from .connection import Connection

_USUAL_WINDOW = 10  # unacknowledged messages; with fewer, no broker is yet holding any back


class Keeper(Protocol):
    """A queue that outlives the process, such as `store.Spool`."""

    def left_over(self) -> list[Message]: ...

    def add(self, messages: Sequence[Message]) -> bool: ...

    def done(self, count: int) -> None: ...


class Receipts:
    """Usually that is once they have been dealt with.

    An MQTT 3.1.1 broker cannot be told to send more than its own few at a time, and its queue overflows meanwhile.
    So under a burst, up to `limit` of its messages go to the `keeper` and are acknowledged early.
    """

    def __init__(self, keeper: Keeper | None, limit: int, left_over: Sequence[Message]) -> None:
        self._keeper = keeper
        self._limit = limit
        self._kept = len(left_over)
        self._owed: deque[tuple[Message, Connection]] = deque()
        self._keeping = False

    def expect(self, message: Message, connection: Connection) -> None:
        """Note a message that has arrived."""
        if message.packet:
            self._owed.append((message, connection))
            self._consider()

    def done(self, count: int) -> None:
        """Note that the oldest so many have been dealt with."""
        if self._keeper and (kept := min(count, self._kept)):
            self._keeper.done(kept)
            self._kept, count = self._kept - kept, count - kept
        self._acknowledge(count)
        self._consider()

    def _consider(self) -> None:
        if len(self._owed) >= _USUAL_WINDOW and self._keeper and not self._keeping and not self._owed[-1][1].is_mqtt_5:
            self._keeping = True
            asyncio.get_running_loop().call_soon(self._keep, self._keeper)  # once for all that came together

    def _keep(self, keeper: Keeper) -> None:
        self._keeping = False
        messages = [message for message, _ in islice(self._owed, max(self._limit - self._kept, 0))]
        if messages and keeper.add(messages):
            self._kept += len(messages)
            self._acknowledge(len(messages))

    def _acknowledge(self, count: int) -> None:
        for _ in range(count):
            message, connection = self._owed.popleft()
            connection.acknowledge(message.packet)
