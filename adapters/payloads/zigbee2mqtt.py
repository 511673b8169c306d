"""Zigbee2MQTT, which repeats all of a device's cached fields in every message."""

import re
from typing import Any

from . import tree
from .names import is_signal_topic
from .samples import Context, Sample

_BURST = 1.0  # seconds; a device reports its attributes one by one, and each report makes a whole message
_BRIDGE = re.compile(
    r".+/bridge/(info|state|devices|groups|logging|event|extensions|definitions|converters|health|re(quest|sponse)/.+)"
)
_BOOKKEEPING = re.compile(r"(update|device)[/-].*|elapsed")  # with `output: attribute`, a hyphen joins the levels


def read(document: Any, context: Context) -> list[Sample] | None:
    """Return a device's values, nothing for the bridge and for commands, or None for another source's message."""
    levels = context.key.split("/")
    if levels[0] == "zigbee2mqtt" and len(levels) > 1:
        if levels[1] == "bridge" or {"set", "get", "availability"}.intersection(levels[2:]):
            return []
    # The base topic can be changed, and then only the message itself tells.
    elif isinstance(document, dict | list) and _BRIDGE.fullmatch(context.key):
        return []
    elif not (context.key and _is_a_devices(document, levels[-1])):
        return None
    return [
        sample._replace(signal=sample.signal and _is_measured(sample.field, levels), burst=_BURST)
        for sample in tree.read(document, context)
    ]


def _is_a_devices(document: Any, last_level: str) -> bool:
    return "linkquality" in document if isinstance(document, dict) else last_level.startswith("update-")


def _is_measured(field: str, levels: list[str]) -> bool:
    if field:
        return not _BOOKKEEPING.fullmatch(field)
    return len(levels) == 2 or (is_signal_topic(levels[-1]) and not _BOOKKEEPING.fullmatch(levels[-1]))
