"""Recognises our own sensors when Statestream sends them back under ids that the user has changed.

Nothing marks such a message, so it is known by its number: the one that a sensor of ours is showing.
"""

import math
import re
from collections import deque
from collections.abc import MutableMapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...messages.message import Message

_STATESTREAM = re.compile(r"(.+/sensor/[^/]+)/([^/]+)")
_LINGER = 15.0  # seconds that a state may still come back after the next has replaced it
_PROMPT = 3.0  # seconds within which an echo follows its cause
_PROOF = 5  # prompt echoes of one sensor in a row, after which even an existing stream is given up
_DISPROOF = 3  # other numbers in a row, after which a proven echo is taken for a sensor after all

Sensor = tuple[str, str]  # a stream, and which of its sensors


class _Showing(NamedTuple):
    since: float
    ours_alone: bool  # the number is not simply the reading, which a second route from the source would also carry


@dataclass(slots=True)
class _Evidence:
    causes: set[Sensor] = field(default_factory=set)
    echoes: int = 0
    others: int = 0


class Echoes:
    """`held` keeps, between runs, each entity that is not being read and whether it is proven to be ours."""

    def __init__(self, held: MutableMapping[str, bool]) -> None:
        self._held = held
        self.visible: set[str] = set()  # the streams that have sensors
        self.states: dict[Sensor, float] = {}
        self._showing: dict[float, dict[Sensor, _Showing]] = {}
        self._replaced: deque[tuple[float, Sensor, float, _Showing]] = deque()
        self._evidence: dict[str, _Evidence] = {}

    def show(self, sensor: Sensor, state: float, ours_alone: bool, now: float) -> None:
        """Note a sensor's state. NaN means that it has none."""
        if (before := self.states.get(sensor)) == state:
            return
        if before is not None:
            self._replaced.append((now, sensor, before, self._showing[before][sensor]))
            del self.states[sensor]
        if not math.isnan(state):
            self.states[sensor] = state
            self._showing.setdefault(state, {})[sensor] = _Showing(now, ours_alone)
        while self._replaced and now - self._replaced[0][0] > _LINGER:
            _, sensor, state, showing = self._replaced.popleft()
            if self._showing.get(state, {}).get(sensor) is showing:
                del self._showing[state][sensor]
                if not self._showing[state]:
                    del self._showing[state]

    def is_proven(self, stream: str) -> bool:
        """Whether a stream has turned out to be one of our sensors."""
        return bool((found := _STATESTREAM.match(stream)) and self._held.get(found[1]))

    def is_echo(self, stream: str, value: float, message: Message, is_new: bool) -> bool:
        """Judge a reading. A stream that `is_new` must show a number of its own."""
        if not (found := _STATESTREAM.fullmatch(message.topic)):
            return False
        entity = found[1]
        if found[2] != "state" or math.isnan(value):
            return entity in self._held  # an attribute, or `unavailable`
        showing = {
            sensor: since
            for sensor, since in self._showing.get(value, {}).items()
            if sensor[0] != stream and sensor[0] in self.visible
        }
        if showing:
            self._weigh(entity, showing, message.arrived, is_new)
        elif not message.retained:  # which may be older than anything that we remember
            evidence = self._evidence.pop(entity, None) or _Evidence()
            if self._held.get(entity) and evidence.others + 1 < _DISPROOF:
                self._evidence[entity] = _Evidence(others=evidence.others + 1)
            else:
                self._held.pop(entity, None)
        return entity in self._held

    def _weigh(self, entity: str, showing: dict[Sensor, _Showing], now: float, is_new: bool) -> None:
        evidence = self._evidence.setdefault(entity, _Evidence())
        evidence.others = 0
        if causes := {
            sensor for sensor, (since, ours_alone) in showing.items() if ours_alone and now - since < _PROMPT
        }:
            same = causes & evidence.causes
            evidence.causes, evidence.echoes = same or causes, evidence.echoes + 1 if same else 1
        if evidence.echoes >= _PROOF and not self._held.get(entity):
            self._held[entity] = True
        elif is_new and entity not in self._held:
            self._held[entity] = False
