"""Which settings apply to a topic, and which to a stream."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from ...messages.arrivals import needs_every_time
from ...messages.topics import fits, matcher, overlap
from ...payloads import Decoder, Sample, is_signal
from ...quantities import implied_by
from .model import Config, Rule

_CACHED = 20_000  # names whose settings are remembered
LIMIT_KEYS = ("above", "below", "delay_on", "delay_off", "hysteresis")
_FOR_THE_DAEMON = (
    *("ignore", "cut_off", "on_change", "only_changes", "described", "unavailable_after"),
    *("unit", "device_class", "state_class"),
)


class Quantity(NamedTuple):
    """What a source says that it measures, once its numbers are multiplied by `scale`."""

    unit: str | None = None
    device_class: str | None = None
    state_class: str | None = None
    scale: float = 1.0


@dataclass(frozen=True, slots=True)
class TopicSettings:
    """How to read a topic's payloads. `fields` matches the paths that the user chose, if any."""

    decoder: Decoder
    fields: re.Pattern[str] | None

    def chosen(self, samples: list[Sample]) -> list[Sample]:
        """Keep the chosen fields, by either of their paths. A bare number has no field, so it is always kept."""
        if self.fields is None:
            return samples
        return [
            sample
            for sample in samples
            if not sample.field or any(map(self.fields.fullmatch, (sample.naming or (sample.field,))[:2]))
        ]


@dataclass(frozen=True, slots=True)
class StreamSettings:
    """`options` are keywords for the stream's filter and `limit` for its alarm, if any.

    `unavailable_after` is in seconds.

    Attributes
    ----------
    cut_off
        No reading can come for now.
    on_change, only_changes
        Its silence may mean no change; and it is certain never to repeat itself, not even that it has no value.
    described
        Its source has announced it as a sensor.
    implied
        A line for the log, if some of the `options` follow from its quantity.
    """

    options: Mapping[str, Any]
    hold: bool
    needs_every_time: bool
    ignore: bool = False
    cut_off: bool = False
    on_change: bool = False
    only_changes: bool = False
    described: bool = False
    implied: str | None = None
    limit: Mapping[str, Any] = field(default_factory=dict)
    unavailable_after: float | None = None
    unit: str | None = None
    device_class: str | None = None
    state_class: str | None = None

    def side_of(self, value: float) -> str | None:
        """Return the limit that a value is beyond: "above", "below" or None."""
        if value > self.limit.get("above", math.inf):
            return "above"
        return "below" if value < self.limit.get("below", -math.inf) else None

    def is_valid(self, value: float) -> bool:
        """Whether a reading is a number within the `valid_range`."""
        low, high = self.options.get("valid_range") or (None, None)
        return (-math.inf if low is None else low) <= value <= (math.inf if high is None else high)


class TopicRules:
    """Looks up how a topic is read."""

    def __init__(self, config: Config) -> None:
        self.reload(config)

    def reload(self, config: Config) -> None:
        """Follow another config from now on."""
        self._config = config
        self._subscribed = matcher(config.topics)
        self._discovery = matcher(
            f"{config.discovery_prefix}/{end}" for end in ("status", "+/+/config", "+/+/+/config")
        )
        self._rules = [(matcher([rule.match]), rule) for rule in config.topic_rules]
        self._cached = lru_cache(_CACHED)(self._look_up)

    def get(self, topic: str) -> TopicSettings | None:
        """Return None for a topic that is not input: not asked for, ignored, or the daemon's own."""
        return self._cached(topic) if fits(topic) else self._look_up(topic)

    def reads(self, pattern: str, path: str) -> bool:
        """Whether a field is read, on a topic or on any that a filter matches."""
        settings = self.get(pattern)
        if settings is None:
            return any(overlap(pattern, ours) for ours in self._config.topics) and not self.ignores(pattern)
        if not path:
            return True
        return bool(settings.fields.fullmatch(path)) if settings.fields else is_signal(path.rpartition("/")[2])

    def ignores(self, topic: str) -> bool:
        """Whether a rule says to leave a topic alone."""
        return bool(_merged(self._rules, topic).get("ignore"))

    def _look_up(self, topic: str) -> TopicSettings | None:
        given = _merged(self._rules, topic)
        if not topic or self._config.output.is_own(topic) or self._discovery.fullmatch(topic):
            return None
        if not self._subscribed.fullmatch(topic) or given.get("ignore"):
            return None
        fields = matcher(given["fields"]) if "fields" in given else None
        decoder = Decoder(self._config.limits, given.get("time"), tuple(given.get("key", ())), fields is not None)
        return TopicSettings(decoder, fields)


class StreamRules:
    """Looks up a stream's settings. `stated` gives those that follow from its source; the config wins over them."""

    def __init__(self, config: Config, stated: Callable[[str], Mapping[str, Any]]) -> None:
        self._stated = stated
        self._cache: dict[str, StreamSettings] = {}
        self.reload(config)

    def reload(self, config: Config) -> None:
        """Follow another config from now on."""
        self._config = config
        # A stream's name starts with its topic, so a topic's pattern takes in every field of its payloads.
        self._rules = [(matcher([rule.match, f"{rule.match}/#"]), rule) for rule in config.stream_rules]
        self._cache.clear()

    def get(self, stream: str) -> StreamSettings:
        """Return the settings of a stream whose name `fits`."""
        if (settings := self._cache.get(stream)) is None:
            if len(self._cache) >= _CACHED:
                self._cache.clear()
            settings = self._cache[stream] = self._look_up(stream)
        return settings

    def ignores(self, stream: str) -> bool:
        """Whether a rule says to leave a stream alone."""
        return self.get(stream).ignore and bool(_merged(self._rules, stream).get("ignore"))

    def forget(self, stream: str) -> None:
        """Note that what a stream's source states has changed."""
        self._cache.pop(stream, None)

    def _look_up(self, stream: str) -> StreamSettings:
        stated, chosen = dict(self._stated(stream)), {**self._config.options, **_merged(self._rules, stream)}
        quantity = stated.pop("quantity", None) or Quantity(stated.get("unit"))
        if chosen.get("unit", quantity.unit) != quantity.unit:
            quantity = Quantity(chosen["unit"], state_class=quantity.state_class)  # of the stream's own numbers
        classes = (chosen.get(name, getattr(quantity, name)) for name in ("device_class", "state_class"))
        implied = implied_by(stream, quantity.unit, *classes).scaled(quantity.scale)
        given = implied.under(stated | chosen)
        others = {name: given.pop(name) for name in _FOR_THE_DAEMON if name in given}
        limit = {name: given.pop(name) for name in LIMIT_KEYS if name in given}
        limit = {**self._config.limit, **limit}
        others["limit"] = limit if limit.keys() & {"above", "below"} else {}
        timed = needs_every_time(given) or self._config.outlook.ahead is not None
        return StreamSettings(given, given.get("hold", False), timed, implied=implied.explain(stream, chosen), **others)


def _merged(rules: Sequence[tuple[re.Pattern[str], Rule]], name: str) -> dict[str, Any]:
    return {key: value for pattern, rule in rules if pattern.fullmatch(name) for key, value in rule.settings.items()}
