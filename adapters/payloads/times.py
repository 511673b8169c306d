"""A single timestamp, and which field of a payload holds it."""

import math
import re
from collections.abc import Collection, Mapping
from datetime import UTC, datetime
from typing import Any

from .dates import AMBIGUOUS, UNDATED, match_form, seconds_of
from .names import words
from .numbers import as_number
from .samples import Stamp

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH_RANGE = (6e8, 4.2e9)  # 1989 to 2103: a number outside this in every unit counts from some other start
_LARGEST_EPOCH = 1e11  # seconds; anything larger is in a finer unit
_SPELLINGS = (  # the first of each is the unit's own name
    *("ns nanos nanoseconds", "us \u03bcs usec micros microseconds", "ms msec millis milliseconds"),
    *("s sec secs second seconds", "min mins minutes", "h hr hrs hours", "d days"),
)
UNIT_WORDS = {word: spellings.split()[0] for spellings in _SPELLINGS for word in spellings.split()}
_LONGEST_DATE = 80  # characters
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d|\d{8}T")

# Best first. A doubtful name also serves for other things (t for temperature), so it counts only with a date in it.
_SURE = (
    *("timestamp", "time_stamp", "ts", "time", "datetime", "date_time"),
    *(f"{name}_{unit}" for name in ("timestamp", "ts", "time", "epoch") for unit in ("utc", "s", "ms", "us", "ns")),
    *("millis", "micros"),
)
_DOUBTFUL = (
    *("measured_at", "observed_at", "recorded_at", "created_at", "updated_at", "received_at"),
    *("last_updated", "last_changed", "last_seen", "epoch", "unixtime", "unix_time", "tst", "date", "dt", "t"),
)
_RANK = {name: rank for rank, name in enumerate(_SURE + _DOUBTFUL)}


def parse_time(value: object, name: str = "") -> Stamp | None:
    """Read a date, an epoch in seconds to nanoseconds, or an elapsed time in the unit that `name` ends with."""
    number = as_number(value)
    if number is None and isinstance(value, str):
        return _from_iso(value.strip()) or _from_text(value)
    if number is None or math.isnan(number):
        return None
    if unit := epoch_unit(number):
        return Stamp(number / _PER_SECOND[unit], "utc")
    return Stamp(number / _PER_SECOND.get(unit_among(words(name).split("_")[-1:]) or "s", 1), "elapsed")


def unit_among(name: Collection[str]) -> str | None:
    """Return the unit of time that one of a name's words, in lower case, stands for."""
    return next((unit for word, unit in UNIT_WORDS.items() if word in name), None)


def epoch_unit(number: float) -> str | None:
    """Return the unit in which a number, counted from 1970, is a likely date: s, ms, us or ns."""
    return next((unit for unit, per in _PER_SECOND.items() if _EPOCH_RANGE[0] <= number / per < _EPOCH_RANGE[1]), None)


def from_epoch(count: int) -> Stamp:
    """Read a number that is known to count from 1970, telling its unit by its size."""
    per_second = next((unit for unit in _PER_SECOND.values() if abs(count) < _LARGEST_EPOCH * unit), 10**9)
    return Stamp(count / per_second, "utc")


def _from_iso(text: str) -> Stamp | None:
    """Take the compiled path, which nearly every payload fits."""
    if not _DATE.match(text):
        return None
    try:
        moment = datetime.fromisoformat(text.upper().replace("/", "-").replace(" UTC", "Z"))
    except ValueError:
        return None
    if moment.tzinfo is None:
        return Stamp(moment.replace(tzinfo=UTC).timestamp(), "local")
    return Stamp(moment.timestamp(), "utc")


def _from_text(text: str) -> Stamp | None:
    """Read a date with its time of day. One payload cannot show whether 01/02 has the day or the month first."""
    found = match_form(text) if len(text) <= _LONGEST_DATE else None
    if not found or found[0] in (*AMBIGUOUS, *UNDATED) or not found[1].get("minute"):
        return None
    form, parts = found
    seconds, zoned = seconds_of(form, lambda name, meaning: meaning(parts.get(name, "")))
    return None if math.isnan(seconds) else Stamp(float(seconds), "utc" if zoned else "local")


def find_time(fields: Mapping[str, Any]) -> tuple[str, Stamp] | None:
    """Return the field that best says when this object was measured, and its time. A date beats an elapsed time."""
    found = []
    for name, value in fields.items():
        rank = _RANK.get(words(name))
        if rank is None or (stamp := parse_time(value, name)) is None:
            continue
        if stamp.clock != "elapsed" or rank < len(_SURE):
            found.append((stamp.clock == "elapsed", rank, name, stamp))
    return min(found)[2:] if found else None
