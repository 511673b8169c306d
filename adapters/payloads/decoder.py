"""Tells what kind of payload this is, and hands it to the module for that shape."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import orjson

from . import entries, line_protocol, lorawan, raw, rtl_433, senml, tasmota, things_stack, tree, zigbee2mqtt
from .names import escape_topic, is_command_topic, is_signal_topic
from .numbers import finite, parse_quantity
from .samples import Context, Limits, PayloadError, Sample, excerpt
from .serials import Serials, has_message_counter
from .units import spelled

# Each returns None for a document that is not its own. What none of them claims is read as a plain tree.
_SHAPES: tuple[Callable[[Any, Context], list[Sample] | None], ...] = (
    raw.read,
    zigbee2mqtt.read,
    senml.read,
    things_stack.read,
    lorawan.read,
    rtl_433.read,
    tasmota.read,
)

# The closing quote is optional so that a string cut short is passed over once, not once for each quote in it.
_STRING_OR_NOT_FINITE = re.compile(r'("(?:[^\\"]|\\.)*+"?)|[+-]?\b(?:nan|inf|infinity|ovf)\b', re.IGNORECASE)
_PADDING = "\ufeff\x00 \t\r\n"  # firmware often sends a C string with its terminator


@dataclass(frozen=True)
class Decoder:
    """Decodes bare numbers, JSON and line protocol. Every method raises `PayloadError` for what it cannot use.

    Attributes
    ----------
    time_field
        The path of the JSON field that holds the time. None finds it by its name; "" ignores times.
    key_fields
        JSON fields that tell devices apart, or the line protocol tags that do (by default, all tags).
    all_fields
        Whether to return ids, flags and timestamps too.
    commands
        Whether what is sent to a device's command topics counts as readings.
    """

    limits: Limits = field(default_factory=Limits)
    time_field: str | None = None
    key_fields: tuple[str, ...] = ()
    all_fields: bool = False
    commands: bool = False

    def decode(
        self, topic: str, payload: bytes | str, now: float | None = None, serials: Serials | None = None
    ) -> list[Sample]:
        """Decode a payload of any kind.

        `now` is its arrival, which SenML's relative times count from. `serials` is for a caller that gives every
        message once, in order.
        """
        self.limits.check_size(len(payload))
        text = (payload if isinstance(payload, str) else _as_text(payload)).strip(_PADDING)
        if text.startswith(("{", "[")):
            return self.decode_json(topic, parse_json(text), now, serials)
        value, unit = parse_quantity(text.strip('"'))
        if value is not None:
            samples = self.decode_json(topic, value)
            return [sample._replace(unit=spelled(unit)) for sample in samples] if unit else samples
        if "=" in text and " " in text:
            return self.decode_lines(topic, text)
        if not self.all_fields and (is_command_topic(topic) or not is_signal_topic(topic)):
            return []  # no number was to be expected
        raise PayloadError("not_numeric", f"{excerpt(text)} is not a number, JSON or line protocol")

    def decode_json(
        self, topic: str, document: Any, now: float | None = None, serials: Serials | None = None
    ) -> list[Sample]:
        """Decode JSON that is already parsed."""
        context = self._context(topic, now, serials)
        try:
            samples = _read_json(document, context)
        except RecursionError:
            raise PayloadError("too_deep", "the JSON is nested too deeply to read") from None
        # A replayed reading is no command, whatever its stream is called.
        if not self.commands and is_command_topic(topic) and raw.read(document, context) is None:
            samples = [sample._replace(signal=False) for sample in samples]
        return self._chosen(samples)

    def decode_lines(self, topic: str, text: str) -> list[Sample]:
        """Decode line protocol."""
        return self._chosen(line_protocol.read(text, self._context(topic, None)))

    def _context(self, topic: str, now: float | None, serials: Serials | None = None) -> Context:
        return Context(escape_topic(topic), now, self.limits, self.time_field, self.key_fields, serials)

    def _chosen(self, samples: list[Sample]) -> list[Sample]:
        return samples if self.all_fields else [sample for sample in samples if sample.signal]


def _read_json(document: Any, context: Context, whole: bool = True) -> list[Sample]:
    for shape in _SHAPES:
        if (samples := shape(document, context)) is not None:
            return samples
    if isinstance(document, float):
        return [Sample(context.key, "", finite(document), None, is_signal_topic(context.key))]
    if not isinstance(document, list) or not all(isinstance(entry, dict) for entry in document):
        samples = tree.read(document, context)
        labelled = whole and context.key and isinstance(document, dict) and not context.key_fields
        if labelled and not has_message_counter(document, context.key, context.serials):
            return entries.alone(document, samples)
        return samples
    # A list of objects is several messages sent as one.
    context.limits.check_fields(len(document))
    messages, count = [], 0
    for entry in document:
        samples = _read_json(entry, context, whole=False)
        context.limits.check_fields(count := count + len(samples))
        keyed = any(sample.key != context.key for sample in samples)
        messages.append(entries.Entry({} if keyed else entry, "", samples))
    return entries.apart(messages, "")


def _as_text(payload: bytes) -> str:
    try:
        return payload.decode()
    except UnicodeDecodeError:
        # Firmware built from a Latin-1 source sends its degree signs so. Binary data fails later, as not numeric.
        return payload.decode("latin-1")


def parse_json(payload: bytes | str) -> Any:
    """Parse JSON, taking the `NaN` and `inf` that many devices write as null."""
    try:
        return orjson.loads(payload)
    except orjson.JSONDecodeError:
        text = payload if isinstance(payload, str) else _as_text(payload)
    try:
        return json.loads(_STRING_OR_NOT_FINITE.sub(lambda match: match[1] or "null", text))
    except RecursionError:
        raise PayloadError("too_deep", "the JSON is nested too deeply to read") from None
    except ValueError as error:
        raise PayloadError("malformed", f"{excerpt(text)} is not valid JSON: {error}") from None
