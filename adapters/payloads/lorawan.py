"""Uplinks from ChirpStack and other LoRaWAN servers, which put a device's values beside those of the radio link."""

from typing import Any

from . import tree
from .samples import Context, Sample

_LINK = frozenset({"rxInfo", "txInfo", "hotspots", "gws", "payload_fields"})
_DECODED = ("object", "objectJSON", "decoded", "payload_fields")
_RADIO = _LINK | {"dr", "deviceInfo", "data", "freq", "frequency", "rssi", "snr", "toa", "tags"}


def read(document: Any, context: Context) -> list[Sample] | None:
    """Return every value, with only the decoded payload's as signals, or None if the document is no uplink."""
    if not isinstance(document, dict) or _LINK.isdisjoint(document):
        return None
    # Some gateways put the decoded values at the top.
    wanted = {name for name in _DECODED if name in document} or document.keys() - _RADIO
    return [
        sample._replace(signal=sample.signal and sample.field.partition("/")[0] in wanted)
        for sample in tree.read(document, context)
    ]
