"""A real Home Assistant core with only MQTT, Statestream and Tasmota. It runs under Home Assistant's own Python.

Given a second port, it also has the recorder and the WebSocket API, on loopback.
Each line on standard input is a request in JSON, and gets one line in answer.
"""

import asyncio
import importlib
import json
import logging
import os
import sys
from datetime import timedelta
from types import MappingProxyType

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.const import Platform
from homeassistant.helpers import area_registry, device_registry, entity_registry, recorder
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
    if hass.config_entries.async_entries(domain):  # from before a restart
        assert await async_setup_component(hass, domain, {})
        return
    nothing = dict.fromkeys(("subentries_data", "unique_id")) | {"discovery_keys": MappingProxyType({}), "options": {}}
    await hass.config_entries.async_add(
        config_entries.ConfigEntry(
            domain=domain, title=domain, source="user", version=version, minor_version=1, data=data, **nothing
        )
    )


async def serve_api(hass, port):
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    recorder.async_initialize_recorder(hass)
    config = {"http": {"server_host": ["127.0.0.1"], "server_port": port}, "recorder": {"commit_interval": 1}}
    for name in ("http", "websocket_api", "recorder", "history"):
        assert await async_setup_component(hass, name, config), name
    for name in ("entity_registry", "device_registry"):  # the rest of `config` would need the front end
        importlib.import_module(f"homeassistant.components.config.{name}").async_setup(hass)


async def boot(folder, port, api_port=None):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    if api_port:
        await serve_api(hass, api_port)
    hass.config.components.update({"http", "file_upload"})  # so that they count as set up, and no server starts
    assert await async_setup_component(hass, "mqtt", {})
    await add_entry(hass, "mqtt", 2, {"broker": "127.0.0.1", "port": port, "protocol": "5"})
    # Its other platforms would need many more libraries.
    importlib.import_module("homeassistant.components.tasmota.const").PLATFORMS[:] = [Platform.SENSOR]
    await add_entry(hass, "tasmota", 1, {"discovery_prefix": "tasmota/discovery"})
    statestream = {"base_topic": "states", "publish_attributes": True}
    assert await async_setup_component(hass, "mqtt_statestream", {"mqtt_statestream": statestream})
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


def set_state(hass, entity, state, attributes=None):
    hass.states.async_set(entity, state, attributes)


def set_past(hass, entity, readings, attributes):
    for time, state in readings:
        hass.states.async_set(entity, str(state), attributes, timestamp=time)


async def add_device(hass, name, entity):
    """Register an entity as another integration's, on a device of its own."""
    entry = hass.config_entries.async_entries("tasmota")[0].entry_id
    device = device_registry.async_get(hass).async_get_or_create(
        config_entry_id=entry, identifiers={("zha", name)}, name=name
    )
    entity_registry.async_get(hass).async_get_or_create(
        "sensor", "zha", entity, suggested_object_id=entity, device_id=device.id
    )


async def token(hass):
    """Of a user who is no administrator."""
    await hass.auth.async_create_user("owner")
    user = await hass.auth.async_create_user("ktstream", group_ids=["system-read-only"])
    refresh = await hass.auth.async_create_refresh_token(
        user, client_name="ktstream", token_type="long_lived_access_token", access_token_expiration=timedelta(days=1)
    )
    return hass.auth.async_create_access_token(refresh)


async def use_units(hass, system):
    await hass.config.async_update(unit_system=system)


async def stop(hass):
    await hass.async_stop()


async def main(folder, *ports):
    logging.getLogger().addHandler(complaints := Complaints())
    hass = await boot(folder, *map(int, ports))
    while line := await asyncio.to_thread(sys.stdin.readline):
        name, *arguments = json.loads(line)
        result = globals()[name](hass, *arguments)
        result = await result if asyncio.iscoroutine(result) else result
        print(json.dumps({"result": result, "complaints": complaints.lines}, default=str), flush=True)
        complaints.lines = []
    os._exit(0)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
