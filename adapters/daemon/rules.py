"""Which settings apply to a topic, and which to a stream."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..messages.arrivals import needs_every_time
from ..messages.topics import fits, matcher
from ..payloads import Decoder, Sample
from .config import Config, Rule

_CACHED = 20_000  # names whose settings are remembered


@dataclass(frozen=True, slots=True)
class TopicSettings:
    """How to read a topic's payloads. `fields` matches the paths that the user chose, if any."""

    decoder: Decoder
    fields: re.Pattern[str] | None

    def chosen(self, samples: list[Sample]) -> list[Sample]:
        """Keep the chosen fields. A bare number has no field, so it is always kept."""
        if self.fields is None:
            return samples
        return [sample for sample in samples if not sample.field or self.fields.fullmatch(sample.field)]


@dataclass(frozen=True, slots=True)
class StreamSettings:
    """`options` are keywords for the stream's filter, and `unavailable_after` is in seconds."""

    options: Mapping[str, Any]
    hold: bool
    needs_every_time: bool
    ignore: bool
    unavailable_after: float | None
    unit: str | None


class Rules:
    """Looks settings up by name."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._subscribed = matcher(config.topics)
        self._topic_rules = [(matcher([rule.match]), rule) for rule in config.topic_rules]
        # A stream's name starts with its topic, so a topic's pattern takes in every field of its payloads.
        self._stream_rules = [(matcher([rule.match, f"{rule.match}/#"]), rule) for rule in config.stream_rules]
        self._cached_topic = lru_cache(_CACHED)(self._topic)
        self._cached_stream = lru_cache(_CACHED)(self._stream)

    def topic(self, topic: str) -> TopicSettings | None:
        """Return None for a topic that is not input: not asked for, ignored, or the daemon's own."""
        return self._cached_topic(topic) if fits(topic) else self._topic(topic)

    def stream(self, stream: str) -> StreamSettings:
        """Return the settings of a stream whose name `fits`."""
        return self._cached_stream(stream)

    def _topic(self, topic: str) -> TopicSettings | None:
        given = _merged(self._topic_rules, topic)
        if self._config.output.is_own(topic) or not self._subscribed.fullmatch(topic) or given.get("ignore"):
            return None
        fields = matcher(given["fields"]) if "fields" in given else None
        decoder = Decoder(self._config.limits, given.get("time"), tuple(given.get("key", ())), fields is not None)
        return TopicSettings(decoder, fields)

    def _stream(self, stream: str) -> StreamSettings:
        given = {**self._config.options, **_merged(self._stream_rules, stream)}
        ignore, after, unit = given.pop("ignore", False), given.pop("unavailable_after", None), given.pop("unit", None)
        return StreamSettings(given, given.get("hold", False), needs_every_time(given), ignore, after, unit)


def _merged(rules: Sequence[tuple[re.Pattern[str], Rule]], name: str) -> dict[str, Any]:
    return {key: value for pattern, rule in rules if pattern.fullmatch(name) for key, value in rule.settings.items()}
