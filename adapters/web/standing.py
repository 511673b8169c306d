"""How each stream stands now, from what the daemon knows of it and what the page has heard."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ..status import Condition, Status
from .recent import MAX_STREAMS, Recent, Stream


def conditions(status: Status, recent: Recent) -> dict[str, Condition]:
    """Return every stream's health and alarm. A stream may be known and yet have sent nothing since the start."""
    return {name: Condition() for name in recent.streams} | dict(status.conditions)


def count_health(status: Status, recent: Recent) -> tuple[Counter[str], int]:
    """Return how many streams are in each state of health, and how many alarms are on."""
    found = conditions(status, recent).values()
    return Counter(condition.health for condition in found), sum(bool(condition.alarm) for condition in found)


def lines(status: Status, recent: Recent) -> Iterator[tuple[Any, ...]]:
    """Yield the page's list, in the order of the fields that `assets/stream-list.js` reads."""
    found, now, unheard = conditions(status, recent), time.time(), Stream("utc")
    names = list(found)
    if len(names) > MAX_STREAMS:
        names.sort(key=lambda name: found[name].health in ("ok", "starting") and not found[name].alarm)
    for name in names[:MAX_STREAMS]:
        stream, condition = recent.streams.get(name, unheard), found[name]
        value = condition.value if math.isnan(stream.value) else stream.value
        age = now - condition.heard if math.isnan(stream.heard) else time.monotonic() - stream.heard
        troubled = condition.health not in ("ok", "starting")
        reason = (stream.reasons.get(condition.health) or condition.reason) if troubled else ""
        alarm = (condition.alarm_reason or "beyond its limit") if condition.alarm else ""
        figures = value, stream.noise, round(max(age, 0.0), 1) if math.isfinite(age) else None, stream.outliers
        yield name, *figures, condition.health, reason, alarm, stream.time_to, *(stream.rate or ())
