"""Turns one payload into named values with their times. Replay and the daemon both decode with this."""

from .decoder import Decoder, parse_json
from .line_protocol import Point, parse_point
from .names import escape, escape_topic, is_signal
from .numbers import parse_number
from .samples import Limits, PayloadError, Sample, Stamp
from .times import parse_time

__all__ = [
    "Decoder",
    "Limits",
    "PayloadError",
    "Point",
    "Sample",
    "Stamp",
    "escape",
    "escape_topic",
    "is_signal",
    "parse_json",
    "parse_number",
    "parse_point",
    "parse_time",
]
