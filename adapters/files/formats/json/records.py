"""One JSON message as rows."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ....payloads import PayloadError, escape, is_signal
from ...request import Limits
from ...tables.table import Hints
from ..messages import PAYLOAD, STREAM, Record, file_decoder, sample_records

ENTRY = "list entry"  # the column that says which of a document's series a row is from
_SHAPES_REMEMBERED = 1000


class JsonRecords:
    """Asks the daemon's decoder which fields are signals and which device they are from.

    A plain object keeps all its fields, as a table's row would, so that they can be its time or its key.
    """

    def __init__(self, limits: Limits) -> None:
        self.hints = Hints(keys=[STREAM], anonymous=PAYLOAD, labels={ENTRY})
        self._decoder = file_decoder(limits)
        self._plain: set[tuple[str, ...]] = set()

    def __call__(self, message: Any) -> list[Record]:
        """Return the rows of a parsed message."""
        if isinstance(message, list) and not any(isinstance(entry, dict) for entry in message):
            message = {f"column{place}": entry for place, entry in enumerate(message, 1)}
            self.hints.headerless = True
        if not isinstance(message, dict):
            return self._of_list(message) if isinstance(message, list) else []
        # Decoding costs far more than filtering, and a flat object of a known shape would be judged the same again.
        if (shape := tuple(message)) in self._plain:
            with suppress(KeyError):
                return [{name: _CELL[type(value)](value) for name, value in message.items()}]
        if isinstance(message.get("topic"), str) and "payload" in message:
            return self._of_envelope(message)
        samples = self._decoder.decode_json("", message)
        record = dict(_leaves(message, ""))
        if any(sample.field not in record for sample in samples):
            whose = {ENTRY: message[ENTRY]} if ENTRY in message else {}
            return [record | whose for record in sample_records(samples, self.hints)]
        if not samples and any(isinstance(value, dict | list) for value in message.values()):
            return []
        keyed = {STREAM: samples[0].key} if samples and samples[0].key else {}
        signals = {sample.field for sample in samples if sample.signal}
        others = {sample.field for sample in samples} - signals
        if keyed:  # the decoder has named the device, so only the time is still wanted of the other fields
            rest = record.keys() - signals - {"time"}
            self.hints.ignored |= {name for name in rest if name in others or not is_signal(name)}
        self.hints.labels |= others
        if not keyed and tuple(record) == shape and len(self._plain) < _SHAPES_REMEMBERED:
            self._plain.add(shape)
        return [keyed | record] if record else []

    def _of_list(self, message: list[Any]) -> list[Record]:
        if is_pack(message[0]):
            return sample_records(self._decoder.decode_json("", message), self.hints)
        return [record for entry in message if isinstance(entry, dict) for record in self(entry)]

    def _of_envelope(self, message: dict[str, Any]) -> list[Record]:
        """Open a logged MQTT message, as `mosquitto_sub -F %j` and Node-RED write them."""
        topic, payload = message["topic"], message["payload"]
        if isinstance(payload, dict | list):
            samples = self._decoder.decode_json(topic, payload)
        else:
            samples = self._decoder.decode(topic, "" if payload is None else str(payload))
        arrival = next((message[name] for name in ("tst", "timestamp", "time", "ts") if name in message), None)
        records = sample_records(samples, self.hints)
        if not any(sample.signal for sample in samples):
            raise PayloadError("not_numeric", "the payload has no readings")
        return records if arrival is None else [record | {"time": str(arrival)} for record in records]


def is_pack(first: Any) -> bool:
    """Whether a list with this first entry may be SenML, whose entries cannot be read one by one."""
    return isinstance(first, dict) and ("bn" in first or (isinstance(first.get("n"), str) and "v" in first))


_CELL: dict[type, Any] = {str: str, int: str, float: repr, bool: lambda on: str(on).lower(), type(None): lambda _: ""}


def _leaves(node: Any, path: str) -> Iterator[tuple[str, str]]:
    """Yield each leaf under the name that the decoder gives it. That has checked the depth."""
    for name, child in node.items() if isinstance(node, dict) else enumerate(node):
        below = f"{path}/{escape(str(name))}" if path else escape(str(name))
        if isinstance(child, dict | list):
            yield from _leaves(child, below)
        else:
            yield below, _CELL[type(child)](child)
