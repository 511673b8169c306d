"""A real Home Assistant core with only MQTT, Statestream and Tasmota. It runs under Home Assistant's own Python.

It listens on no port. Each line on standard input is a request in JSON, and gets one line in answer.
"""

import asyncio
import importlib
import json
import logging
import os
import sys
from types import MappingProxyType

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.const import Platform
from homeassistant.helpers import area_registry, device_registry, entity_registry
from homeassistant.setup import async_setup_component


class Complaints(logging.Handler):
    """A set-up that fails raises nothing, so the log is all there is."""

    def __init__(self):
        super().__init__(logging.WARNING)
        self.lines = []

    def emit(self, record):
        if record.levelno >= logging.ERROR or "ktstream" in record.getMessage():
            self.lines.append(self.format(record))


async def add_entry(hass, domain, version, data):
    nothing = dict.fromkeys(("subentries_data", "unique_id")) | {"discovery_keys": MappingProxyType({}), "options": {}}
    await hass.config_entries.async_add(
        config_entries.ConfigEntry(
            domain=domain, title=domain, source="user", version=version, minor_version=1, data=data, **nothing
        )
    )


async def boot(folder, port):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.update({"http", "file_upload"})  # so that they count as set up, and no server starts
    assert await async_setup_component(hass, "mqtt", {})
    await add_entry(hass, "mqtt", 2, {"broker": "127.0.0.1", "port": port, "protocol": "5"})
    # Its other platforms would need many more libraries.
    importlib.import_module("homeassistant.components.tasmota.const").PLATFORMS[:] = [Platform.SENSOR]
    await add_entry(hass, "tasmota", 1, {"discovery_prefix": "tasmota/discovery"})
    assert await async_setup_component(hass, "mqtt_statestream", {"mqtt_statestream": {"base_topic": "states"}})
    await hass.async_start()
    return hass


def entities(hass):
    found = {}
    for entry in entity_registry.async_get(hass).entities.values():
        state = hass.states.get(entry.entity_id)
        device = entry.device_id and device_registry.async_get(hass).async_get(entry.device_id)
        found[entry.entity_id] = {
            **(state.attributes if state else {}),
            "state": state and state.state,
            "unique_id": entry.unique_id,
            "enabled": not entry.disabled,
            "device": device and device.id,
            "device_name": device and device.name,
        }
    return found


def rename(hass, old, new):
    entity_registry.async_get(hass).async_update_entity(old, new_entity_id=new)


def place(hass, device, area):
    area = area_registry.async_get(hass).async_get_or_create(area)
    device_registry.async_get(hass).async_update_device(device, area_id=area.id)


def set_state(hass, entity, state):
    hass.states.async_set(entity, state)


async def main(folder, port):
    logging.getLogger().addHandler(complaints := Complaints())
    hass = await boot(folder, int(port))
    while line := await asyncio.to_thread(sys.stdin.readline):
        name, *arguments = json.loads(line)
        result = {"entities": entities, "rename": rename, "place": place, "set_state": set_state}[name](
            hass, *arguments
        )
        print(json.dumps({"result": result, "complaints": complaints.lines}, default=str), flush=True)
        complaints.lines = []
    os._exit(0)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
