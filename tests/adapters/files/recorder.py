"""A real Home Assistant core that records some states. It runs under Home Assistant's own Python, on no port.

It says so once they are in its database, and keeps that open until standard input ends.
"""

import asyncio
import sys
from datetime import UTC, datetime, timedelta

from homeassistant import bootstrap, config_entries, core, helpers, loader
from homeassistant.components import recorder
from homeassistant.components.recorder import statistics
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.setup import async_setup_component


async def main(folder):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    helpers.recorder.async_initialize_recorder(hass)
    assert await async_setup_component(hass, "recorder", {"recorder": {"commit_interval": 0}})
    await hass.async_start()
    start = datetime(2026, 1, 5, tzinfo=UTC)
    for k in range(20):
        states = {"sensor.hall": "unavailable" if k in (0, 7) else 20 + k / 10, "sensor.meter": 1000 + k}
        states |= {"sensor.mode": ("eco", "unknown")[k % 2], "light.desk": ("on", "off")[k % 2], "zone.home": k % 3}
        for entity, state in states.items():
            hass.states.async_set(entity, str(state), timestamp=start.timestamp() + 60 * k)
        hass.states.async_set("sensor.meter", str(1000 + k), {"rssi": -k}, timestamp=start.timestamp() + 60 * k + 30)
    about = {"statistic_id": "sensor.hall", "source": "recorder", "name": None, "unit_of_measurement": None}
    about |= {"has_sum": False, "mean_type": StatisticMeanType.ARITHMETIC, "unit_class": None}
    hours = [{"start": start + timedelta(hours=k), "mean": 20.5 + k} for k in range(3)]
    statistics.async_import_statistics(hass, about, hours)
    await hass.async_block_till_done()
    await recorder.get_instance(hass).async_block_till_done()
    await hass.async_add_executor_job(recorder.get_instance(hass).block_till_done)
    print("recorded", flush=True)
    await asyncio.to_thread(sys.stdin.read)
    await hass.async_stop()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
