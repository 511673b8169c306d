"""Uplinks from The Things Stack, whose measurements sit among much radio metadata."""

from typing import Any

from . import tree
from .names import escape
from .samples import Context, Sample
from .times import parse_time


def read(document: Any, context: Context) -> list[Sample] | None:
    """Return the values of `decoded_payload`, or None if the document is not from The Things Stack."""
    if not isinstance(document, dict) or not document.keys() & {"end_device_ids", "uplink_message"}:
        return None
    uplink, device = document.get("uplink_message"), document.get("end_device_ids")
    if not isinstance(uplink, dict) or not isinstance(uplink.get("decoded_payload"), dict):
        return []  # a join, a downlink, or a device with no payload formatter
    received = document.get("received_at") or uplink.get("received_at")
    time = parse_time(received) if context.time_field is None else None
    samples = tree.read(uplink["decoded_payload"], context, time)
    if not context.key and isinstance(device, dict) and isinstance(name := device.get("device_id"), str):
        # In a file there is no topic to tell the devices apart.
        return [sample._replace(key=escape(name)) for sample in samples]
    return samples
