"""The ways in which text writes a date or a time of day. Payloads and the cells of files are both read by these."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

# Gives the meaning of one named part of a form: a number for one text, or an array for a column of them.
Parts = Callable[[str, Callable[[str], float]], Any]

DAY = 86_400

_DAY_NAME = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun|lun|mer|jeu|ven|sam|dim|jue|vie|dom|gio|sab)[a-z]*"
    r"|mo|di|mi|do|fr|sa|so|ma|wo|vr)"
)
_WEEKDAY = rf"(?:{_DAY_NAME}\.?,? +)?"
_THEN_WEEKDAY = rf"(?:,? ?\([^()0-9]+\)|,? {_DAY_NAME}\.?)?"
_NAMED_MONTH = r"(?P<month>[a-z\xe4\xe9\xfb]{3,9})\.?"
_HALF = r"(?P<half>[ap]\.? ?m\.?|[ap]\b)?"
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h-](?P<minute>\d{1,2}))(?:[:.-](?P<second>\d{1,2})(?:[.,:](?P<fraction>\d+))?)?"
    rf" ?{_HALF}"
)
_PACKED_CLOCK = r"(?P<hour>\d\d)(?P<minute>\d\d)?(?P<second>\d\d)?(?:[.,](?P<fraction>\d+))?"
_ZONE = r" ?(?P<zone>(?:[a-z]{3,4})? ?[+-]\d{1,2}(?::?\d\d)?|[a-z]{1,4})?(?: [a-z]{3,4}| ?\(.*\)|\[.*\])?"
_UNTIL = r"(?:(?: - | to |z?/)\d+[-/.]\d+[-/.]\d+[ t][\d:.]+)?"  # an interval counts from its start
_BEFORE_CLOCK = r"(?:t|_|-|:|,? +(?:- |at |@ )?|,)"
_THEN_CLOCK = rf"{_THEN_WEEKDAY}(?:{_BEFORE_CLOCK}{_CLOCK}{_UNTIL}{_ZONE})?"
_NUMERIC_DATE = r"(?P<first>\d\d?)[-/.](?P<middle>\d\d?)[-/.](?P<last>\d{4}|\d\d)"
# Each is valid for both RE2, which parses columns, and `re`, which judges single cells. Text is lower-cased first.
FORMS = {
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
    "packed": rf"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)(?:[t_ :-]?{_PACKED_CLOCK}{_ZONE})?",
    "packed date": rf"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d){_THEN_CLOCK}",
    "hour": r"(?P<year>\d{4})-(?P<month>\d\d)(?:-(?P<day>\d\d)[t ](?P<hour>\d\d))?",
    "clock": r"(?:(?P<days>\d+) days?,? )?(?P<hour>\d{1,4}):(?P<minute>\d\d?)(?::(?P<second>\d\d?)"
    rf"(?:[.,:](?P<fraction>\d+))?)? ?{_HALF}(?:z| ?- ?\d\d?:\d\d)?",
    "stopwatch": r"(?P<minute>\d{1,4}):(?P<second>\d\d)[.,](?P<fraction>\d+)",
}
# RE2 has no \u escapes.
FORMS = {name: re.sub(r"\\u(\w{4})", lambda m: chr(int(m[1], 16)), f"^{form}$") for name, form in FORMS.items()}
UNDATED = ("clock", "stopwatch", "no year")
AMBIGUOUS = ("numeric", "clock, numeric")  # in the order of day and month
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


def match_form(text: str) -> tuple[str, dict[str, str]] | None:
    """Return the name of the way that some text writes a date or a time, with its parts, or None if it is neither."""
    text = " ".join(text.lower().split())
    for name, form in FORMS.items():
        if (found := re.match(form, text)) and not math.isnan(month_number(found.groupdict().get("month") or "1")):
            return name, found.groupdict("")
    return None


def form_of(text: str) -> str | None:
    """Return the name of the way that some text writes a date or a time, or None if it is neither."""
    return found[0] if (found := match_form(text)) else None


def seconds_of(form: str, part: Parts, order: str = "dmy") -> tuple[Any, Any]:
    """Return the seconds since 1970, NaN for an impossible time, and whether a zone was given.

    An undated form counts from midnight, or from the start of a year with no leap day. `order` is dmy, mdy or ymd,
    and settles the likes of 01/02/03. A part that the form lacks must be given as empty text.
    """
    if form in UNDATED:
        months = part("month", lambda text: month_number(text or "1") - 1)
        days = _first_day(months) + part("day", lambda text: int(text or 1) - 1) + part("days", _count) + 0 * months
    else:
        days = _days(form, part, order)
    hour, minute, second = (part(name, _count) for name in ("hour", "minute", "second"))
    after_noon = part("half", lambda text: text.startswith("p") if text else math.nan)
    hour = np.where(np.isnan(after_noon) | (hour > 12), hour, hour % 12 + 12 * after_noon)
    clock = hour * 3600 + minute * 60 + second + part("fraction", lambda text: float(f"0.{text[:12]}"))
    possible = (second <= 60) & ((minute < 60) | (form == "stopwatch")) & ((clock <= DAY) | (form in UNDATED))
    offset = part("zone", _offset)
    return days * DAY - np.nan_to_num(offset) + np.where(possible, clock, np.nan), np.isfinite(offset)


def month_number(text: str) -> float:
    """Return the month that digits or a name in lower case stand for, or NaN."""
    if text.isdigit():
        return int(text)
    return next((k for k, names in enumerate(_MONTH_NAMES, 1) if text.startswith(tuple(names.split()))), math.nan)


def _count(digits: str) -> float:
    return float(digits or 0)


def _offset(text: str) -> float:
    if found := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        return (int(found[2]) * 3600 + int(found[3] or 0) * 60) * (1 if found[1] == "+" else -1)
    return _ZONE_HOURS.get(text, math.nan) * 3600


def _days(form: str, part: Parts, order: str) -> Any:
    """Return days since 1970, NaN for a date that no calendar has."""
    if form in AMBIGUOUS:
        year, month, day = (part(("first", "middle", "last")[order.index(letter)], _count) for letter in "ymd")
    else:
        year, month, day = part("year", _count), part("month", month_number), part("day", lambda text: int(text or 1))
    year = np.where(year >= 100, year, year + np.where(year < _CENTURY_PIVOT, 2000, 1900))
    months = (year - 1970) * 12 + month - 1
    first, following = _first_day(months), _first_day(months + 1)
    return np.where((month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first), first + day - 1, np.nan)


def _first_day(months: Any) -> Any:
    return np.asarray(np.nan_to_num(months)).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
