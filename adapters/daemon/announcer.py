"""The output connection: records, and the retained messages that say what exists and what is alive."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from ..messages.message import Message, Outgoing
from ..mqtt.connection import Connection
from ..mqtt.publisher import Publisher
from ..mqtt.reconnect import RefusedError
from ..status import Status
from . import home_assistant
from .config import Config
from .problems import Problems
from .rules import Rules


def _availability(topic: str, available: bool) -> Outgoing:
    return Outgoing(topic, b"online" if available else b"offline", retain=True)


class Announcer(Publisher):
    """Says everything again on each connection, since a broker that restarts may forget what was retained."""

    def __init__(self, config: Config, rules: Rules, status: Status, problems: Problems) -> None:
        super().__init__(self._refused)
        self._output = config.output
        self._discovery = config.home_assistant
        self._rules = rules
        self._status = status
        self._problems = problems
        self._streams: dict[str, bool] = {}
        self._states: dict[str, Outgoing] = {}  # the last record on each topic, for Home Assistant
        self._online = False
        self._announcing = self._announce_again = False
        self.will = _availability(self._output.status_topic, False)

    async def start(self, connection: Connection) -> None:
        if self._discovery:
            (answer,) = (await connection.subscribe_to([home_assistant.BIRTH_TOPIC], qos=0)).values()
            if isinstance(answer, str):
                raise RefusedError(
                    f"{connection.broker} refused the subscription to {home_assistant.BIRTH_TOPIC!r} ({answer}), "
                    "which --home-assistant needs: check its access rules for this user"
                )
        await super().start(connection)
        self._announce_all()

    def receive(self, connection: Connection, message: Message) -> None:
        if message.payload == b"online" and not message.retained:
            self._announce_all()

    def set_online(self, online: bool) -> None:
        """Say whether the daemon is listening."""
        if online != self._online:
            self._online = online
            if self.connected:
                self.put([_availability(self._output.status_topic, online)])

    def publish_records(self, messages: Sequence[Outgoing], then: Callable[[], None]) -> None:
        """Queue records. `then` is called once the broker has them."""
        if self._discovery:
            self._states.update((message.topic, message) for message in messages)
        self.put(messages, then)

    def apply(self, changes: Mapping[str, bool | None]) -> None:
        """Announce streams that became available, unavailable or (None) are gone."""
        for stream, available in changes.items():
            (self._status.unavailable.add if available is False else self._status.unavailable.discard)(stream)
            if available is None:
                self._withdraw(stream)
                continue
            is_new = stream not in self._streams
            self._streams[stream] = available
            if self.connected:
                self.put(self._describe(stream, with_config=is_new))

    def _withdraw(self, stream: str) -> None:
        self._streams.pop(stream, None)
        self._states.pop(self._output.topic_of(stream), None)
        retained = [home_assistant.config_topic(stream)] if self._discovery else []
        retained += [self._output.topic_of(stream)] if self._output.retain else []
        self.put(Outgoing(topic, b"", retain=True) for topic in [*retained, self._output.availability_of(stream)])

    def _describe(self, stream: str, with_config: bool) -> Iterator[Outgoing]:
        if with_config and self._discovery:
            yield home_assistant.discovery(stream, self._rules.stream(stream).unit, self._output)
        yield _availability(self._output.availability_of(stream), self._streams[stream])

    def _announce_all(self) -> None:
        # One round at a time, or a link that flaps would queue them without bound.
        if self._announcing:
            self._announce_again = True
            return
        messages = [message for stream in self._streams for message in self._describe(stream, with_config=True)]
        messages += self._states.values()
        if self._online:
            messages.append(_availability(self._output.status_topic, True))
        self._announcing = bool(messages)
        self.put(messages, self._announced)

    def _announced(self) -> None:
        again, self._announcing, self._announce_again = self._announce_again, False, False
        if again:
            self._announce_all()

    def _refused(self, message: Outgoing, reason: str) -> None:
        text = f"The broker refused a message on {message.topic} ({reason}): check its access rules and size limit"
        self._problems.dropped("refused_by_broker", reason, text)
