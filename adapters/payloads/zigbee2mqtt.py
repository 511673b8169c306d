"""Zigbee2MQTT, which repeats all of a device's cached fields in every message."""

from typing import Any

from . import tree
from .samples import Context, Sample

_BURST = 1.0  # seconds; a device reports its attributes one by one, and each report makes a whole message


def read(document: Any, context: Context) -> list[Sample] | None:
    """Return a device's values, nothing for the bridge and for commands, or None for another source's topic."""
    if not context.key.startswith("zigbee2mqtt/"):
        return None
    levels = context.key.split("/")
    if levels[1] == "bridge" or {"set", "get", "availability"}.intersection(levels[2:]):
        return []
    return [
        sample._replace(signal=sample.signal and not sample.field.startswith(("update/", "device/")), burst=_BURST)
        for sample in tree.read(document, context)
    ]
