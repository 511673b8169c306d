"""All that the sources' discovery messages have said, looked up by stream."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ....messages.message import Message
from ....messages.topics import matcher
from ....payloads import escape_topic, parse_json
from ..source import Source
from ..topics import TASMOTA, discovery_topics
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
        self._by_identity: dict[str, Described] = {}
        self._discovery = matcher(discovery_topics(prefix))
        self._stale = False

    def take(self, message: Message) -> bool:
        """Take any message, and return whether it changed anything."""
        topic, document, described = message.topic, None, []
        if not self._discovery.fullmatch(topic):
            return False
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
        fields = _fields(stream, topic)
        sources = [
            # A filter that ends in a wildcard may take in many devices, which only its template tells apart.
            replace(entry.source, identity=None) if entry.topic.endswith(("+", "#")) else entry.source
            for entry in candidates
            if entry.field in fields
        ]
        return max(sources, key=lambda source: (source.rank, source.measured, bool(source.unit)), default=None)

    def route_of(self, identity: str) -> Described | None:
        """Return where a sensor's readings come."""
        if self._stale:
            self._index()
        return self._by_identity.get(identity)

    def _index(self) -> None:
        by_topic = defaultdict(list)
        for _, described in sorted(self._configs.items()):  # so that a tie falls the same way in every run
            for entry in described:
                by_topic[entry.topic].append(entry)
        self._by_topic, self._stale = by_topic, False
        entries = (entry for found in by_topic.values() for entry in found)
        self._by_identity = {entry.source.identity: entry for entry in entries if entry.source.identity}
        self._wildcards = [
            (matcher([topic]), found) for topic, found in by_topic.items() if "+" in topic or "#" in topic
        ]


def _fields(stream: str, topic: str) -> tuple[str | None, ...]:
    """Return the fields that a config may give for a stream."""
    topic = escape_topic(topic)
    whole = inner = stream.removeprefix(topic).removeprefix("/")
    # A radio's model, channel and id are part of its streams' names, even where its topic already has them.
    while "/" in inner and inner.partition("/")[0] in topic.split("/"):
        inner = inner.partition("/")[2]
    return whole, inner, None
