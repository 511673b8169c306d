"""Numbers and missing marks, as devices spell them."""

import math
import re

_DECIMAL = r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"
_NUMBER = re.compile(_DECIMAL, re.ASCII)
_WITH_UNIT = re.compile(rf"({_DECIMAL}) ?(°[CF]?|[CFK%]|[kMmµhc]?(?:Wh?|V|A|Pa|Hz|m|g|bar)|pp[mb]|lu?x|dB[mA]?|rpm)")
# "ovf" is what Arduino prints for a float too large to format.
_MISSING = frozenset(
    {"", "nan", "-nan", "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity", "ovf"}
    | {"null", "none", "nil", "undefined", "na", "n/a", "unavailable", "unknown"}
)


def finite(number: float) -> float:
    """Return a float, with NaN for anything infinite or too large."""
    try:
        return float(number) if math.isfinite(number) else math.nan
    except OverflowError:
        return math.nan


def parse_number(text: str) -> float | None:
    """Return the number, NaN for a missing mark, or None for any other text."""
    text = text.strip()
    if _NUMBER.fullmatch(text):
        return finite(float(text))
    return math.nan if text.lower() in _MISSING else None


def parse_quantity(text: str) -> tuple[float | None, str | None]:
    """As `parse_number`, but a common unit may follow, and is returned too: `21.5 °C`."""
    number = parse_number(text)
    if number is None and (match := _WITH_UNIT.fullmatch(text.strip())):
        return finite(float(match[1])), match[2]
    return number, None


def as_number(value: object) -> float | None:
    """Return a JSON value as a reading, or None if it is not one. True and false are not."""
    if isinstance(value, bool):
        return None
    if isinstance(value, (float, int)):
        return finite(value)
    if isinstance(value, str):
        return parse_number(value)
    return math.nan if value is None else None
