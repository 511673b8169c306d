"""Topic filters: checking them, matching them, and subscribing without overlap."""

import re
from collections.abc import Iterable
from itertools import combinations, zip_longest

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


def without_overlap(patterns: Iterable[str]) -> list[str]:
    """Replace filters that share topics by one that covers them, since a broker may send a copy for each."""
    remaining = list(dict.fromkeys(patterns))
    while pair := next((pair for pair in combinations(remaining, 2) if _overlap(*pair)), None):
        remaining = list(dict.fromkeys(_cover(*pair) if pattern in pair else pattern for pattern in remaining))
    return remaining


def _overlap(first: str, second: str) -> bool:
    if first.startswith("$") != second.startswith("$"):
        return False  # a leading wildcard never matches the broker's own topics
    for a, b in zip_longest(first.split("/"), second.split("/")):
        if "#" in (a, b):
            return True
        if None in (a, b) or (a != b and "+" not in (a, b)):
            return False
    return True


def _cover(first: str, second: str) -> str:
    levels: list[str] = []
    for a, b in zip_longest(first.split("/"), second.split("/")):
        if "#" in (a, b):
            return "/".join([*levels, "#"])
        levels.append(a if a == b else "+")
    return "/".join(levels)
