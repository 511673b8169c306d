"""Keeps Home Assistant's sensors in step with the streams. It runs on the engine's thread."""

from collections.abc import Iterable, Mapping
from typing import Any

from ktstream import KalmanTakens

from ....messages.message import Outgoing
from ....store import Ledger
from ...config.model import Config
from ...config.rules import StreamRules
from ..discovery.statestream import entity_of
from ..source import SENSOR
from ..sources import Sources
from .configs import announcement, config_topic, kinds_of, limit_kinds
from .reaching import Reaching
from .states import States

# Seconds that a stream waits for its source's config. Home Assistant never undoes some of what a first config says.
GRACE = 5.0


class Sensors:
    """Announces each stream once its source has had time to describe itself."""

    def __init__(self, config: Config, rules: StreamRules, sources: Sources, ledger: Ledger) -> None:
        self._rules = rules
        self._descriptions = sources.descriptions
        self._streams: set[str] = set()
        self._waiting: dict[str, float] = {}  # streams that are yet to be announced, and since when
        self._announced: dict[str, list[Outgoing]] = {}
        self._echoes = sources.echoes
        self._states = States(self._echoes, ledger.shelf("last_reset"))
        self._reaching = Reaching(ledger.shelf("reaching"))
        self._limit_kinds = ledger.shelf("limit_kinds")  # that each stream has been announced with
        self._memory = ledger.shelf("sensors")
        for stream, kind, state in self._memory.get("states", ()):
            self._echoes.visible.add(stream)
            self._echoes.show((stream, kind), state, False, 0.0)
        self.reload(config)

    def reload(self, config: Config) -> None:
        """Follow another config. Kinds of sensor that an earlier one had are removed."""
        self._config, self._kinds = config, kinds_of(config)
        self._kinds_ever = list(dict.fromkeys([*self._kinds, *self._memory.get("kinds", ())]))
        self._memory["kinds"] = self._kinds_ever

    def add_states(self, record: dict[str, Any], standing: float, now: float) -> None:
        """Add what a stream's sensors show to its record. `standing` is a reading that still holds, or NaN."""
        stream = record["stream"]
        counter = bool(self._rules.get(stream).options.get("counter"))
        self._states.add(record, self._descriptions.configured(stream), counter, standing, now)

    def add_times(self, record: dict[str, Any], model: KalmanTakens, time: float) -> None:
        """Add when its limits will be reached, counted from a `time` in seconds since 1970."""
        self._reaching.add(record, self._rules.get(record["stream"]), model, time)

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
        due = [stream for stream, since in self._waiting.items() if now - since >= GRACE or self._is_described(stream)]
        for stream in [*due, *(stream for stream in refreshed if stream in self._announced)]:
            self._waiting.pop(stream, None)
            self._echoes.visible.add(stream)
            before = self._announced.get(stream, ())
            self._announced[stream] = self._announcements(stream)
            configs += (config for config in self._announced[stream] if config not in before)
        return configs

    def _announcements(self, stream: str) -> list[Outgoing]:
        settings = self._rules.get(stream)
        source, limits = self._descriptions.describe(stream, settings), limit_kinds(settings.limit)
        kinds, former = [*self._kinds, *limits], [*self._kinds_ever, *self._limit_kinds.get(stream, ())]
        if limits != self._limit_kinds.get(stream, []):
            self._limit_kinds[stream] = limits
        configs = [announcement(stream, kind, source, self._config, settings.limit) for kind in kinds]
        return configs + [self._removal(stream, kind) for kind in former if kind not in kinds]

    def _is_described(self, stream: str) -> bool:
        source = self._descriptions.configured(stream)
        # Statestream's attributes come one by one, with nothing to mark the last.
        return source.rank == SENSOR and entity_of(stream) != (source.entity or "")

    def _removal(self, stream: str, kind: str) -> Outgoing:
        return Outgoing(config_topic(stream, kind, self._config.discovery_prefix), b"", retain=True)

    def _withdraw(self, stream: str, now: float) -> list[Outgoing]:
        self._streams.discard(stream)
        self._echoes.visible.discard(stream)
        self._waiting.pop(stream, None)
        self._announced.pop(stream, None)
        self._descriptions.forget(stream)
        self._states.forget(stream, now)
        self._reaching.forget(stream)
        return [self._removal(stream, kind) for kind in [*self._kinds_ever, *self._limit_kinds.pop(stream, ())]]

    def finish(self) -> None:
        """Remember what the sensors show, since Home Assistant will show it again at the next start."""
        self._memory["states"] = [
            [*sensor, state] for sensor, state in self._echoes.states.items() if sensor[0] in self._echoes.visible
        ]
