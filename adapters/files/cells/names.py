"""What a column's name suggests. The data has the last word."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ...errors import UsageError
from ...payloads.times import UNIT_WORDS, unit_among
from ..account import listed

_TIME = (
    "time timestamp datetime date stamp epoch ts tstamp utc unix unixtime yyyymmdd "
    "zeit zeitstempel datum uhrzeit fecha hora tiempo temps heure horodatage tempo tijd tid czas "
    "\u0432\u0440\u0435\u043c\u044f \u65f6\u95f4 \u6642\u523b"
)
_ELAPSED = "elapsed millis micros uptime seconds secs second sec milliseconds microseconds nanoseconds minutes hours"
TIME_PARTS = (
    *("year yyyy yy yr jahr", "month mm mo mon monat", "day dd dy tag"),
    *("hour hh hr h", "minute mm min mn mi m", "second ss sec s"),
)
_KEY = (
    "entity series topic tag tagname sensor device node station site channel metric measurement field name key "
    "stream variable parameter location host source model machine probe signal mac address serial room"
)
_COUNTER = "index idx record recno row line no nr num number n i seq sequence sample count counter entry frame unnamed"
_ID = re.compile(r"\b(id|oid|uuid|guid|stn|(sensor|device|node|station|site|serial|mote|dev) ?(id|eui|no|nr|number))$")
_DEVICE = "index idx gpu cpu core card ch chan unit slave addr port bus cell zone tank disk module pin"
_CODE = "status state flag flags error err code crc checksum mask mode type cmd reg register addr address hash"
_VALUE = "value state val reading raw payload"


def words(name: str) -> list[str]:
    """Split a name at case changes, digits and punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+", spaced.lower())


def _among(name: str, vocabulary: str) -> bool:
    return not set(words(name)).isdisjoint(vocabulary.split())


@lru_cache(maxsize=1 << 12)
def mentions_time(name: str) -> bool:
    """Whether a column could be a time: `Time (s)` and `created_at`, but also `response_time`."""
    parts = words(name)
    bare = parts[:1] == ["t"] or (len(parts) == 1 and name.islower() and bool(time_unit(name)) and len(name) > 1)
    return _among(name, f"{_TIME} {_ELAPSED}") or bare or parts[-1:] in (["at"], ["changed"], ["updated"])


def is_time(name: str) -> bool:
    """Whether a name says time and nothing else, but for a unit."""
    allowed = {*_TIME.split(), *_ELAPSED.split(), *UNIT_WORDS, "local"}
    return _among(name, _TIME) and allowed.issuperset(words(name))


def is_time_part(name: str) -> bool:
    """Whether a name is that of a year, an hour or the like."""
    return is_time(name) or _among(name, " ".join(TIME_PARTS))


def time_unit(name: str) -> str | None:
    """Return the unit of time that a name states."""
    return unit_among(words(name))


def is_id(name: str) -> bool:
    """Whether a name says that the column identifies something."""
    return bool(_ID.search(" ".join(words(name))))


def is_key(name: str) -> bool:
    """Whether a name says which sensor a row is from: `entity_id` or `Series`, but not `sensor_status`."""
    parts = words(name)
    if parts[-1:] in (["id"], ["no"], ["number"], ["type"]):
        parts.pop()
    return bool(parts) and parts[-1].removesuffix("id") in _KEY.split()


def is_kind(name: str) -> bool:
    """Whether a name says which kind of event a row is."""
    return bool(re.fullmatch("((event|record|entry|reading) )?(type|kind)|quantity", " ".join(words(name))))


def is_device(name: str) -> bool:
    """Whether a number under this name may well say which of several devices a row is from."""
    return is_key(name) or bool(words(name) and set(words(name)) <= set(_DEVICE.split()))


def is_code(name: str) -> bool:
    """Whether a name says that its numbers are bits or codes, and measure nothing."""
    return _among(name, _CODE) or is_id(name)


def is_counter(name: str) -> bool:
    """Whether a name suggests a row number."""
    return set(words(name)) <= {*_COUNTER.split(), "id"}


def is_value(name: str) -> bool:
    """Whether a name is the one that long tables give to their readings."""
    return " ".join(words(name)) in _VALUE.split()


def choose(wanted: str, names: Iterable[str], option: str, what: str = "column") -> str:
    """Return the name that the user means, in any letter case, or by its place counted from 1."""
    names = list(names)
    for same in (str, _folded, lambda name: _folded(re.sub(r"\s*[(\[].*[)\]]$", "", name))):
        found = [name for name in names if same(name) == same(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            raise UsageError(f"{option} {wanted!r} could be {listed(found)}: write it exactly")
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise UsageError(f"{option}: there is no {what} {wanted!r}. The choices are {listed(names, 100)}")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()
