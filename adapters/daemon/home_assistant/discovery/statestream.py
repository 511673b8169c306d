"""Reads the attributes that MQTT Statestream publishes beside an entity's state."""

import re
from contextlib import suppress
from typing import Any

from ....messages.message import Message
from ....payloads import parse_json
from ..source import MARK, Source, from_attributes

_ATTRIBUTES = ("unit_of_measurement", "device_class", "state_class", "last_reset", "friendly_name", MARK)
_TOPIC = re.compile(r"(.+)/sensor/([a-z0-9_]+)/([^/]+)")
_MOST_ENTITIES = 50_000  # several times the largest homes'
_LARGEST = 1000  # bytes of an attribute that describes a sensor


def entity_of(topic: str) -> str | None:
    """Return the entity whose state a topic would carry, if it is Statestream's."""
    return f"sensor.{found[2]}" if (found := _TOPIC.fullmatch(topic)) and found[3] == "state" else None


def attribute_topics(topic: str) -> list[str]:
    """Return the filters for the attributes of all entities that are published beside this state."""
    found = entity_of(topic) and _TOPIC.fullmatch(topic)
    return [f"{found[1]}/sensor/+/{name}" for name in _ATTRIBUTES] if found else []


class Statestream:
    """Keeps the attributes by the topic of their state."""

    def __init__(self) -> None:
        self._attributes: dict[str, dict[str, Any]] = {}

    def take(self, message: Message) -> bool:
        """Take any message, and return whether it changed an attribute."""
        found = _TOPIC.fullmatch(message.topic)
        if not found or found[3] not in _ATTRIBUTES or len(message.payload) > _LARGEST:
            return False
        topic = f"{found[1]}/sensor/{found[2]}/state"
        if topic not in self._attributes and len(self._attributes) >= _MOST_ENTITIES:
            return False
        with suppress(ValueError):
            value, attributes = parse_json(message.payload), self._attributes.setdefault(topic, {})
            before, attributes[found[3]] = attributes.get(found[3]), value
            return bool(before != value)
        return False

    def find(self, topic: str) -> Source | None:
        """Describe the entity whose state comes on a topic."""
        attributes, entity = self._attributes.get(topic), entity_of(topic)
        return from_attributes(entity, attributes) if attributes and entity else None
