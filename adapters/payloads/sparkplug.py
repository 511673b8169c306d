"""Sparkplug B. A birth names the metrics of a node or device, and its later messages may give only their aliases."""

import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator, MutableMapping
from dataclasses import replace
from typing import Any, TypedDict

from google.protobuf.message import DecodeError

from .names import escape, escape_topic, is_signal, join
from .numbers import finite
from .samples import Limits, PayloadError, Sample, Stamp, excerpt
from .sparkplug_schema import NUMBERS, payload_class
from .units import spelled

_TOPIC = re.compile(r"spBv1\.0/([^/]+)/([ND])(BIRTH|DATA|DEATH)/([^/]+(?:/[^/]+)?)")
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by data type; these travel as unsigned numbers
_NUMERIC = range(1, 11)  # the data types of whole and real numbers
_BOOLEAN = 11
_HOUSEKEEPING = ("bdSeq", "Node Control/", "Device Control/", "Properties/", "Node Info/")
_GOOD = 192  # the only value of the property "Quality" that vouches for a reading
_COMPRESSED = b"SPBV1.0_COMPRESSED"
_ROOM = 20  # times the limits on size and values, since one message holds all the metrics of a controller
_ADVICE = "Set `rebirth = true` under [input] in the config, or restart the edge node"


class Birth(TypedDict):
    """What a birth said: its session's number, the name of each alias, and the data type and unit of each name."""

    session: int | None
    aliases: dict[str, str]
    metrics: dict[str, tuple[int, str | None]]


class Sparkplug:
    """Decodes the messages of one broker in order.

    Parameters
    ----------
    births
        Its memory, by the topic of each birth's data.
    on_skipped
        Is given the topic and the error when only some metrics of a message can be read. If none can, that is raised.
    """

    def __init__(
        self, births: MutableMapping[str, Birth], on_skipped: Callable[[str, PayloadError], None] | None = None
    ) -> None:
        self._births = births
        self._on_skipped = on_skipped

    def decode(self, topic: str, data: bytes, limits: Limits) -> list[Sample]:
        """Return a message's live readings, or for a death one sample that is `gone` for each metric."""
        if not (found := _TOPIC.fullmatch(escape_topic(topic))):
            return []  # a command, or the state of a host
        group, level, kind, sender = found.groups()
        key = f"spBv1.0/{group}/{level}DATA/{sender}"
        if kind == "BIRTH":
            self._births.pop(key, None)  # its aliases no longer hold, even if this birth cannot be read
        limits = replace(limits, payload_bytes=_ROOM * limits.payload_bytes, fields=_ROOM * limits.fields)
        payload = _parse(data, limits)
        if kind == "DEATH":
            return self._death(key, f"spBv1.0/{group}/DDATA/{sender}/", _session(payload))
        birth = self._births.get(key) or Birth(session=_session(payload), aliases={}, metrics={})
        samples, problem = [], None
        for count, (name, metric, stamp) in enumerate(_walk(payload.metrics, "", payload.timestamp, birth, kind), 1):
            limits.check_fields(count)
            try:
                if sample := _sample(key, name, metric, stamp, birth):
                    samples.append(sample)
            except PayloadError as error:
                problem = problem or error
        if kind == "BIRTH":
            self._births[key] = birth
        if problem and not samples:
            raise problem
        if problem and self._on_skipped:
            self._on_skipped(topic, problem)
        return samples

    def _death(self, key: str, devices: str, session: int | None) -> list[Sample]:
        born = self._births[key]["session"] if key in self._births else None
        if None not in (born, session) and born != session:
            return []  # the will of an earlier connection, which the broker noticed late
        return [
            Sample(sender, _field(name), math.nan, gone=True)
            for sender, birth in self._births.items()
            if sender == key or sender.startswith(devices)
            for name in birth["metrics"]
        ]


def rebirth_request(now: float) -> bytes:
    """Return the command that makes an edge node send its births again."""
    payload = payload_class()(timestamp=int(1000 * now))
    payload.metrics.add(
        name=b"Node Control/Rebirth", timestamp=payload.timestamp, datatype=_BOOLEAN, boolean_value=True
    )
    return bytes(payload.SerializeToString())


def _parse(data: bytes, limits: Limits) -> Any:
    limits.check_size(len(data))
    try:
        payload = payload_class().FromString(data)
        if payload.uuid == _COMPRESSED:
            # The 32 lets zlib tell gzip from deflate by the header.
            data = zlib.decompressobj(32 + zlib.MAX_WBITS).decompress(payload.body, limits.payload_bytes + 1)
            limits.check_size(len(data))
            payload = payload_class().FromString(data)
    except (DecodeError, zlib.error):
        raise PayloadError("malformed", "the payload is not Sparkplug B") from None
    return payload


def _session(payload: Any) -> int | None:
    return next((metric.long_value or metric.int_value for metric in payload.metrics if metric.name == b"bdSeq"), None)


def _walk(metrics: Any, folder: str, stamp: int, birth: Birth, kind: str) -> Iterator[tuple[str | None, Any, int]]:
    """Yield each metric with its name and time, going into templates. A birth's are noted in `birth`."""
    for metric in metrics:
        alias = str(metric.alias) if metric.HasField("alias") else ""
        name = folder + metric.name.decode(errors="replace") if metric.name else birth["aliases"].get(alias)
        if name is not None and kind == "BIRTH":
            if alias:
                birth["aliases"][alias] = name
            unit = _properties(metric).get(b"engUnit")
            birth["metrics"][name] = (metric.datatype, unit and spelled(unit.string_value.decode(errors="replace")))
        if name is None or not metric.HasField("template"):
            yield name, metric, metric.timestamp or stamp
        elif not (metric.template.is_definition or (metric.is_historical and kind != "BIRTH")):
            yield from _walk(metric.template.metrics, f"{name}/", metric.timestamp or stamp, birth, kind)


def _properties(metric: Any) -> dict[bytes, Any]:
    return dict(zip(metric.properties.keys, metric.properties.values, strict=False))


def _field(name: str) -> str:
    return join(*map(escape, name.split("/")))


def _sample(key: str, name: str | None, metric: Any, milliseconds: int, birth: Birth) -> Sample | None:
    if metric.is_historical:
        return None  # stored during an outage, and sent between live readings
    if name is None:
        raise PayloadError("unknown_alias", f"no birth has named the alias {metric.alias}. {_ADVICE}")
    declared, unit = birth["metrics"].get(name, (0, None))
    datatype = metric.datatype or declared
    holder = next((holder for holder in NUMBERS if metric.HasField(holder)), None)
    if name.startswith(_HOUSEKEEPING) or (datatype not in _NUMERIC if datatype else holder is None):
        return None
    quality = _properties(metric).get(b"Quality")
    if metric.is_null or holder is None or (quality is not None and quality.int_value != _GOOD):
        value = math.nan
    elif datatype or holder in ("float_value", "double_value"):
        value = _number(getattr(metric, holder), holder, datatype)
    else:
        raise PayloadError("unknown_type", f"no birth has said whether {excerpt(name)} has a sign. {_ADVICE}")
    time = Stamp(milliseconds / 1000, "utc") if milliseconds else None
    return Sample(key, _field(name), value, time, is_signal(name.rpartition("/")[2]), unit=unit, on_change=True)


def _number(value: float, holder: str, datatype: int) -> float:
    if isinstance(value, int) and (bits := _SIGNED_BITS.get(datatype)):
        value = (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)
    elif holder == "float_value" and abs(value) < 1e38:
        # Widening would turn 21.7 into 21.700000762939453.
        short = float(f"{value:.7g}")
        value = short if struct.pack("f", short) == struct.pack("f", value) else value
    return finite(value)
