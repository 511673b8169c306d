"""The simulated sensors as MQTT devices, each with the kind of payload that a real one might send."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass

import aiomqtt
import numpy as np
import orjson

from . import sensors

BACKLOG = 300  # readings that each device starts with, so that the first plot is not empty


@dataclass(frozen=True)
class Device:
    """`interval` is in seconds, and `payload` takes the field's name, a reading and its time."""

    topic: str
    field: str
    sensor: Callable[[np.random.Generator], sensors.Samples]
    interval: float
    payload: Callable[[str, float, float], bytes]


def _json(field: str, reading: float, when: float) -> bytes:
    return orjson.dumps({"ts": round(when * 1000), field: reading})


def _senml(field: str, reading: float, when: float) -> bytes:
    return orjson.dumps([{"n": field, "v": reading, "t": round(when, 3)}])


DEVICES = (
    Device("demo/clinic", "pulse", sensors.pulse, 0.04, _json),
    Device("demo/motor", "vibration", sensors.vibration, 0.05, _json),
    Device("demo/office", "temperature", sensors.thermometer, 0.2, _senml),
    Device("demo/scales", "weight", sensors.load_cell, 0.1, _json),
    Device("demo/tank", "level", sensors.tank, 0.1, _senml),
)


async def publish(host: str, port: int, stop: asyncio.Event) -> None:
    """Send every device's readings until `stop` is set. Before Python 3.12, aiomqtt may swallow a cancellation."""
    async with aiomqtt.Client(host, port) as client, asyncio.TaskGroup() as devices:
        for device in DEVICES:
            devices.create_task(_run(device, client, stop))


async def _run(device: Device, client: aiomqtt.Client, stop: asyncio.Event) -> None:
    start = time.time() - BACKLOG * device.interval
    for k, (_, reading) in enumerate(device.sensor(np.random.default_rng())):
        when = start + k * device.interval
        await asyncio.sleep(when - time.time())
        if stop.is_set():
            return
        await client.publish(device.topic, device.payload(device.field, round(float(reading), 3), when))
