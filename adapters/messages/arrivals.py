"""Tells when a time of arrival says more about the queues on the way than about the sensor."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

# Seconds. Delivery jitters by a good part of any shorter spacing. No sensor's usual rate is near this.
SHORTEST_SPACING = 0.3
_PACE_MEMORY = 200  # readings; fewer would pass the jitter of delivery on to the rate


@dataclass(slots=True)
class Arrivals:
    """The spacing of one stream's untimed readings.

    A reading that is `rushed` is filtered as the next step, whenever it came. So the values of a fast stream, or of a
    backlog, depend on the readings alone, and a daemon, its restart and its recording agree.
    """

    last: float = -math.inf
    spacing: float = math.inf
    away: bool = False  # nobody was listening for some of the time since `last`

    def rushed(self, arrived: float, queued: bool = False) -> bool:
        """Note the next reading. `queued` says that the broker would have kept it while we were away."""
        before = self.spacing
        self.spacing = 0.0 if queued and self.away else arrived - self.last
        self.last, self.away = arrived, False
        # One pause among quick readings is as likely a stalled link as a silent sensor.
        return min(before, self.spacing) < SHORTEST_SPACING


@dataclass(slots=True)
class Pace:
    """The mean spacing of a stream's rushed readings."""

    last: float = math.nan
    spacing: float = 0.0
    count: int = 0

    def after(self, arrived: float) -> float:
        """Note the next reading, and return the seconds between readings, or NaN while that is unknown."""
        if arrived >= self.last:
            self.count = min(self.count + 1, _PACE_MEMORY)
            self.spacing += (min(arrived - self.last, SHORTEST_SPACING) - self.spacing) / self.count
        self.last = arrived
        return self.spacing or math.nan


def needs_every_time(options: Mapping[str, Any]) -> bool:
    """Whether a filter with these keywords counts seconds, and so must have even the times of rushed readings."""
    return bool(options.get("hold")) or isinstance(options.get("timescale"), timedelta)
