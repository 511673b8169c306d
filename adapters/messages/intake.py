"""From a message to its readings, in the one way that the daemon and a replayed recording share."""

import math
import re
from collections.abc import Callable, Container, MutableMapping
from typing import TYPE_CHECKING, Any

from ..payloads import Decoder, PayloadError, Sample, Stamp
from ..payloads.serials import Serials
from .message import Message

if TYPE_CHECKING:
    from ..payloads.sparkplug import Sparkplug

_UNSET_CLOCK = 366 * 86_400  # a device counts from 1970 until it has reached a time server
# Two daemons that each subscribe to the other's output would otherwise make new streams without end.
_OUTPUT = re.compile(
    rb'\{"stream":"(?:[^\\"]|\\.)*+","time":[^,]++,'
    rb'(?:"raw":[^,]++,"value":[^,]++,"std":|"step":[^,]++,"forecast":|"(?:health|alarm)":[^,]++,"reason":)'
)
_NOT_READINGS = re.compile(
    r"""
    homeassistant/status | homeassistant/[^/]+/([^/]+/)?[^/]+/config | tasmota/discovery/.*   # announcements
    | .*/(binary_)?sensor/([^/]*_)?ktstream_[^/]*/[^/]+   # our own sensors from Statestream, perhaps after an area
    | .*/sensor/[^/]+/(unit_of_measurement|device_class|state_class|friendly_name|filtered_by)   # its attributes
    """,
    re.VERBOSE,
)


class Intake:
    """Decodes one broker's messages in order, and gives each quantity a stream of its own.

    Parameters
    ----------
    streams
        The streams that exist.
    memory
        Gives a mapping by its name, which the caller may keep between runs: the exact name of the quantity that has
        each plain name, what Sparkplug's births have said, and which serial numbers count messages.
    on_skipped
        Gets the topic and the reason when only a part of a message can be read.
    """

    def __init__(
        self,
        streams: Container[str],
        memory: Callable[[str], MutableMapping[str, Any]] = lambda name: {},
        on_skipped: Callable[[str, PayloadError], None] | None = None,
    ) -> None:
        self._streams = streams
        self._owners: MutableMapping[str, str] = memory("owner")
        self._plain_names = {exact: plain for plain, exact in self._owners.items()}
        self._births = memory("birth")
        self._serials = Serials(memory("serial"))
        self._on_skipped = on_skipped
        self._sparkplug: Sparkplug | None = None

    def samples(self, message: Message, decoder: Decoder) -> list[Sample]:
        """Decode a message. The output of any ktstream, or a device's description of itself, holds no readings."""
        if message.topic.startswith("spBv1.0/") and not message.payload.startswith(b"{"):
            return self._from_sparkplug(message, decoder)
        if _OUTPUT.match(message.payload) or _NOT_READINGS.fullmatch(message.topic):
            return []
        return decoder.decode(message.topic, message.payload, message.arrived, self._serials)

    def _from_sparkplug(self, message: Message, decoder: Decoder) -> list[Sample]:
        if self._sparkplug is None:
            from ..payloads.sparkplug import Sparkplug  # only factories should wait for protobuf to load

            self._sparkplug = Sparkplug(self._births, self._on_skipped)
        samples = self._sparkplug.decode(message.topic, message.payload, decoder.limits)
        if decoder.time_field == "":
            samples = [sample._replace(time=None) for sample in samples]
        return [sample for sample in samples if sample.signal or decoder.all_fields]

    def stream_of(self, sample: Sample) -> str:
        """Name a sample's stream. A plain name stays with the first quantity that has it; others get exact ones."""
        if (naming := sample.naming) is None:
            return sample.stream
        exact = sample._replace(field=naming.exact).stream
        if exact in self._plain_names:
            return self._plain_names[exact]
        plain = sample._replace(field=naming.plain).stream
        is_free = not (naming.shared or plain in self._owners or exact in self._streams)
        return plain if is_free and (sample.field == naming.plain or plain in self._streams) else exact

    def claim(self, stream: str, sample: Sample) -> None:
        """Note that a sample went into the stream that `stream_of` gave."""
        if sample.naming is None or stream in self._owners or math.isnan(sample.value):
            return
        if stream == sample._replace(field=sample.naming.plain).stream:
            self._owners[stream] = exact = sample._replace(field=sample.naming.exact).stream
            self._plain_names[exact] = stream

    def release(self, stream: str) -> None:
        """Let another quantity have the name of a stream that is gone."""
        self._plain_names.pop(self._owners.pop(stream, ""), None)


def time_of(sample: Sample, message: Message) -> tuple[Stamp, bool]:
    """Return a reading's time, and whether that is the sender's own and not its arrival."""
    time = sample.time
    if time is None or (time.clock != "elapsed" and time.seconds < _UNSET_CLOCK):
        return Stamp(message.arrived, "utc"), False
    return time, True
