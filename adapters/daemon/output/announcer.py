"""The output connection: records, and the retained messages that say what exists and what is alive."""

import asyncio
import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from aiomqtt import MqttError

from ...messages.message import Message, Outgoing
from ...mqtt.connection import Connection
from ...mqtt.publisher import Publisher
from ...mqtt.reconnect import RefusedError
from ...status import Status
from ..config.model import Config
from ..home_assistant import birth_topics, discovery_topics
from ..problems import Problems

# Home Assistant subscribes to a sensor's topics within so many seconds of its config. A broker that retains nothing
# must be told the states again after that.
ENCORES = (2.0, 10.0)

log = logging.getLogger("ktstream.daemon")


def _availability(topic: str, available: bool) -> Outgoing:
    return Outgoing(topic, b"online" if available else b"offline", retain=True)


class Announcer(Publisher):
    """Says everything again on each connection, since a broker that restarts may forget what was retained.

    Of the `notices` of health and alarms, which begin as earlier runs left them, it says only what the broker lacks.
    """

    def __init__(self, config: Config, status: Status, problems: Problems, notices: Sequence[Outgoing]) -> None:
        super().__init__(self._refused)
        self._output = config.results
        self._prefix = config.discovery_prefix if config.home_assistant else None
        self._status = status
        self._problems = problems
        self._streams: dict[str, bool] = {}
        self._notices = {notice.topic: notice for notice in notices}
        self._held: dict[str, bytes] | None = None  # the notices that the broker has, while it is being asked
        self._may_ask = True
        # For Home Assistant, the last message on each topic: our configs, our results, and the sources' configs.
        self._configs: dict[str, Outgoing] = {}
        self._states: dict[str, Outgoing] = {}
        self._discovery: dict[str, Message] = {}
        self._further: list[str] = []
        self._subscribed = 0  # how many of those
        self._encores: list[asyncio.TimerHandle] = []
        self._online = self._stalled = False
        self._announcing = self._announce_again = False
        self.will = _availability(self._output.status_topic, False)

    async def start(self, connection: Connection) -> None:
        held = await self._retained_notices(connection)
        if self._prefix:
            births = birth_topics(self._prefix)
            answers = await connection.subscribe_to([*births, *discovery_topics(self._prefix)], qos=0)
            if refused := [pattern for pattern, answer in answers.items() if isinstance(answer, str)]:
                text = (
                    f"{connection.broker} refused the subscription to {refused[0]!r} ({answers[refused[0]]}), "
                    "which --home-assistant needs: check its access rules for this user"
                )
                if set(births) <= set(refused):
                    raise RefusedError(text)
                log.warning("%s", text)
            self._subscribed = 0
            await self._subscribe_further(connection)
        self.pass_over(held)
        self._repeat_notices(held)
        await super().start(connection)
        self._announce_all()

    async def _retained_notices(self, connection: Connection) -> dict[str, bytes]:
        held: dict[str, bytes] = {}
        may_ask, self._may_ask = self._may_ask, True
        if self._notices and connection.retains and may_ask:
            self._held, self._may_ask = held, False  # some brokers hang up on a client that may not subscribe
            await connection.subscribe_to(self._output.notice_filters, qos=0)
            await connection.unsubscribe_from(self._output.notice_filters)  # whose answer follows what was retained
            self._may_ask = True
        self._held = None
        return held

    def receive(self, connection: Connection, message: Message) -> None:
        if self._held is not None and message.topic in self._notices:
            self._held[message.topic] = message.payload
            return
        self._discovery.pop(message.topic, None)  # so that they stay in the order of their coming
        self._discovery[message.topic] = message
        if message.topic in birth_topics(self._prefix or "") and message.payload == b"online" and not message.retained:
            self._announce_all()

    async def listen_to(self, patterns: Sequence[str]) -> None:
        """Also take these topics as discovery messages, as far as the broker allows."""
        self._further += patterns
        if patterns and self._connection:
            with suppress(MqttError):  # the next connection subscribes
                await self._subscribe_further(self._connection)

    async def _subscribe_further(self, connection: Connection) -> None:
        while patterns := self._further[self._subscribed :]:
            self._subscribed += len(patterns)
            await connection.subscribe_to(patterns, qos=0)

    def take_discovery(self) -> list[Message]:
        """Return the discovery messages that have come since the last call."""
        messages, self._discovery = list(self._discovery.values()), {}
        return messages

    def set_online(self, online: bool) -> None:
        """Say whether the daemon is listening."""
        if online != self._online:
            self._online = online
            if self.connected:
                self.put([self._own_availability()])

    def set_stalled(self, stalled: bool) -> None:
        """Say whether filtering has come to a halt, so that no value can be relied on."""
        self._stalled = stalled
        if self.connected:
            self.put([*map(self._availability_of, self._streams), self._own_availability()])

    def publish_records(
        self, messages: Sequence[Outgoing], then: Callable[[], None], notices: Sequence[Outgoing] = ()
    ) -> None:
        """Queue records and notices. `then` is called once the broker has them."""
        self._notices.update((notice.topic, notice) for notice in notices)
        if self._prefix:
            records = (message for message in messages if message.payload and message.topic not in self._notices)
            self._states.update((message.topic, message) for message in records)
        self.put([*messages, *notices], then)

    def apply(self, changes: Mapping[str, bool | None], configs: Sequence[Outgoing]) -> None:
        """Announce sensors' configs, and streams that became available, unavailable or (None) are gone."""
        for config in configs:
            self._configs[config.topic] = config
            if not config.payload:
                del self._configs[config.topic]
            if self.connected or not config.payload:
                self.put([config])
        if configs:
            self._plan_encores()
        for stream, available in changes.items():
            (self._status.unavailable.add if available is False else self._status.unavailable.discard)(stream)
            if available is None:
                self._withdraw(stream)
                continue
            self._streams[stream] = available
            if self.connected:
                self.put([self._availability_of(stream)])

    def _withdraw(self, stream: str) -> None:
        self._streams.pop(stream, None)
        retained = self._output.retained_topics(stream)
        for topic in retained:
            self._states.pop(topic, None)
            self._notices.pop(topic, None)
        self.put(Outgoing(topic, b"", retain=True) for topic in [*retained, self._output.availability_of(stream)])

    def _own_availability(self) -> Outgoing:
        return _availability(self._output.status_topic, self._online and not self._stalled)

    def _availability_of(self, stream: str) -> Outgoing:
        return _availability(self._output.availability_of(stream), self._streams[stream] and not self._stalled)

    def _present_state(self) -> list[Outgoing]:
        own = [self._own_availability()] if self._online else []
        return [*map(self._availability_of, self._streams), *self._states.values(), *own]

    def _announce_all(self) -> None:
        # One round at a time, or a link that flaps would queue them without bound.
        if self._announcing:
            self._announce_again = True
            return
        messages = [*self._configs.values(), *self._present_state()]
        self._announcing = bool(messages)
        self.put(messages, self._announced)

    def _announced(self) -> None:
        again, self._announcing, self._announce_again = self._announce_again, False, False
        self._plan_encores()
        if again:
            self._announce_all()

    def _plan_encores(self) -> None:
        if self._configs and not self.retains:
            for planned in self._encores:
                planned.cancel()
            self._encores = [asyncio.get_running_loop().call_later(delay, self._encore) for delay in ENCORES]

    def _encore(self) -> None:
        if self.connected:
            self.put(self._present_state())
            self._repeat_notices({})

    def _repeat_notices(self, held: Mapping[str, bytes]) -> None:
        queued = self.queued_topics()
        notices = (notice for topic, notice in self._notices.items() if topic not in queued)
        self.put(notice for notice in notices if notice.payload != held.get(notice.topic, b""))

    def _refused(self, message: Outgoing, reason: str) -> None:
        self._notices.pop(message.topic, None)
        text = f"The broker refused a message on {message.topic} ({reason}): check its access rules and size limit"
        self._problems.dropped("refused_by_broker", reason, text)
