"""Dates and times of day written as text, a column at a time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .arrays import Cells, Flags, Floats, Indices, distinct, flags, floats, from_numpy, integers, keep, matches

DAY = 86_400

_DAY_NAME = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun|lun|mer|jeu|ven|sam|dim|jue|vie|dom|gio|sab)[a-z]*"
    r"|mo|di|mi|do|fr|sa|so|ma|wo|vr)"
)
_WEEKDAY = rf"(?:{_DAY_NAME}\.?,? +)?"
_THEN_WEEKDAY = rf"(?:,? ?\([^()0-9]+\)|,? {_DAY_NAME}\.?)?"
_NAMED_MONTH = r"(?P<month>[a-z\xe4\xe9\xfb]{3,9})\.?"
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h-](?P<minute>\d{1,2}))(?:[:.-](?P<second>\d{1,2})(?:[.,:](?P<fraction>\d+))?)?"
    r" ?(?P<half>[ap]\.? ?m\.?)?"
)
_PACKED_CLOCK = r"(?P<hour>\d\d)(?P<minute>\d\d)?(?P<second>\d\d)?(?:[.,](?P<fraction>\d+))?"
_ZONE = r" ?(?P<zone>(?:utc|gmt)? ?[+-]\d{1,2}(?::?\d\d)?|[a-z]{1,4})?(?: [a-z]{3,4}| ?\(.*\)|\[.*\])?"
_UNTIL = r"(?: - \d+[-/.]\d+[-/.]\d+[ t][\d:]+)?"  # an interval counts from its start
_BEFORE_CLOCK = r"(?:t|_|-|:|,? +(?:- |at |@ )?|,)"
_THEN_CLOCK = rf"{_THEN_WEEKDAY}(?:{_BEFORE_CLOCK}{_CLOCK}{_UNTIL}{_ZONE})?"
_NUMERIC_DATE = r"(?P<first>\d\d?)[-/.](?P<middle>\d\d?)[-/.](?P<last>\d{4}|\d\d)"
# Each is valid for both RE2, which parses columns, and `re`, which judges single cells. Text is lower-cased first.
_FORMS = {
    "ymd": rf"{_WEEKDAY}(?P<year>\d{{4}})[-/.\u5e74] ?(?P<month>\d\d?)[-/.\u6708] ?"
    rf"(?P<day>\d\d?)[.\u65e5]?{_THEN_CLOCK}",
    "numeric": rf"{_WEEKDAY}{_NUMERIC_DATE}{_THEN_CLOCK}",
    "day, name": rf"{_WEEKDAY}(?P<day>\d\d?)\.?[-/ ]?{_NAMED_MONTH}[-/ ,]*(?P<year>\d{{4}}|\d\d){_THEN_CLOCK}",
    "name, day": rf"{_WEEKDAY}{_NAMED_MONTH}[-/ ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-/ ,]+(?P<year>\d{{4}}){_THEN_CLOCK}",
    "year, name": rf"(?P<year>\d{{4}})[-/ ]{_NAMED_MONTH}[-/ ](?P<day>\d\d?){_THEN_CLOCK}",
    "ctime": rf"{_WEEKDAY}{_NAMED_MONTH} +(?P<day>\d\d?) {_CLOCK}{_ZONE} (?P<year>\d{{4}})",
    "day, ctime": rf"{_WEEKDAY}(?P<day>\d\d?)\.? {_NAMED_MONTH} {_CLOCK}{_ZONE} (?P<year>\d{{4}})",
    "clock, ymd": rf"{_CLOCK},? (?:- )?{_WEEKDAY}(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    "clock, numeric": rf"{_CLOCK},? (?:- )?{_WEEKDAY}{_NUMERIC_DATE}",
    "no year": rf"{_WEEKDAY}{_NAMED_MONTH} +(?P<day>\d\d?) {_CLOCK}",
    "packed": rf"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)(?:[t_ -]?{_PACKED_CLOCK}{_ZONE})?",
    "packed date": rf"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d){_THEN_CLOCK}",
    "hour": r"(?P<year>\d{4})-(?P<month>\d\d)(?:-(?P<day>\d\d)[t ](?P<hour>\d\d))?",
    "clock": r"(?:(?P<days>\d+) days?,? )?(?P<hour>\d{1,4}):(?P<minute>\d\d?)(?::(?P<second>\d\d?)"
    r"(?:[.,:](?P<fraction>\d+))?)? ?(?P<half>[ap]\.? ?m\.?)?(?:z| ?- ?\d\d?:\d\d)?",
    "stopwatch": r"(?P<minute>\d{1,4}):(?P<second>\d\d)[.,](?P<fraction>\d+)",
}
# RE2 has no \u escapes.
_FORMS = {name: re.sub(r"\\u(\w{4})", lambda m: chr(int(m[1], 16)), f"^{form}$") for name, form in _FORMS.items()}
UNDATED = ("clock", "stopwatch", "no year")
_MONTH_NAMES = (  # how each begins in English, German, French, Spanish, Italian and Dutch
    "jan ene gen",
    "feb f\xe9v fev",
    "mar m\xe4r mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug ao\xfb ago",
    "sep set",
    "oct okt ott",
    "nov",
    "dec dez d\xe9c dic",
)
# Abbreviations with several meanings, such as IST, are left out: those times are read as they stand.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CENTURY_PIVOT = 69  # as POSIX has it

_ANY_MONTH = rf"(?:{'|'.join(' '.join(_MONTH_NAMES).split())})[a-z]{{0,6}}\.?"
_ANY_DATE = (
    r"(?:\d{4}(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d\d?|\d\d?(?:-\d\d?-|/\d\d?/|\.\d\d?\.)(?:\d{4}|\d\d)"
    rf"|\d\d?\.?[-/ ]{_ANY_MONTH}[-/ ,]+(?:\d{{4}}|\d\d(?= \d\d?:))|{_ANY_MONTH} +\d\d?,? \d{{4}})(?!\.?\d)"
)
_ANY_CLOCK = r"\d\d?:\d\d?(?::\d\d?(?:[.:]\d{3,}|\.\d+|,\d{3}(?=[] ]|$))?)?(?!:?\d)(?: ?[ap]m\b)?"
_ANY_ZONE = rf"(?:z\b|[+-]\d\d:?\d\d\b| [+-]\d\d[03]0\b(?!\.)| (?:{'|'.join(list(_ZONE_HOURS)[1:])})\b(?! ?[:=]))?"
_THEN_YEAR = r"(?:(?: [a-z]{3,4}| [+-]\d+)? (?:19|20)\d\d\b(?!\.))?"
# Finds what may be a date or a time among other text; `form_of` has the last word.
STAMP = re.compile(
    rf"(?<![\w.])(?<!\d:)(?:{_WEEKDAY}(?:{_ANY_DATE}{_THEN_WEEKDAY}(?:{_BEFORE_CLOCK}{_ANY_CLOCK}{_ANY_ZONE})?"
    rf"|(?:{_ANY_MONTH} +\d\d?|\d\d?\.? {_ANY_MONTH}) {_ANY_CLOCK}{_THEN_YEAR})"
    rf"|(?=\d\d?:\d\d?:\d|(?<![^[])\d\d?:\d\d\b(?!\.)){_ANY_CLOCK})",
    re.IGNORECASE,
)


def form_of(cell: str) -> str | None:
    """Return the name of the way that a cell writes a date or a time, or None if it is neither."""
    text = " ".join(cell.lower().split())
    for name, form in _FORMS.items():
        if (found := re.match(form, text)) and not np.isnan(month_number(found.groupdict().get("month") or "1")):
            return name
    return None


@dataclass
class Stamps:
    """Seconds since 1970, or since midnight where not `dated`; NaN for a cell that is no time."""

    seconds: Floats
    dated: Flags
    zoned: Flags


def parse_stamps(column: Cells, order: str = "dmy") -> Stamps:
    """Read a column. `order` is dmy, mdy or ymd, and settles the likes of 01/02/03."""
    count = len(column)
    if (stamps := _parse_iso(column)) is not None:
        return stamps
    stamps = Stamps(np.full(count, np.nan), np.zeros(count, bool), np.zeros(count, bool))
    text = pc.utf8_lower(pc.utf8_trim_whitespace(column))
    if matches(text, "[\xa0\u202f\t]|  ").any():
        text = pc.replace_substring_regex(text, "[\xa0\u202f\t ]+", " ")
    waiting = np.flatnonzero(matches(text, r"\d"))
    for name, form in _FORMS.items():
        if not len(waiting):
            break
        fits = matches(text.take(from_numpy(waiting)), form)
        if fits.any():
            places, waiting = waiting[fits], waiting[~fits]
            found = pc.extract_regex(text.take(from_numpy(places)), form)
            parts = {field.name: part for field, part in zip(found.type, found.flatten(), strict=True)}
            offset = _lookup(parts["zone"], _offset) if "zone" in parts else np.full(len(places), np.nan)
            dated = name not in UNDATED
            start = _days(parts, order) if dated else _days_so_far(parts)
            stamps.seconds[places] = start * DAY - np.nan_to_num(offset) + _time_of_day(parts, dated)
            stamps.dated[places], stamps.zoned[places] = dated, np.isfinite(offset)
    return stamps


def _parse_iso(column: Cells) -> Stamps | None:
    """Take the compiled path, which a column must fit from top to bottom."""
    if column.null_count or not len(column):
        return None
    for zone in (None, "UTC"):
        try:
            column[:1].cast(pa.timestamp("ns", zone))  # failing on every cell is slow
            whole, nanoseconds = np.divmod(integers(column.cast(pa.timestamp("ns", zone))), 10**9)
        except pa.ArrowInvalid:
            continue
        return Stamps(whole + nanoseconds / 1e9, np.ones(len(column), bool), np.full(len(column), bool(zone)))
    return None


def _number(part: Cells | None, default: float = 0.0) -> Any:
    if part is None:
        return default
    return np.nan_to_num(floats(keep(part, flags(pc.ascii_is_decimal(part)))), nan=default)


def _lookup(part: Cells, meaning: Any) -> Floats:
    texts, places = distinct(part)
    return np.array([meaning(text) for text in texts], np.float64)[places]


def month_number(text: str) -> float:
    """Return the month that digits or a name in lower case stand for, or NaN."""
    if text.isdigit():
        return int(text)
    return next((k for k, names in enumerate(_MONTH_NAMES, 1) if text.startswith(tuple(names.split()))), np.nan)


def _offset(text: str) -> float:
    if found := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        return (int(found[2]) * 3600 + int(found[3] or 0) * 60) * (1 if found[1] == "+" else -1)
    return _ZONE_HOURS.get(text, np.nan) * 3600


def _days(parts: dict[str, Cells], order: str) -> Floats:
    """Return days since 1970, NaN for a date that no calendar has."""
    if "first" in parts:
        by_letter = dict(zip(order, (_number(parts[name]) for name in ("first", "middle", "last")), strict=True))
        year, month, day = (by_letter[letter] for letter in "ymd")
    else:
        year, month, day = _number(parts["year"]), _lookup(parts["month"], month_number), _number(parts["day"], 1)
    year = np.where(year >= 100, year, year + np.where(year < _CENTURY_PIVOT, 2000, 1900))
    months = ((year - 1970) * 12 + np.nan_to_num(month) - 1).astype(np.int64)
    first, following = _first_day(months), _first_day(months + 1)
    return np.where((month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first), first + day - 1, np.nan)


def _days_so_far(parts: dict[str, Cells]) -> Any:
    """Return the days that an undated time counts. With no year, they count from the start of one with no leap day."""
    if "month" not in parts:
        return _number(parts.get("days"))
    month = _lookup(parts["month"], month_number)
    days = _first_day(np.nan_to_num(month).astype(np.int64) - 1) + _number(parts["day"]) - 1
    return np.where(np.isnan(month), np.nan, days)


def _first_day(months: Indices) -> Indices:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _time_of_day(parts: dict[str, Cells], dated: bool) -> Floats:
    hour, minute, second = (_number(parts.get(name)) for name in ("hour", "minute", "second"))
    if "half" in parts:
        after_noon = _lookup(parts["half"], lambda text: text.startswith("p") if text else np.nan)
        hour = np.where(np.isnan(after_noon) | (hour > 12), hour, hour % 12 + 12 * after_noon)
    seconds = hour * 3600 + minute * 60 + second
    if "fraction" in parts:
        digits = pc.utf8_slice_codeunits(parts["fraction"], 0, 12)
        seconds = seconds + _number(digits) / 10.0 ** integers(pc.utf8_length(digits))
    possible = (second <= 60) & ((minute < 60) | ("hour" not in parts)) & ((seconds <= DAY) | (not dated))
    return np.where(possible, seconds, np.nan)
