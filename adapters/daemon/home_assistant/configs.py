"""Our own discovery configs: the messages that make a stream one or more sensors."""

import hashlib
import re
from typing import Any, Literal

import orjson

from ...messages.message import Outgoing
from ..config import Config
from .source import Source

Kind = Literal["value"]
_LEGIBLE = 60  # characters of a stream's name that go into its id


def _object_id(text: str) -> str:
    """Return an id in the few characters allowed. The hash keeps `a/b` apart from `a_b`."""
    legible = re.sub(r"[^a-zA-Z0-9]+", "_", text)[-_LEGIBLE:].strip("_")
    return f"{legible}_{hashlib.sha256(text.encode()).hexdigest()[:16]}".lstrip("_")


def config_topic(stream: str, prefix: str) -> str:
    """Return where a stream is announced. An empty retained message there removes the sensor."""
    return f"{prefix}/sensor/ktstream/{_object_id(stream)}/config"


def announcements(stream: str, source: Source, config: Config) -> list[Outgoing]:
    """Describe one stream. No part of its name goes into a template, where it would be run."""
    output = config.results
    # ESPHome and Home Assistant end their topics so; the level before says what is measured.
    owner, _, leaf = stream.removesuffix("/state").rpartition("/")
    name = leaf or stream
    if source.device:
        plain = (source.device_class or name).replace("_", " ").capitalize()
        name = f"{source.name or plain} denoised"
    ours = [{"topic": output.status_topic}, {"topic": output.availability_of(stream)}]
    sensor: dict[str, Any] = {
        "name": name,
        "unique_id": f"ktstream_{_object_id(stream)}",
        # The prefix is how the daemon knows its sensors when Statestream sends them back.
        "default_entity_id": f"sensor.ktstream_{re.sub('[^a-z0-9]+', '_', stream.lower())[-200:].strip('_') or 0}",
        "state_topic": output.record_topic(stream),
        "value_template": "{{ value_json.state | default(value_json.value) }}",
        "unit_of_measurement": source.unit,
        "device_class": source.device_class,
        "state_class": source.state_class,
        "suggested_display_precision": source.precision,
        "enabled_by_default": source.measured,
        "entity_category": "diagnostic" if source.diagnostic else None,
        "availability": [*ours, *source.availability],
        "availability_mode": "all",
        "device": source.device
        or {"identifiers": [f"ktstream_{_object_id(owner)}"], "name": f"ktstream {owner}".strip()},
        "origin": {"name": "ktstream"},
    }
    payload = orjson.dumps({key: value for key, value in sensor.items() if value is not None})
    return [Outgoing(config_topic(stream, config.discovery_prefix), payload, retain=True)]
