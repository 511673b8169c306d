"""Keeps Home Assistant's sensors in step with the streams. It runs on the engine's thread."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ...messages.message import Message, Outgoing
from ...store import Ledger
from ..config import Config
from ..origins import Origins
from ..rules import Rules
from .configs import announcement, config_topic, kinds_of
from .descriptions import Descriptions
from .echoes import Echoes
from .source import SENSOR
from .states import States

# Seconds that a stream waits for its source's config. Home Assistant never undoes some of what a first config says.
GRACE = 5.0

log = logging.getLogger("ktstream.daemon")


class Sensors:
    """`on_changed` gets each stream for which `implied` may now give something else."""

    def __init__(self, config: Config, rules: Rules, origins: Origins, ledger: Ledger) -> None:
        self._rules = rules
        self._origins = origins
        self._descriptions = Descriptions(config.discovery_prefix, origins, ledger.shelf("source"))
        self._streams: set[str] = set()
        self._waiting: dict[str, float] = {}  # streams that are yet to be announced, and since when
        self._announced: dict[str, list[Outgoing]] = {}
        self._echoes = Echoes(ledger.shelf("echo"))
        self._states = States(self._echoes)
        self._memory = ledger.shelf("sensors")
        self._visible: set[str] = set()
        for stream, kind, state in self._memory.get("states", ()):
            self._visible.add(stream)
            self._echoes.show((stream, kind), state, False, 0.0)
        self.on_changed: Callable[[str], None] = lambda stream: None
        self.reload(config)

    def reload(self, config: Config) -> None:
        """Follow another config. Kinds of sensor that an earlier one had are removed."""
        self._config, self._kinds = config, kinds_of(config)
        self._kinds_ever = list(dict.fromkeys([*self._kinds, *self._memory.get("kinds", ())]))
        self._memory["kinds"] = self._kinds_ever

    def hear(self, discovery: Sequence[Message]) -> None:
        """Take the sources' discovery messages."""
        for stream in self._descriptions.hear(discovery, self._streams):
            self.on_changed(stream)

    def implied(self, stream: str, implied: dict[str, Any]) -> dict[str, Any]:
        """Add to the settings that follow from a stream's origin."""
        implied = self._descriptions.implied(stream) | implied
        return implied | {"ignore": True} if self._echoes.is_proven(stream) else implied

    def is_echo(self, stream: str, value: float, message: Message) -> bool:
        """Whether a reading is the state of one of our own sensors."""
        if "/sensor/" not in message.topic or self._descriptions.is_described(stream, message.topic):
            return False
        was_proven = self._echoes.is_proven(stream)
        is_new = self._origins.get(stream) is None and stream not in self._streams
        verdict = self._echoes.is_echo(stream, value, message, is_new, self._visible)
        if self._echoes.is_proven(stream) != was_proven:
            if not was_proven:
                log.info("%s only repeats a sensor of ours, so it is left out", message.topic)
            self.on_changed(stream)
        return verdict

    def add_states(self, record: dict[str, Any], standing: float, now: float) -> None:
        """Add what a stream's sensors show to its record. `standing` is a reading that still holds, or NaN."""
        stream = record["stream"]
        counter = bool(self._rules.stream(stream).options.get("counter"))
        self._states.add(record, self._descriptions.configured(stream), counter, standing, now)

    def add_forecast_states(self, forecast: dict[str, Any], now: float) -> None:
        """Do the same for a long forecast."""
        self._states.add_forecast(forecast, self._descriptions.configured(forecast["stream"]), now)

    def configs(
        self, changes: Mapping[str, bool | None], refreshed: Iterable[str], now: float, listening: bool
    ) -> list[Outgoing]:
        """Return the configs to publish, given the engine's changes and the streams with new settings."""
        configs = []
        for stream, available in changes.items():
            if available is None:
                configs += self._withdraw(stream, now)
            elif stream not in self._streams:
                self._streams.add(stream)
                self._waiting[stream] = now
        if not listening:
            self._waiting = dict.fromkeys(self._waiting, now)
        due = [
            stream
            for stream, since in self._waiting.items()
            if now - since >= GRACE or self._descriptions.configured(stream).rank == SENSOR
        ]
        for stream in [*due, *(stream for stream in refreshed if stream in self._announced)]:
            self._waiting.pop(stream, None)
            self._visible.add(stream)
            before = self._announced.get(stream, ())
            source = self._descriptions.describe(stream, self._rules.stream(stream))
            self._announced[stream] = [
                announcement(stream, kind, source, self._config) if kind in self._kinds else self._removal(stream, kind)
                for kind in self._kinds_ever
            ]
            configs += (config for config in self._announced[stream] if config not in before)
        return configs

    def _removal(self, stream: str, kind: str) -> Outgoing:
        return Outgoing(config_topic(stream, kind, self._config.discovery_prefix), b"", retain=True)

    def _withdraw(self, stream: str, now: float) -> list[Outgoing]:
        self._streams.discard(stream)
        self._visible.discard(stream)
        self._waiting.pop(stream, None)
        self._announced.pop(stream, None)
        self._descriptions.forget(stream)
        self._states.forget(stream, now)
        return [self._removal(stream, kind) for kind in self._kinds_ever]

    def finish(self) -> None:
        """Remember what the sensors show, since Home Assistant will show it again at the next start."""
        self._memory["states"] = [
            [*sensor, state] for sensor, state in self._echoes.states.items() if sensor[0] in self._visible
        ]
