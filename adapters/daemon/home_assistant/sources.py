"""Gathers what the sources say of themselves, and sees that each sensor is filtered once and our own never."""

import logging
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from ...messages.message import Message
from ...store import Ledger
from ..config.model import Config
from ..config.rules import TopicRules
from ..input.origins import Origins
from .api.reports import Found, Lost, stream_of
from .descriptions import Descriptions
from .discovery.availability import FollowedTopics
from .discovery.catalog import Catalog
from .discovery.statestream import Statestream, attribute_topics, entity_of
from .echoes import Echoes
from .entities import Entities
from .source import Source

log = logging.getLogger("ktstream.daemon")


class Sources:
    """Adds to what the `origins` know. It runs on the engine's thread."""

    def __init__(self, config: Config, topics: TopicRules, origins: Origins, ledger: Ledger) -> None:
        self._topics = topics
        self._origins = origins
        self._catalog = Catalog(config.discovery_prefix)
        self._statestream = Statestream()
        self._followed = FollowedTopics()
        self.descriptions = Descriptions(origins, ledger.shelf("source"))
        self.echoes = Echoes(ledger.shelf("echo"))
        self.entities = Entities(config.api, ledger.shelf("entity"))
        self._merged = ledger.shelf("merged")  # for a second gateway's name for a sensor, the stream that it joins
        self._shared = set(self._merged.values())
        self._stream_by_identity: dict[str, str] = {}
        self._stream_by_entity: dict[str, str] = {}  # those of Statestream
        self._subscriptions: set[str] = set()
        self._new_subscriptions: list[str] = []
        self._changed: list[str] = []

    def hear(self, discovery: Sequence[Message], reports: Iterable[Found | Lost], streams: Collection[str]) -> None:
        """Take the messages and reports in which sources speak of themselves."""
        if sum(self._catalog.take(message) or self._statestream.take(message) for message in discovery):
            self._changed += filter(self._look_up, streams)
            self.choose_routes()
        if heard := {message.topic for message in discovery if self._followed.take(message)}:
            sources = self.descriptions.sources.items()
            self._changed += (name for name, source in sources if any(e["topic"] in heard for e in source.followed))
        for report in reports:
            self._changed += self.entities.take(report)
            if isinstance(report, Found):
                self._choose_route(stream_of(report.entity))

    def take_changed(self) -> list[str]:
        """Return the streams for which `stated` may give something else than at the last call."""
        changed, self._changed = self._changed, []
        return changed

    def take_subscriptions(self) -> list[str]:
        """Return the further topic filters that `hear` needs, since the last call."""
        new, self._new_subscriptions = self._new_subscriptions, []
        return new

    def stated(self, stream: str) -> dict[str, Any]:
        """Return settings for `StreamRules`."""
        if stream in self.entities:
            self.descriptions.update(stream, self.entities.source_of(stream))
            return self.descriptions.stated(stream) | self.entities.stated(stream)
        if self._origins.get(stream):
            self._look_up(stream)
        stated = self.descriptions.stated(stream) | self._origins.stated(stream)
        source = self.descriptions.configured(stream)
        if self._followed.is_away(source):
            stated["cut_off"] = True
        if source.ours or stream in self._merged or self.echoes.is_proven(stream):
            stated["ignore"] = True
        return stated

    def joined(self, stream: str, topic: str, is_new: bool) -> str:
        """Return the stream that a reading belongs to, which is another if it came through a second gateway."""
        if is_new and stream not in self._merged and (source := self._catalog.find(stream, topic)):
            self._merge(stream, source)
        joined: str = self._merged.data.get(stream, stream)
        return joined

    def has_gateways(self, stream: str) -> bool:
        """Whether a stream's readings come by several routes, each of which may bring the same one."""
        return stream in self._shared

    def is_copy(self, stream: str, value: float, message: Message, is_new: bool) -> bool:
        """Whether a reading from Statestream is the state of a sensor of ours, or of an entity that is read already."""
        if "/sensor/" not in message.topic or self._catalog.find(stream, message.topic):
            return False
        if is_new and (entity := entity_of(message.topic)):
            described = self._statestream.find(message.topic)
            if (described and described.ours) or self.entities.is_found(stream_of(entity)):
                return True
        was_proven = self.echoes.is_proven(stream)
        verdict = self.echoes.is_echo(stream, value, message, is_new)
        if self.echoes.is_proven(stream) != was_proven:
            if not was_proven:
                log.info("%s only repeats a sensor of ours, so it is left out", message.topic)
            self._changed.append(stream)
        return verdict

    def choose_routes(self) -> None:
        """Look again which entities also come by MQTT."""
        for stream in self.entities.found():
            self._choose_route(stream)

    def forget(self, stream: str, now: float) -> None:
        """Note that a stream was reset."""
        self.entities.reset(stream, now)
        for name in [name for name, joined in self._merged.items() if stream in (name, joined)]:
            del self._merged[name]
        for streams in (self._stream_by_identity, self._stream_by_entity):
            for key in [key for key, name in streams.items() if name == stream]:
                del streams[key]

    def _choose_route(self, stream: str) -> None:
        """Leave an entity out if its sensor's own messages are read. They have every reading, and not only changes."""
        source = self.entities.source_of(stream)
        route = self._catalog.route_of(source.identity or "")
        twins = (self._stream_by_identity.get(source.identity or ""), self._stream_by_entity.get(source.entity or ""))
        origins = filter(None, map(self._origins.get, filter(None, twins)))
        by_mqtt = any(self._topics.get(origin["topic"]) for origin in origins)
        if self.entities.set_by_mqtt(
            stream, by_mqtt or bool(route and self._topics.reads(route.topic, route.field or ""))
        ):
            self._changed.append(stream)

    def _look_up(self, stream: str) -> bool:
        """Bring the description of a stream from MQTT up to date, and return whether it has changed."""
        if stream in self.entities:
            return False
        origin = self._origins.get(stream)
        # A stream with no origin has had no reading since the first release stored it, and starts with its topic.
        topics = [origin["topic"]] if origin else [stream.rsplit("/", cut)[0] for cut in range(stream.count("/") + 1)]
        new = next(filter(None, (self._catalog.find(stream, topic) for topic in topics)), None)
        if new is None and (entity := entity_of(stream)):
            new, self._stream_by_entity[entity] = self._statestream.find(stream), stream
            self._subscribe(attribute_topics(stream))
        changed = self.descriptions.update(stream, new)
        source = self.descriptions.configured(stream)
        self._followed.wanted.update(followed := [entry["topic"] for entry in source.followed])
        self._subscribe(followed)
        if source.identity and stream not in self._merged:
            self._stream_by_identity.setdefault(source.identity, stream)
            changed |= self._merge(stream, source)
        return changed

    def _merge(self, stream: str, source: Source) -> bool:
        first = self._stream_by_identity.get(source.identity or "", stream)
        # Both must answer to the config as it is now: a device that was renamed has the same identity on a new topic.
        origin = self._origins.get(first)
        described = origin and self._catalog.find(first, origin["topic"])
        if first == stream or not described or described.identity != source.identity:
            return False
        log.info("%s is the same sensor as %s, and its readings go there", stream, first)
        self._merged[stream] = first
        self._shared.add(first)
        return True

    def _subscribe(self, patterns: Iterable[str]) -> None:
        self._new_subscriptions += (pattern for pattern in patterns if pattern not in self._subscriptions)
        self._subscriptions.update(self._new_subscriptions)
