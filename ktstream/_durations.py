"""Durations written as text, for the library and the command line. It imports no NumPy, so `--help` may use it."""

import re
from datetime import timedelta

_NAMES = {
    1e-6: "us",
    1e-3: "ms",
    1: "s sec secs second seconds",
    60: "m min mins minute minutes",
    3600: "h hr hrs hour hours",
    86_400: "d day days",
    604_800: "w week weeks",
}
_SECONDS = {name: seconds for seconds, names in _NAMES.items() for name in names.split()}
_PART = r"(\d{1,9}(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*"


def parse_duration(text: str) -> timedelta:
    """Read `500ms`, `30s`, `5min`, `2h`, `1d` or `1w`, and also `1h30min` or `2 days`. Raises `ValueError`."""
    plain = text.strip().lower()
    parts = re.findall(_PART, plain) if re.fullmatch(f"(?:{_PART})+", plain) else []
    if not parts or any(unit not in _SECONDS for _, unit in parts):
        raise ValueError(f"{text!r} is not a duration: write it like 500ms, 30s, 5min, 2h or 1d")
    try:
        return timedelta(seconds=sum(float(number) * _SECONDS[unit] for number, unit in parts))
    except OverflowError:
        raise ValueError(f"{text!r} is too long for a duration") from None
