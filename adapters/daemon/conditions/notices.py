"""The retained message for each stream's health and for its alarm, as last published."""

import math
from typing import Any, NamedTuple

from ktstream._for_adapters import MEANINGS

from ...messages.message import Outgoing
from ...pipeline.records import encode
from ...status import Condition, Status
from ...store import Ledger
from ..output.topics import ALARM, HEALTH, Output
from ..streams.presence import Presence


class Verdict(NamedTuple):
    """A state of health, and the sentence that says why."""

    health: str
    reason: str


class Notices:
    """Keeps them on shelves, so that a change and its message are stored in one commit and outlast a restart."""

    def __init__(self, output: Output, ledger: Ledger, status: Status) -> None:
        self._output = output
        self._status = status
        self._shelves = {HEALTH: ledger.shelf("health"), ALARM: ledger.shelf("alarm")}
        self.health = self._shelves[HEALTH].data.get
        self.alarm = self._shelves[ALARM].data.get
        self._new: list[Outgoing] = []

    def put(self, level: str, stream: str, notice: dict[str, Any]) -> None:
        """Publish a change."""
        self._shelves[level][stream] = notice
        self._new.append(self._message(level, stream))

    def withdraw(self, level: str, stream: str) -> None:
        """Remove one retained message."""
        if self._shelves[level].pop(stream, None):
            self._new.append(Outgoing(self._output.notice_topic(level, stream), b"", retain=True))

    def take(self) -> list[Outgoing]:
        """Return the messages since the last call."""
        new, self._new = self._new, []
        return new

    def standing(self) -> list[Outgoing]:
        """Return all that the broker should be retaining."""
        return [self._message(level, stream) for level, shelf in self._shelves.items() for stream in shelf]

    def show(self, stream: str, presence: Presence) -> None:
        """Bring a stream up to date for the live page and the metrics."""
        health, alarm = (
            self.health(stream) or {"health": "starting", "reason": MEANINGS["starting"]},
            self.alarm(stream),
        )
        condition = Condition(health["health"], health["reason"], since=health.get("since", math.nan))
        if presence.settings.limit:
            condition.alarm, condition.alarm_reason = (alarm["alarm"], alarm["reason"]) if alarm else (False, "")
        if presence.last:
            condition.value, condition.heard = presence.last.value, presence.last.arrived
        self._status.conditions[stream] = condition

    def forget(self, stream: str) -> None:
        """Drop a stream, whose retained messages the announcer removes along with its others."""
        self._status.conditions.pop(stream, None)
        for shelf in self._shelves.values():
            shelf.pop(stream, None)

    def _message(self, level: str, stream: str) -> Outgoing:
        notice = {name: value for name, value in self._shelves[level][stream].items() if name != "since"}
        return Outgoing(self._output.notice_topic(level, stream), encode({"stream": stream, **notice}), retain=True)
