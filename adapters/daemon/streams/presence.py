"""Whether a stream is alive, and at what pace it reports."""

import math
from dataclasses import dataclass, field

from ...messages.arrivals import Arrivals
from ...store import Entry
from ..config.rules import StreamSettings

SHORTEST_PATIENCE = 60.0  # seconds of silence that are always allowed
FIRST_PATIENCE = 3600.0  # until a stream has shown its pace
MISSED_REPORTS = 3  # usual pauses of silence that make a stream unavailable
MISSING_IN_A_ROW = 5  # as do this many readings with no value
MOST_REPEATS = 200  # of one reading; only a held one under a timescale needs more than a few dozen
READINGS_FOR_PACE = 30  # read from each journal at the start
_PACE_KNOWN_AFTER = 5  # readings
_SPACINGS = 9  # that are kept; more would be slow to notice a new schedule
_ONE_REPORT = 1.0  # seconds within which readings are parts of one report
_PAUSE_DECAY = 0.9  # at each reading, so that a source that sends in bursts is judged by its pauses between them


@dataclass(slots=True)
class Presence:
    """What is kept of every stream, even one whose filter is not in memory. Times are those of arrival."""

    settings: StreamSettings
    last: Entry | None = None  # the last reading with a value
    newest: float = -math.inf  # the time of the last reading, with a value or not, on the stream's own clock
    heard: float = 0.0  # and its arrival
    readings: int = 0
    pause: float = 0.0
    missing: int = 0
    repeats: int = 0  # of the last reading, by the daemon itself
    stirred: float = 0.0  # by a reading or a repeat
    spacings: list[float] = field(default_factory=list)  # the last few on the stream's own clock, oldest first
    arrivals: Arrivals = field(default_factory=Arrivals)

    def note(self, entry: Entry) -> None:
        """Take the next entry of the stream's journal."""
        self.stirred = entry.arrived
        if entry.is_own:
            self.repeats += 1
            return
        self.newest, self.heard = entry.time, entry.arrived
        if math.isnan(entry.value):
            self.missing += 1
        else:
            if self.last:
                self.pause = max(entry.arrived - self.last.arrived, _PAUSE_DECAY * self.pause)
                if (spacing := entry.time - self.last.time) >= _ONE_REPORT:
                    self.spacings = [*self.spacings[1 - _SPACINGS :], spacing]
            self.last, self.readings, self.missing, self.repeats = entry, self.readings + 1, 0, 0

    @property
    def came_once(self) -> bool:
        """Whether all of the stream's readings were parts of one report."""
        return 0 < self.readings < READINGS_FOR_PACE and self.pause < _ONE_REPORT

    def available_until(self) -> float:
        """Return the time up to which the stream's last value can be relied on."""
        # A source that reports only on change says "unavailable" just once.
        most_missing = 1 if self.settings.hold or self.settings.only_changes else MISSING_IN_A_ROW
        if self.last is None or self.settings.cut_off or self.missing >= most_missing:
            return -math.inf
        return self.last.arrived + self.patience()

    def patience(self) -> float:
        """Return the seconds of silence that make the stream unavailable."""
        if self.settings.unavailable_after is not None:
            return self.settings.unavailable_after
        if self.settings.hold:
            return math.inf
        least = SHORTEST_PATIENCE if self.readings >= _PACE_KNOWN_AFTER else FIRST_PATIENCE
        return max(least, MISSED_REPORTS * self.pause)
