"""The file that `ktstream record` writes: a header line, and then one JSON object for each message."""

import base64
import math
import re
from collections import defaultdict
from datetime import UTC, datetime

import orjson

from ..errors import AdapterError
from ..payloads import Decoder, Limits, PayloadError, Sample
from .arrivals import Arrivals
from .intake import Intake, time_of
from .message import Message
from .repeats import Repeats
from .topics import fits

FORMAT = 1
HEADER = b'{"ktstream_recording":%d}\n' % FORMAT
_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?\s*\{\s*"ktstream_recording"\s*:\s*(\d{1,9})\s*[,}]')


def is_recording(first_line: bytes | str) -> bool:
    """Whether a file that starts so is a recording. Raises `AdapterError` for one from a newer ktstream."""
    match = _HEADER.match(first_line.encode(errors="replace") if isinstance(first_line, str) else first_line)
    if match and int(match[1]) > FORMAT:
        raise AdapterError(f"the recording has format {int(match[1])}, newer than this ktstream's {FORMAT}: upgrade it")
    return bool(match)


def to_line(message: Message) -> bytes:
    """Lay out a message, with its payload exactly as it came."""
    entry: dict[str, object] = {"arrived": datetime.fromtimestamp(message.arrived, UTC), "topic": message.topic}
    try:
        entry["payload"] = message.payload.decode()
    except UnicodeDecodeError:
        entry["payload_base64"] = base64.b64encode(message.payload).decode()
    if message.retained:
        entry["retained"] = True
    return orjson.dumps(entry, option=orjson.OPT_UTC_Z | orjson.OPT_APPEND_NEWLINE)


def from_line(line: bytes | str) -> Message:
    """Undo `to_line`."""
    try:
        entry = orjson.loads(line)
        payload = entry["payload"].encode() if "payload" in entry else base64.b64decode(entry["payload_base64"])
        arrived = datetime.fromisoformat(entry["arrived"]).timestamp()
        return Message(entry["topic"].encode().decode(), payload, arrived, entry.get("retained") is True)
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise PayloadError("malformed", "the line is not a whole message of a ktstream recording") from None


class RecordingReader:
    """Turns the lines of one recording, in order, into the readings that a new daemon would have made of them."""

    def __init__(self, limits: Limits | None = None, hold: bool = False, decoder: Decoder | None = None) -> None:
        self._decoder = decoder or Decoder(limits or Limits())
        self._hold = hold
        self._streams: dict[str, Repeats] = {}
        self._arrivals: defaultdict[str, Arrivals] = defaultdict(Arrivals)
        self._intake = Intake(self._streams)

    def samples(self, line: bytes | str) -> list[Sample]:
        """Return the new readings of a line, each with a time. Raises `PayloadError` for one that is unusable."""
        if not line.strip() or is_recording(line):
            return []
        message = from_line(line)
        readings = []
        for sample in self._intake.samples(message, self._decoder):
            if sample.gone:
                continue
            if sample.naming and fits(stream := self._intake.stream_of(sample)):
                self._intake.claim(stream, sample)
                sample = sample._replace(key=stream, field="")
            if (repeats := self._streams.get(sample.stream)) is None:
                if math.isnan(sample.value) or not fits(sample.stream):
                    continue  # only a number starts a stream
                repeats = self._streams[sample.stream] = Repeats()
            time, timed = time_of(sample, message)
            if repeats.admit(sample, time, timed, message, self._hold):
                rushed = not timed and self._arrivals[sample.stream].rushed(message.arrived)
                readings.append(sample._replace(time=time, rushed=rushed))
        return readings
