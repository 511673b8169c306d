"""MQTT discovery: the message that makes a stream a sensor in Home Assistant."""

import hashlib
import re

import orjson

from ..messages.message import Outgoing
from .output import Output

BIRTH_TOPIC = "homeassistant/status"
_LEGIBLE = 60  # characters of a stream's name that go into its id


def _object_id(text: str) -> str:
    """Return an id in the few characters allowed. The hash keeps `a/b` apart from `a_b`."""
    legible = re.sub(r"[^a-zA-Z0-9]+", "_", text)[-_LEGIBLE:].strip("_")
    return f"{legible}_{hashlib.sha256(text.encode()).hexdigest()[:16]}".lstrip("_")


def config_topic(stream: str) -> str:
    """Return where a stream is announced. An empty retained message there removes the sensor."""
    return f"homeassistant/sensor/ktstream/{_object_id(stream)}/config"


def discovery(stream: str, unit: str | None, output: Output) -> Outgoing:
    """Describe one stream. No part of its name goes into a template, where it would be run."""
    # ESPHome and Home Assistant end their topics so; the level before says what is measured.
    source, _, name = stream.removesuffix("/state").rpartition("/")
    config: dict[str, object] = {
        "name": name or stream,
        "unique_id": f"ktstream_{_object_id(stream)}",
        "default_entity_id": f"sensor.ktstream_{re.sub('[^a-z0-9]+', '_', stream.lower())[-200:].strip('_') or 0}",
        "state_topic": output.topic_of(stream),
        "value_template": "{{ value_json.value }}" if output.format == "record" else "{{ value }}",
        "state_class": "measurement",
        "availability": [{"topic": output.status_topic}, {"topic": output.availability_of(stream)}],
        "availability_mode": "all",
        "device": {"identifiers": [f"ktstream_{_object_id(source)}"], "name": f"ktstream {source}".strip()},
        "origin": {"name": "ktstream"},
    }
    if unit:
        config["unit_of_measurement"] = unit
    return Outgoing(config_topic(stream), orjson.dumps(config), retain=True)
