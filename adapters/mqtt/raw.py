"""Publishes raw readings, for `ktstream replay --to`. A daemon reads them back under the same stream names."""

import asyncio
import math
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager

import numpy as np
import orjson
from numpy.typing import NDArray

from ..errors import AdapterError
from ..messages.message import Outgoing
from ..messages.topics import fits, has_forbidden
from ..payloads import escape_topic
from ..payloads.names import is_command_topic
from ..pipeline import Clock, Filtered, Readings
from ..pipeline.records import format_time
from .broker import parse_broker
from .connection import Session
from .publisher import Publisher
from .reconnect import stay_connected
from .running import in_background, new_client_id


class RawPublisher:
    """Sends each reading to the topic that is its stream's name. The caller sets the pace."""

    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        self.published = 0

    async def publish(self, readings: Iterable[Readings]) -> None:
        """Send readings that have not been filtered."""
        for some in readings:
            columns = zip(some.channels, some.values.T, strict=True) if some.channels else [(some.stream, some.values)]
            for stream, values in columns:
                await self._send(stream, values, some.times, some.clock)

    async def write(self, batch: Filtered) -> None:
        """Send the raw readings of filtered records, as a sink of the pipeline."""
        for records in batch.records:
            await self._send(records.stream, records.raw, records.times, records.clock)

    async def _send(
        self, stream: str, values: NDArray[np.float64], times: NDArray[np.float64] | None, clock: Clock
    ) -> None:
        topic = _topic(stream)
        for payload in _payloads(values, times, clock, bare=not is_command_topic(topic)):
            self._publisher.put([Outgoing(topic, payload)])
            self.published += 1
            await self._publisher.room()


def _topic(stream: str) -> str:
    if not stream or not fits(stream):
        raise AdapterError(f"the stream {stream[:80]!r} has a name too long for an MQTT topic, or none: rename it")
    topic = escape_topic(stream) if has_forbidden(stream) else stream
    return f"%24{topic[1:]}" if topic.startswith("$") else topic  # $ begins the broker's own topics


def _payloads(
    values: NDArray[np.float64], times: NDArray[np.float64] | None, clock: Clock, bare: bool
) -> Iterator[bytes]:
    """With `bare`, a reading with no time is a plain number. On some topics that would be taken for a command."""
    for value, seconds in zip(
        values.tolist(), [math.nan] * len(values) if times is None else times.tolist(), strict=True
    ):
        time = format_time(seconds, clock)
        yield repr(value).encode() if bare and time is None else orjson.dumps({"time": time, "raw": value})


@asynccontextmanager
async def raw_publisher(url: str) -> AsyncIterator[RawPublisher]:
    """Connect, and on leaving wait until the broker has every reading. Raises `AdapterError` if it refused any."""
    broker, connected = parse_broker(url), asyncio.Event()
    refusals: dict[str, str] = {}

    def on_refused(message: Outgoing, reason: str) -> None:
        refusals.setdefault(reason, message.topic)

    publisher = Publisher(on_refused)
    link = stay_connected(
        broker, Session(new_client_id()), publisher, lambda _: connected.set(), role="output", wait_for_it=False
    )
    async with in_background(link):
        await connected.wait()
        yield RawPublisher(publisher)
        await publisher.drained()
    for reason, topic in refusals.items():
        raise AdapterError(f"{broker} refused readings on {topic!r} ({reason}): check its access rules for this user")
