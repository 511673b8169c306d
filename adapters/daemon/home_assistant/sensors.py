"""Keeps Home Assistant's sensors in step with the streams. It runs on the engine's thread."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from ...messages.message import Message, Outgoing
from ...store import Ledger
from ..config import Config
from ..origins import Origins
from ..rules import Rules
from .catalog import Catalog
from .configs import announcements, config_topic
from .echoes import Echoes
from .rounding import as_read, counted, rounded
from .source import CONTROL, GUESS, NEIGHBOUR, SENSOR, Source, guess, names_a_quantity

# Seconds that a stream waits for its source's config. Home Assistant never undoes some of what a first config says.
GRACE = 5.0

log = logging.getLogger("ktstream.daemon")


class Sensors:
    """`on_changed` gets each stream for which `implied` may now give something else."""

    def __init__(self, config: Config, rules: Rules, origins: Origins, ledger: Ledger) -> None:
        self._config = config
        self._rules = rules
        self._origins = origins
        self._catalog = Catalog(config.discovery_prefix)
        # Descriptions are stored, since a counter must be known as one from the first reading after a restart.
        self._stored = ledger.shelf("source")
        self._sources = {stream: Source(**fields) for stream, fields in self._stored.items()}
        self._described_now: set[str] = set()
        self._streams: set[str] = set()
        self._waiting: dict[str, float] = {}  # streams that are yet to be announced, and since when
        self._announced: dict[str, list[Outgoing]] = {}
        self._echoes = Echoes(ledger.shelf("echo"))
        self._last_states = ledger.shelf("states")
        self._visible: set[str] = set()
        for stream, kind, state in self._last_states.get("", ()):
            self._visible.add(stream)
            self._echoes.show((stream, kind), state, False, 0.0)
        self.on_changed: Callable[[str], None] = lambda stream: None

    def hear(self, discovery: Sequence[Message]) -> None:
        """Take the sources' discovery messages."""
        if sum(map(self._catalog.take, discovery)):
            for stream in self._streams:
                if self._look_up(stream):
                    self.on_changed(stream)

    def _look_up(self, stream: str) -> bool:
        """Bring a stream's description up to date, and return whether it has changed."""
        origin, old = self._origins.get(stream), self._sources.get(stream)
        # A stream with no origin has had no reading since the first release stored it, and starts with its topic.
        topics = [origin["topic"]] if origin else [stream.rsplit("/", cut)[0] for cut in range(stream.count("/") + 1)]
        new = next(filter(None, (self._catalog.find(stream, topic) for topic in topics)), None)
        if new and (old is None or new.rank >= old.rank):
            self._described_now.add(stream)
        elif old and stream in self._described_now:
            new = replace(old, availability=[], expires=None)  # its config was withdrawn, so silence counts again
        else:
            return False
        if new != old:
            self._sources[stream], self._stored[stream] = new, asdict(new)
        return new != old

    def implied(self, stream: str, implied: dict[str, Any]) -> dict[str, Any]:
        """Add to the settings that follow from a stream's origin."""
        if origin := self._origins.get(stream):
            self._look_up(stream)
        source = self._sources.get(stream)
        own: dict[str, Any] = {"on_change": True}
        if source and source.expires is not None:
            own["unavailable_after"] = source.expires or math.inf
        if source is None or source.rank < CONTROL:
            source = guess(stream, origin and origin["unit"])
        if source.state_class == "total_increasing" and source.scale > 0 and COUNTER:
            own["counter"] = True
        return own | implied | ({"ignore": True} if self._echoes.is_proven(stream) else {})

    def is_echo(self, stream: str, value: float, message: Message) -> bool:
        """Whether a reading is the state of one of our own sensors."""
        if "/sensor/" not in message.topic or self._catalog.find(stream, message.topic):
            return False
        was_proven, is_new = (
            self._echoes.is_proven(stream),
            self._origins.get(stream) is None and stream not in self._streams,
        )
        verdict = self._echoes.is_echo(stream, value, message, is_new, self._visible)
        if self._echoes.is_proven(stream) != was_proven:
            if not was_proven:
                log.info("%s only repeats a sensor of ours, so it is left out", message.topic)
            self.on_changed(stream)
        return verdict

    def add_states(self, record: dict[str, Any], standing: float, now: float) -> None:
        """Add what a stream's sensors show to its record. `standing` is a reading that still holds, or NaN."""
        stream, raw = record["stream"], record["raw"]
        source = self._sources.get(stream, _UNKNOWN)
        reading = standing if math.isnan(raw) else raw
        value, reading = (source.scale * number + source.offset for number in (record["value"], reading))
        std = abs(source.scale) * record["std"]
        if self._rules.stream(stream).options.get("counter"):
            state = counted(value)
        elif abs(value - reading) <= (std if math.isnan(raw) else 0) and (exact := as_read(reading)) is not None:
            state = exact
        else:
            state = rounded(value, std, self._echoes.states.get((stream, "value")))
        record["state"] = state
        self._echoes.show((stream, "value"), state, state != reading, now)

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
            if now - since >= GRACE or self._sources.get(stream, _UNKNOWN).rank == SENSOR
        ]
        for stream in [*due, *(stream for stream in refreshed if stream in self._announced)]:
            self._waiting.pop(stream, None)
            self._visible.add(stream)
            before = self._announced.get(stream, ())
            self._announced[stream] = announcements(stream, self._describe(stream), self._config)
            configs += (config for config in self._announced[stream] if config not in before)
        return configs

    def _describe(self, stream: str) -> Source:
        """Combine a stream's description with its rules, which win."""
        settings, origin = self._rules.stream(stream), self._origins.get(stream)
        source = self._sources.get(stream, _UNKNOWN)
        guessed = guess(stream, settings.unit)
        if source.rank in (GUESS, NEIGHBOUR):
            # What a device has given no sensor is seldom a measurement.
            measured = names_a_quantity(stream) if source.rank == NEIGHBOUR else guessed.measured
            source = replace(guessed, measured=measured).beside(source)
        elif settings.unit not in (origin and origin["unit"], source.unit):
            # The rule's unit is that of the stream's own numbers, and may not suit the source's class.
            source = replace(source, unit=settings.unit, device_class=guessed.device_class)
        counter = "total_increasing" if settings.options.get("counter") and source.rank == GUESS else None
        return replace(
            source,
            device_class=settings.device_class or source.device_class,
            state_class=settings.state_class or counter or source.state_class,
        )

    def _withdraw(self, stream: str, now: float) -> list[Outgoing]:
        for known in (self._streams, self._visible, self._described_now):
            known.discard(stream)
        for facts in (self._waiting, self._announced, self._sources, self._stored):
            facts.pop(stream, None)
        self._echoes.show((stream, "value"), math.nan, False, now)
        return [Outgoing(config_topic(stream, self._config.discovery_prefix), b"", retain=True)]

    def finish(self) -> None:
        """Remember what the sensors show, since Home Assistant will show it again at the next start."""
        self._last_states[""] = [
            [*sensor, state] for sensor, state in self._echoes.states.items() if sensor[0] in self._visible
        ]


_UNKNOWN = Source()
COUNTER = False
