"""Reads Tasmota's own discovery: one message about the device, and one with a sample of its sensors' readings."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ....payloads import Decoder
from ..source import NEIGHBOUR, SENSOR, Source, guess
from .mqtt import Described

_TELEMETRY = 2  # the place of that prefix among the device's three


def read(config: Any, sensors: Any) -> Iterator[Described]:
    """Yield all that the two describe. Raises `LookupError`, `TypeError` or `ValueError` if they are not Tasmota's."""
    mac, base = str(config["mac"]), str(config["ft"])
    parts = {"prefix": config["tp"][_TELEMETRY], "topic": config["t"], "hostname": config.get("hn", ""), "id": mac[-6:]}
    for name, value in parts.items():
        base = base.replace(f"%{name}%", value)
    base = base.rstrip("/")
    # Home Assistant keeps a device for each integration, so this one needs a name. Older versions join the two by
    # their address, and then the name is the one that it already has.
    device = {"connections": [["mac", ":".join(re.findall("..", mac.lower()))]], "name": str(config["dn"])}
    will = {"topic": f"{base}/LWT", "payload_available": config["onln"], "payload_not_available": config["ofln"]}
    sleeps = bool(config.get("dslp"))  # and then says `Offline` between its reports
    common = (
        Source(NEIGHBOUR, device=device) if sleeps else Source(NEIGHBOUR, device=device, availability=[will], expires=0)
    )
    yield Described(f"{base}/STATE", None, common)
    yield Described(f"{base}/SENSOR", None, common)
    for sample in Decoder().decode_json("SENSOR", {"Time": None, **sensors["sn"]}) if sensors else ():
        source = replace(guess(sample.stream, sample.unit), rank=SENSOR, name=sample.field.replace("/", " "))
        source = replace(source, identity=f"tasmota {mac}_sensor_sensor_{sample.field.replace('/', '_')}")
        yield Described(f"{base}/SENSOR", sample.field, source.beside(common))
