"""What the link to Home Assistant tells the engine, and the queue between the two."""

import asyncio
import math
from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import Any, Literal, NamedTuple

from ..source import Source

_BATCH = 200  # reports; more would delay the first of them
Reading = tuple[float, float]  # seconds since 1970, and a value or NaN


class Found(NamedTuple):
    """An entity is there, or describes itself anew."""

    entity: str
    source: Source


class Lost(NamedTuple):
    """Every entity is gone or out of reach, but for those `remaining`."""

    remaining: Collection[str] = ()


class States(NamedTuple):
    """An entity's states, oldest first: from the recorder, as found on connecting, or as they change."""

    entity: str
    kind: Literal["past", "present", "change"]
    readings: Sequence[Reading]


Report = Found | Lost | States


def stream_of(entity: str) -> str:
    """Return an entity's stream. Replay gives it the same name in an export of Home Assistant's history."""
    return f"{entity}/state"


def reading_of(state: dict[str, Any]) -> Reading:
    """Read a state in the API's short form. Its time is that of its last change."""
    try:
        value = float(state["s"])
    except (TypeError, ValueError):
        value = math.nan
    return round(float(state.get("lc") or state["lu"]), 6), value if math.isfinite(value) else math.nan


class Feed:
    """`on_put` wakes whoever takes the reports."""

    def __init__(self, on_put: Callable[[], None]) -> None:
        self._on_put = on_put
        self._waiting: deque[Report] = deque()
        self._put = self._done = 0
        self._progress = asyncio.Event()

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, report: Report) -> None:
        self._waiting.append(report)
        self._put += 1
        self._on_put()

    def take(self) -> list[Report]:
        """Return the oldest reports."""
        return [self._waiting.popleft() for _ in range(min(len(self._waiting), _BATCH))]

    def done(self, count: int) -> None:
        """Note that so many of them are stored."""
        self._done += count
        self._progress.set()

    async def flushed(self) -> None:
        """Wait until all that has been put so far is stored."""
        target = self._put
        while self._done < target:
            self._progress.clear()
            await self._progress.wait()
