"""Our own discovery configs: the messages that make a stream one or more sensors."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import orjson

from ....messages.message import Outgoing
from ....pipeline import FAULTS
from ...config.model import Config
from ...output.topics import ALARM, FORECASTS, HEALTH
from ..api.reports import stream_of
from ..source import MARK, Source

VALUE, RATE, FORECAST = "denoised", "rate", "forecast"
PROBLEM = "problem"
LIMITS = ("above", "below")  # each is a binary sensor, and with `AT` after it the time at which it will be reached
AT = "_at"
NEVER_RESET = "1970-01-01T00:00:00Z"
_LEGIBLE = 60  # characters of a stream's name that go into its id


def _object_id(text: str) -> str:
    """Return an id in the few characters allowed. The hash keeps `a/b` apart from `a_b`."""
    legible = re.sub(r"[^a-zA-Z0-9]+", "_", text)[-_LEGIBLE:].strip("_")
    return f"{legible}_{hashlib.sha256(text.encode()).hexdigest()[:16]}".lstrip("_")


def kinds_of(config: Config) -> list[str]:
    """Return the sensors that each stream has."""
    return [PROBLEM, VALUE] + [RATE] * bool(config.rate) + [FORECAST] * bool(config.outlook.ahead)


def limit_kinds(limit: Mapping[str, Any]) -> list[str]:
    """Return the further sensors of a stream with these keywords for its alarm."""
    return [kind for side in LIMITS if side in limit for kind in (side, side + AT)]


def config_topic(stream: str, kind: str, prefix: str) -> str:
    """Return where a sensor is announced. An empty retained message there removes it."""
    return f"{prefix}/{_domain(kind)}/ktstream/{_object_id(stream)}{_suffix(kind)}/config"


def _domain(kind: str) -> str:
    return "binary_sensor" if kind == PROBLEM or kind in LIMITS else "sensor"


def _suffix(kind: str) -> str:
    return "" if kind == VALUE else f"_{kind}"


def announcement(stream: str, kind: str, source: Source, config: Config, limit: Mapping[str, Any]) -> Outgoing:
    """Describe one sensor. No part of a stream's name goes into a template, where it would be run."""
    output = config.results
    # ESPHome and Home Assistant end their topics so; the level before says what is measured.
    owner, _, leaf = stream.removesuffix("/state").rpartition("/")
    name = leaf or stream
    named = source.device or source.entity
    if named:
        name = source.name or (source.device_class or name).replace("_", " ").capitalize()
    from_api = source.entity is not None and stream == stream_of(source.entity)
    legible = stream.removeprefix("sensor.").removesuffix("/state") if from_api else stream
    slug = re.sub("[^a-z0-9]+", "_", legible.lower())[-200:].strip("_") or 0
    ours = [{"topic": output.status_topic}, {"topic": output.availability_of(stream)}]
    own_device = {"identifiers": [f"ktstream_{_object_id(owner)}"], "name": f"ktstream {owner}".strip()}
    sensor = {
        "name": f"{name} {_title(kind, source, limit)}" if kind != VALUE or named else name,
        "unique_id": f"ktstream_{_object_id(stream)}{_suffix(kind)}",
        # The prefix is how the daemon knows its sensors when Statestream sends them back.
        "default_entity_id": f"{_domain(kind)}.ktstream_{slug}{_suffix(kind)}",
        **_showing(stream, kind, source, config),
        "enabled_by_default": source.measured or kind.startswith(LIMITS),
        "entity_category": "diagnostic" if source.diagnostic or kind == PROBLEM else None,
        # A problem or an alarm must show most of all while its source is away.
        "availability": [*ours, *source.availability] if _domain(kind) == "sensor" else ours[:1],
        "availability_mode": "all",
        "device": source.device or (None if from_api else own_device),
        "origin": {"name": "ktstream"},
    }
    payload = orjson.dumps({key: value for key, value in sensor.items() if value is not None})
    return Outgoing(config_topic(stream, kind, config.discovery_prefix), payload, retain=True)


def _title(kind: str, source: Source, limit: Mapping[str, Any]) -> str:
    if not kind.startswith(LIMITS):
        return kind
    side = kind.removesuffix(AT)
    level = f"{source.shown(limit[side]):.10g} {source.unit or ''}".strip()
    if kind != side:
        return f"reaches {level} at"
    return f"{'above' if (side == 'above') == (source.scale > 0) else 'below'} {level}"


def _from_notices(level: str, stream: str, is_on: str, attributes: str, config: Config) -> dict[str, Any]:
    topic, pairs = config.results.notice_topic(level, stream), (f"'{n}': value_json.{n}" for n in attributes.split())
    # An empty message withdraws a notice.
    return {
        "state_topic": topic,
        "value_template": "{{ 'None' if not value else 'ON' if " + is_on + " else 'OFF' }}",
        "json_attributes_topic": topic,
        "json_attributes_template": "{{ ({" + ", ".join(pairs) + "} if value else {}) | tojson }}",
    }


def _showing(stream: str, kind: str, source: Source, config: Config) -> dict[str, Any]:
    """Return the keys that say what a sensor shows. Its template must cope with a record that an earlier run left."""
    records = config.results.record_topic(stream)
    if kind == PROBLEM:
        is_on = f"value_json.health in {sorted(FAULTS)}"
        return _from_notices(HEALTH, stream, is_on, "health reason", config) | {"device_class": "problem"}
    if kind in LIMITS:
        return _from_notices(ALARM, stream, f"value_json.limit == '{kind}'", "reason", config)
    if kind.endswith(AT):
        template = "{{ value_json." + kind + " | default(None) }}"
        return {"state_topic": records, "value_template": template, "device_class": "timestamp"}
    mark = f"'{MARK}': 'ktstream'"
    marked = {"json_attributes_topic": records, "json_attributes_template": "{{ {" + mark + "} | tojson }}"}
    if kind == RATE:
        return {
            "state_topic": records,
            **marked,
            "value_template": "{{ value_json.rate_state | default(None)"
            + replace(source, offset=0.0).filters()
            + " }}",
            "unit_of_measurement": f"{source.unit or ''}/{config.rate}",
            "state_class": "measurement",
        }
    quantity = {
        "unit_of_measurement": source.unit,
        "device_class": source.device_class,
        "suggested_display_precision": source.precision,
    }
    if kind == VALUE:
        template = "{{ value_json.state | default(value_json.value)" + source.filters() + " }}"
        value = {"state_topic": records, "value_template": template, "state_class": source.state_class}
        if source.resets and source.state_class == "total":
            value["last_reset_value_template"] = "{{ value_json.last_reset | default('" + NEVER_RESET + "') }}"
        return value | quantity | marked
    # A forecast has no state class, which would put it into the statistics.
    forecasts = config.results.aside(FORECASTS, stream)
    states = "value_json.states | default([None])" + source.filters(each=True)
    # Home Assistant may convert the state to another unit, but never an attribute.
    unit = _quoted(source.unit) if source.unit else "None"
    attributes = f"{{'from': value_json.time, 'step': value_json.step, 'forecast': {states}, "
    attributes += f"'forecast_unit': {unit}, {mark}}}"
    return {
        "state_topic": forecasts,
        "value_template": "{{ " + states + " | last }}",
        "json_attributes_topic": forecasts,
        "json_attributes_template": "{{ " + attributes + " | tojson }}",
        **quantity,
    }


def _quoted(text: str) -> str:
    """Return a template's literal for any text. Each character is an escape, so that none can end it."""
    return "'" + "".join(f"\\U{ord(character):08x}" for character in text) + "'"
