"""Filter settings as people write them, on the command line and in the daemon's config."""

import re
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from .errors import UsageError

_SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


def parse_duration(text: str) -> timedelta:
    """Read `500ms`, `30s`, `5min`, `2h` or `1d`."""
    match = re.fullmatch(r"\s*(\d{1,9}\.?\d*|\.\d+)\s*([a-z]+)\s*", text.lower())
    if not match or match[2] not in _SECONDS:
        raise UsageError(f"{text!r} is not a duration: write it like 500ms, 30s, 5min, 2h or 1d")
    return timedelta(seconds=float(match[1]) * _SECONDS[match[2]])


def filter_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return checked keywords for `KalmanTakens`, leaving out those that are None."""
    from ktstream import KalmanTakens

    known = KalmanTakens().options
    options = {name: value for name, value in given.items() if value is not None}
    if unknown := sorted(options.keys() - known.keys()):
        raise UsageError(f"unknown filter setting {unknown[0]!r}: the settings are {', '.join(known)}")
    if isinstance(text := options.get("timescale"), str):
        try:
            options["timescale"] = float(text)
        except ValueError:
            options["timescale"] = parse_duration(text)
    try:
        KalmanTakens(**options)
    except (TypeError, ValueError) as error:
        raise UsageError(str(error)) from error
    return options
