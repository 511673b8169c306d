"""Reads one MQTT discovery config, of a single entity or of a whole device."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ..source import CONTROL, HEALTH_CLASSES, NEIGHBOUR, NOT_NUMBERS, SENSOR, Source, is_measurement
from .availability import can_follow
from .templates import shown_by

_ABBREVIATIONS = dict(
    pair.split("=")
    for pairs in (
        "avty=availability avty_mode=availability_mode avty_t=availability_topic avty_tpl=availability_template",
        "pl_avail=payload_available pl_not_avail=payload_not_available exp_aft=expire_after t=topic uniq_id=unique_id",
        "cmps=components p=platform o=origin dev=device ids=identifiers cns=connections",
        "dev_cla=device_class stat_cla=state_class unit_of_meas=unit_of_measurement",
        "en=enabled_by_default ent_cat=entity_category sug_dsp_prc=suggested_display_precision",
        "stat_t=state_topic val_tpl=value_template lrst_val_tpl=last_reset_value_template temp_unit=temperature_unit",
        "curr_temp_t=current_temperature_topic curr_temp_tpl=current_temperature_template",
    )
    for pair in pairs.split()
)
_PAYLOADS = ("payload_available", "payload_not_available")
_AVAILABILITY = ("availability", "availability_mode", "availability_topic", "availability_template", *_PAYLOADS)
_INHERITED = ("~", "device", "state_topic", *_AVAILABILITY)


class Described(NamedTuple):
    """A source, and where its values are. With no `field` it stands for whatever else the topic carries."""

    topic: str
    field: str | None
    source: Source


def read(platform: str, document: Any) -> Iterator[Described]:
    """Yield all that a config describes. Those of any ktstream describe nothing."""
    config = _spelled_out(document)
    if _spelled_out(config.get("origin")).get("name") == "ktstream":
        return
    if platform != "device":
        yield from _entity(platform, config)
        return
    shared = {key: config[key] for key in _INHERITED if key in config}
    for component in map(_spelled_out, _mapping(config.get("components")).values()):
        if len(component) > 1:  # the platform alone removes a component
            yield from _entity(str(component.get("platform")), shared | component)


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _spelled_out(value: Any) -> dict[str, Any]:
    return {_ABBREVIATIONS.get(key, key): entry for key, entry in _mapping(value).items()}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _text(config: dict[str, Any], key: str) -> str | None:
    value = config.get(key)
    return value if isinstance(value, str) and value.strip() else None


def _topic(config: dict[str, Any], topic: Any) -> str | None:
    if not isinstance(topic, str) or not topic:
        return None
    if (base := _text(config, "~")) is None:
        return topic
    return base + topic[1:] if topic[0] == "~" else topic[:-1] + base if topic[-1] == "~" else topic


def _entity(platform: str, config: dict[str, Any]) -> Iterator[Described]:
    common = _placed(config)
    for key, topic in config.items():
        if key.endswith(("state_topic", "stat_t", "position_topic", "pos_t")) and (topic := _topic(config, topic)):
            yield Described(topic, None, common)
    topic, shown = _topic(config, config.get("state_topic")), shown_by(_text(config, "value_template"))
    if topic and shown and platform == "sensor":
        yield Described(topic, shown.field, _sensor(config, common, f"{topic}/{shown.field}".rstrip("/"), shown.line))
    elif topic and shown and platform == "number":
        unit = _text(config, "unit_of_measurement") if shown.line == (1, 0) else None
        yield Described(
            topic, shown.field, replace(common, rank=CONTROL, name=_text(config, "name"), unit=unit, measured=False)
        )
    # A thermostat's own reading often has no sensor.
    topic = _topic(config, config.get("current_temperature_topic"))
    if topic and (shown := shown_by(_text(config, "current_temperature_template"))) and shown.line == (1, 0):
        unit = "°F" if config.get("temperature_unit") == "F" else "°C"
        yield Described(
            topic, shown.field, replace(common, rank=CONTROL, name="Temperature", unit=unit, device_class="temperature")
        )


def _sensor(config: dict[str, Any], common: Source, stream: str, line: tuple[float, float] | None) -> Source:
    device_class, state_class = _text(config, "device_class"), _text(config, "state_class")
    diagnostic = _text(config, "entity_category") is not None
    wanted = not diagnostic and config.get("enabled_by_default") is not False
    measured = wanted and (device_class not in HEALTH_CLASSES if device_class else is_measurement(stream))
    source = replace(common, rank=SENSOR, name=_text(config, "name"), measured=measured, diagnostic=diagnostic)
    if line is None or device_class in NOT_NUMBERS:
        # The source shows something other than this number, so its unit is not ours.
        return replace(source, measured=measured and device_class not in NOT_NUMBERS)
    precision = config.get("suggested_display_precision")
    source = replace(
        source,
        identity=f"mqtt {_text(config, 'unique_id') or stream}",
        unit=_text(config, "unit_of_measurement"),
        device_class=device_class,
        state_class=state_class,
        precision=precision if type(precision) is int else None,
        scale=line[0],
        offset=line[1],
    )
    return source.starting_again() if state_class == "total" and "last_reset_value_template" in config else source


def _placed(config: dict[str, Any]) -> Source:
    """Return what an entity shares with all else on its topic: the device, and when it is available."""
    device = _spelled_out(config.get("device"))
    # Only what finds the device. Anything more would overwrite its name or model.
    link = next(({key: _listed(device[key])} for key in ("identifiers", "connections") if device.get(key)), None)
    entries = [_spelled_out(entry) for entry in _listed(config.get("availability"))]
    if "availability_topic" in config:
        single = {"topic": config["availability_topic"], "value_template": config.get("availability_template")}
        entries = [single | {key: config.get(key) for key in _PAYLOADS}]
    availability = [
        {key: str(entry[key]) for key in ("value_template", *_PAYLOADS) if entry.get(key) is not None}
        | {"topic": topic}
        for entry in entries
        if (topic := _topic(config, entry.get("topic")))
    ]
    expires, mode = str(config.get("expire_after")), str(config.get("availability_mode", "latest"))
    source = Source(NEIGHBOUR, device=link, expires=int(expires) if expires.isdecimal() else 0)
    if len(availability) < 2 or mode == "all":
        return replace(source, availability=availability)
    # A config cannot ask for all of our topics and the latest, or any, of theirs.
    if all(map(can_follow, availability)):
        return replace(source, followed=availability, follow_mode=mode)
    return replace(source, expires=source.expires or None)
