"""rtl_433, which reports every radio device in range on one topic, and each field on a topic of its own."""

import re
from typing import Any

from . import tree
from .names import is_signal
from .numbers import finite
from .samples import Context, Sample

_DEVICE = ("model", "channel", "id")
_RADIO = frozenset({"freq", "freq1", "freq2", "rssi", "snr", "noise", "button", "test", "subtype", "repeat"})
_BURST = 2.0  # seconds; transmitters send each packet several times, and stamps may be rounded to seconds
# After `devices` come the type, model, subtype, channel and id, as far as known. Models are named like Maker-Product.
_FIELD_TOPIC = re.compile(r".*rtl_433.*/devices/.+/.+|(.*/)?devices/([^/]+/)?[A-Z]\w*-[\w-]+(/[^/]+){0,2}/\d+/[^/]+")


def read(document: Any, context: Context) -> list[Sample] | None:
    """Return the values of an event, keyed by its device, or None if the document is not rtl_433's."""
    if isinstance(document, float) and "devices/" in context.key and _FIELD_TOPIC.fullmatch(context.key):
        name = context.key.rpartition("/")[2]
        return [Sample(context.key, "", finite(document), None, is_signal(name) and name not in _RADIO, _BURST)]
    if not isinstance(document, dict):
        return None
    if "frames" in document and "since" in document and "enabled" in document:
        return []  # the receiver's own statistics
    if not isinstance(document.get("model"), str):
        return None
    identified = "id" in document or "channel" in document
    if not ("rtl_433" in context.key or (identified and document.keys() & {"time", "mic", "battery_ok"})):
        return None
    return [
        sample._replace(signal=sample.signal and sample.field not in _RADIO, burst=_BURST)
        for sample in tree.read(document, context, keys=_DEVICE)
    ]
