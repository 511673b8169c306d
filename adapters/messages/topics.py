"""Topic filters: checking them, matching them, and comparing them."""

import re
from collections.abc import Iterable
from itertools import zip_longest

from ..errors import UsageError
from ..payloads import escape_topic

# Under what brokers take (Mosquitto closes the connection beyond 200 levels), with room for a prefix.
MAX_NAME_LENGTH = 1000
MAX_NAME_LEVELS = 100


def has_forbidden(topic: str) -> bool:
    """Whether a topic holds a wildcard, or a character that MQTT does not allow."""
    plain = topic.replace("%", "")
    return escape_topic(plain) != plain


def fits(name: str) -> bool:
    """Whether a stream's name is short enough to be published under."""
    return len(name) <= MAX_NAME_LENGTH and name.count("/") < MAX_NAME_LEVELS


def check_filter(pattern: str) -> str:
    """Return a topic filter, or say what is wrong with it."""
    if pattern.startswith(("$share/", "$queue/")):
        raise UsageError(
            f"{pattern!r} is a shared subscription, which would spread one sensor's readings over several "
            "filters: give each daemon its own topics"
        )
    *inner, last = pattern.split("/")
    literals = [level for level in inner if level != "+"] + ([] if last in ("+", "#") else [last])
    if not pattern or not fits(pattern) or any(map(has_forbidden, literals)):
        raise UsageError(
            f"{pattern[:80]!r} is not a topic filter: + stands for one whole level, and # for all the last ones, "
            "as in 'sensors/+/temperature' or 'sensors/#'"
        )
    return pattern


def matcher(patterns: Iterable[str]) -> re.Pattern[str]:
    """Return an expression whose `fullmatch` accepts what any of the filters would."""
    return re.compile("|".join(map(_expression, patterns)) or "(?!)", re.DOTALL)


def _expression(pattern: str) -> str:
    if pattern == "#":
        return ".*"
    levels = ("[^/]*" if level == "+" else re.escape(level) for level in pattern.removesuffix("/#").split("/"))
    return "/".join(levels) + ("(?:/.*)?" if pattern.endswith("/#") else "")


def essential(patterns: Iterable[str]) -> list[str]:
    """Leave out each filter whose topics another one takes in."""
    distinct = list(dict.fromkeys(patterns))
    return [narrow for narrow in distinct if not any(wide != narrow and _covers(wide, narrow) for wide in distinct)]


def overlap(first: str, second: str) -> bool:
    """Whether some topic matches both filters."""
    if first.startswith("$") != second.startswith("$"):
        return False  # a leading wildcard never matches the broker's own topics
    for a, b in zip_longest(first.split("/"), second.split("/")):
        if "#" in (a, b):
            return True
        if None in (a, b) or (a != b and "+" not in (a, b)):
            return False
    return True


def _covers(wide: str, narrow: str) -> bool:
    for a, b in zip_longest(wide.split("/"), narrow.split("/")):
        if a == "#":
            break
        if b in (None, "#") or a not in (b, "+"):
            return False
    return overlap(wide, narrow)
