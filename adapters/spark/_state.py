"""What a streaming query keeps in its checkpoint for each stream."""

import json
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ktstream import Alarm, KalmanTakens, StateError

VERSION = 1
# Spark refuses a checkpoint whose schema has changed, so anything new must go inside the JSON of `progress`.
SCHEMA = "version int, progress string, filter binary"

# Micro-batches in a row with only late rows, after which a stream's clock is taken to have been set back.
# Fewer would let stragglers into the filter; more would leave more rows unfiltered after a real reset.
LATE_BATCHES = 3
# A row this many usual steps after the one before may have a bad stamp, so it makes no row late until one follows it.
LEAP_STEPS = 100


@dataclass
class StreamState:
    """A stream's filter, and how far it has come.

    Attributes
    ----------
    cutoff
        Rows before this time, in seconds, are late.
    last
        The time of the last row that the filter took.
    late_batches
        How many of the stream's micro-batches in a row have held only late rows.
    alarm
        The settings and the state of its alarm, if it has one.
    """

    model: KalmanTakens
    cutoff: float = -math.inf
    last: float | None = None
    late_batches: int = 0
    alarm: tuple[str, list[Any]] | None = None

    def resume(self, alarm: Alarm | None) -> Alarm | None:
        """Give a new alarm the stored state, unless that was reached under other settings."""
        if alarm is not None and self.alarm and self.alarm[0] == _settings(alarm):
            alarm.state = self.alarm[1]
        return alarm

    def keep(self, alarm: Alarm | None) -> None:
        """Note an alarm's state for the next micro-batch."""
        self.alarm = None if alarm is None else (_settings(alarm), alarm.state)

    def admit(self, seconds: NDArray[np.float64]) -> int:
        """Note the sorted times of a micro-batch, and return how many of the first are late."""
        late = int(np.searchsorted(seconds, self.cutoff))
        self.late_batches = self.late_batches + 1 if late == len(seconds) else 0
        if self.late_batches < LATE_BATCHES:
            return late
        self.late_batches = 0
        return 0

    def advance(self, seconds: NDArray[np.float64], step: float | None) -> None:
        """Move the cut-off past rows that the filter has taken. `step` is its usual step from before them."""
        before = float(seconds[-2]) if len(seconds) > 1 else self.last
        self.cutoff = self.last = float(seconds[-1])
        if before is not None and self.last - before > LEAP_STEPS * (step or self.model.step or math.inf):
            self.cutoff = before

    def to_row(self) -> tuple[int, str, bytes]:
        progress = {"cutoff": self.cutoff, "last": self.last, "late_batches": self.late_batches, "alarm": self.alarm}
        return VERSION, json.dumps(progress), self.model.to_bytes()

    @classmethod
    def from_row(cls, version: int, progress: str, saved: bytes) -> Self:
        if version > VERSION:
            raise StateError(f"the checkpoint has format {version}, newer than this ktstream's {VERSION}: upgrade it")
        return cls(KalmanTakens.from_bytes(bytes(saved)), **json.loads(progress))


def _settings(alarm: Alarm) -> str:
    return json.dumps(alarm.options, default=str, sort_keys=True)
