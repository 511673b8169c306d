"""Describes entities by their attributes and by Home Assistant's registries."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..source import NOT_NUMBERS, Source, from_attributes
from .client import Client
from .reports import reading_of


def is_numeric(state: dict[str, Any]) -> bool:
    """Whether an entity shows a number, or would if it were available."""
    attributes = state.get("a", {})
    if attributes.get("device_class") in NOT_NUMBERS:
        return False
    stated = attributes.get("unit_of_measurement") or attributes.get("state_class")
    return bool(stated) or not math.isnan(reading_of(state)[1])


class Registry:
    """The entries of the entities that have been asked for, and their devices."""

    def __init__(self) -> None:
        self._entities: dict[str, dict[str, Any] | None] = {}
        self._devices: dict[str, dict[str, Any]] = {}

    async def fetch(self, client: Client, entities: Sequence[str]) -> None:
        self._entities |= await client.call("config/entity_registry/get_entries", entity_ids=entities)
        self._devices = {device["id"]: device for device in await client.call("config/device_registry/list")}

    def describe(self, entity: str, attributes: Mapping[str, Any]) -> Source:
        source, entry = from_attributes(entity, attributes), self._entities.get(entity)
        if entry is None:
            return replace(source, ours=source.ours or entity.startswith("sensor.ktstream_"))
        identity, diagnostic = f"{entry['platform']} {entry['unique_id']}", entry.get("entity_category") is not None
        shown = (entry.get("options") or {}).get("sensor", {})
        source = replace(
            source,
            identity=identity,
            ours=source.ours or identity.startswith("mqtt ktstream_"),
            diagnostic=diagnostic,
            measured=source.measured and not diagnostic,
            precision=shown.get("display_precision", shown.get("suggested_display_precision")),
        )
        device = self._devices.get(entry.get("device_id") or "")
        if device is None or not (name := device.get("name_by_user") or device.get("name")):
            return source
        # Home Assistant puts the device's name before the sensor's.
        own = (source.name or "").split(name, 1)[-1].strip()
        return replace(source, name=own or None, device=_link_to(device, name))


def _link_to(device: dict[str, Any], name: str) -> dict[str, Any]:
    """Return what puts a sensor on a device of the MQTT integration, or else on a device with the same name."""
    if identifiers := [parts[-1] for parts in device["identifiers"] if parts[0] == "mqtt"]:
        return {"identifiers": identifiers}
    # Older versions join two devices that have the same address.
    found_by = "connections" if device["connections"] else "identifiers"
    return {found_by: sorted(device["connections"]) or [f"ktstream_{device['id']}"], "name": name}
