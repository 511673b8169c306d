"""InfluxDB line protocol: `name,tag=v field=1.5,n=3i [time]`."""

import re
from typing import NamedTuple

from .names import escape, is_signal, join
from .numbers import parse_number
from .samples import Context, PayloadError, Sample, Stamp, excerpt
from .times import from_epoch

# Possessive throughout, so that matching takes linear time on any input.
_NAME = r"(?:[^\\,= ]|\\.)++"
_TAG = re.compile(rf",({_NAME})=((?:[^\\, ]|\\.)++)")
_FIELD = re.compile(rf'({_NAME})=("(?:[^\\"]|\\.)*+"|[^", ]++)')
_LINE = re.compile(
    rf"(?P<name>(?:[^\\, ]|\\.)++)(?P<tags>(?:{_TAG.pattern})*+) ++"
    rf"(?P<fields>{_FIELD.pattern}(?:,{_FIELD.pattern})*+)(?: ++(?P<time>-?[0-9]{{1,19}}))?"
)
_ESCAPED = re.compile(r"\\([,= \\])")
_BOOLEANS = frozenset({"t", "true", "f", "false"})


class Point(NamedTuple):
    """One line, unescaped, with its numeric fields only."""

    measurement: str
    tags: dict[str, str]
    fields: dict[str, float]
    time: Stamp | None


def parse_point(line: str) -> Point:
    """Read one line. The time may be in seconds, milliseconds, microseconds or nanoseconds."""
    match = _LINE.fullmatch(line.strip())
    if not match:
        raise PayloadError("malformed", f"{excerpt(line)} is not line protocol")
    fields = {}
    for name, text in _FIELD.findall(match["fields"]):
        if text[0] == '"' or text.lower() in _BOOLEANS:
            continue
        value = parse_number(text[:-1] if text[-1] in "iu" and text[-2:-1].isdigit() else text)
        if value is None:
            raise PayloadError("malformed", f"the line protocol field {excerpt(name)} has the value {excerpt(text)}")
        fields[_unescape(name)] = value
    tags = {_unescape(name): _unescape(value) for name, value in _TAG.findall(match["tags"])}
    return Point(_unescape(match["name"]), tags, fields, from_epoch(int(match["time"])) if match["time"] else None)


def _unescape(text: str) -> str:
    return _ESCAPED.sub(r"\1", text) if "\\" in text else text


def read(text: str, context: Context) -> list[Sample]:
    """Return the values of every line, keyed by the measurement and then the tags' values in order of tag name."""
    samples: list[Sample] = []
    chosen = {name.lower() for name in context.key_fields}
    lines = [line for line in map(str.strip, text.split("\n")) if line and line[0] != "#"]
    context.limits.check_fields(len(lines))
    for line in lines:
        point = parse_point(line)
        context.limits.check_fields(len(samples) + len(point.fields))
        tags = (value for name, value in sorted(point.tags.items()) if not chosen or name.lower() in chosen)
        key = join(context.key, escape(point.measurement), *map(escape, tags))
        time = None if context.time_field == "" else point.time
        samples += (Sample(key, escape(name), value, time, is_signal(name)) for name, value in point.fields.items())
    return samples
