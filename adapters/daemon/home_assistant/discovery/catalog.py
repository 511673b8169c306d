"""All that the sources' discovery messages have said, looked up by stream."""

import re
from collections import defaultdict
from contextlib import suppress
from typing import Any

from ....messages.message import Message
from ....messages.topics import matcher
from ....payloads import escape_topic, parse_json
from ..source import Source
from ..topics import TASMOTA
from . import mqtt, tasmota
from .mqtt import Described

MOST_CONFIGS = 50_000  # several times the largest homes'; each takes a kilobyte or two
LARGEST_CONFIG = 1 << 20  # bytes


class Catalog:
    """A config that cannot be read describes nothing, as in Home Assistant, which reports it."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._configs: dict[str, list[Described]] = {}
        self._tasmota: dict[str, Any] = {}
        self._by_topic: dict[str, list[Described]] = {}
        self._wildcards: list[tuple[re.Pattern[str], list[Described]]] = []
        self._stale = False

    def take(self, message: Message) -> bool:
        """Take a message from the `discovery_topics`, and return whether it changed anything."""
        topic, document, described = message.topic, None, []
        if len(self._configs) + len(self._tasmota) >= MOST_CONFIGS and topic not in self._configs:
            return False
        with suppress(ValueError):
            document = parse_json(message.payload) if len(message.payload) <= LARGEST_CONFIG else None
        with suppress(LookupError, TypeError, ValueError):
            if topic.startswith(TASMOTA):
                self._tasmota[topic], topic = document, topic.rpartition("/")[0]
                described = list(tasmota.read(self._tasmota[f"{topic}/config"], self._tasmota.get(f"{topic}/sensors")))
            else:
                described = list(mqtt.read(topic.removeprefix(f"{self._prefix}/").partition("/")[0], document))
        if described == self._configs.get(topic, []):
            return False
        self._configs[topic] = described
        if not described:
            del self._configs[topic]
        self._stale = True
        return True

    def find(self, stream: str, topic: str) -> Source | None:
        """Return the best description of a stream that comes on a topic."""
        if self._stale:
            self._index()
        candidates = [*self._by_topic.get(topic, ())]
        candidates += (entry for pattern, entries in self._wildcards if pattern.fullmatch(topic) for entry in entries)
        field = stream.removeprefix(escape_topic(topic)).removeprefix("/")
        sources = [entry.source for entry in candidates if entry.field in (field, None)]
        return max(sources, key=lambda source: (source.rank, source.measured, bool(source.unit)), default=None)

    def _index(self) -> None:
        by_topic = defaultdict(list)
        for _, described in sorted(self._configs.items()):  # so that a tie falls the same way in every run
            for entry in described:
                by_topic[entry.topic].append(entry)
        self._by_topic, self._stale = by_topic, False
        self._wildcards = [
            (matcher([topic]), found) for topic, found in by_topic.items() if "+" in topic or "#" in topic
        ]
