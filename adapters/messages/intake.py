"""From a message to its readings, in the one way that the daemon and a replayed recording share."""

import re

from ..payloads import Decoder, Sample, Stamp
from .message import Message

_UNSET_CLOCK = 366 * 86_400  # a device counts from 1970 until it has reached a time server
# Two daemons that each subscribe to the other's output would otherwise make new streams without end.
_RECORD = re.compile(rb'\{"stream":"(?:[^\\"]|\\.)*+","time":[^,]++,"raw":[^,]++,"value":[^,]++,"std":')
_NOT_READINGS = re.compile(
    r"""
    homeassistant/status | homeassistant/[^/]+/([^/]+/)?[^/]+/config | tasmota/discovery/.*   # announcements
    | .*/sensor/([^/]*_)?ktstream_[^/]*/[^/]+   # our own sensors from Statestream, with or without an area in their ids
    """,
    re.VERBOSE,
)


def samples_of(message: Message, decoder: Decoder) -> list[Sample]:
    """Decode a message. The output of any ktstream, or a device's description of itself, holds no readings."""
    if _RECORD.match(message.payload) or _NOT_READINGS.fullmatch(message.topic):
        return []
    return decoder.decode(message.topic, message.payload, message.arrived)


def time_of(sample: Sample, message: Message) -> tuple[Stamp, bool]:
    """Return a reading's time, and whether that is the sender's own and not its arrival."""
    time = sample.time
    if time is None or (time.clock != "elapsed" and time.seconds < _UNSET_CLOCK):
        return Stamp(message.arrived, "utc"), False
    return time, True
