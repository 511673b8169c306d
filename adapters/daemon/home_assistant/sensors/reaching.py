"""The time at which each of a stream's limits will be reached, as a state that seldom changes."""

import math
from collections.abc import MutableMapping
from datetime import timedelta
from typing import Any

from ktstream import KalmanTakens

from ....pipeline.records import format_time
from ...config.rules import StreamSettings
from .configs import AT, LIMITS

_SLACK = 0.1  # of the time that is left, by which a new estimate must differ; less would fill the recorder
_LEAST_SLACK = 10.0  # seconds


class Reaching:
    """Beyond a limit the state stays at the time of the crossing. `shown` keeps each state between runs."""

    def __init__(self, shown: MutableMapping[str, dict[str, float]]) -> None:
        self._shown = shown

    def add(self, record: dict[str, Any], settings: StreamSettings, model: KalmanTakens, time: float) -> None:
        """Add to a record that has `time_to`. Its `time` is in seconds since 1970."""
        stream, left = record["stream"], record["time_to"]
        sides, shown = [side for side in LIMITS if side in settings.limit], self._shown.get(stream, {})
        if beyond := settings.side_of(record["value"]):
            new = {beyond: min(shown.get(beyond, math.inf), round(time, 0))}
        elif math.isnan(left):
            new = {}
        elif abs(min(shown.values(), default=math.inf) - time - left) <= max(_SLACK * left, _LEAST_SLACK):
            new = shown
        elif len(sides) == 1:
            new = {sides[0]: round(time + left, 0)}
        else:
            # The record does not say which limit comes first.
            waits = {side: _seconds(model.time_to(settings.limit[side]).expected) for side in sides}
            new = {min(sides, key=waits.__getitem__): round(time + left, 0)}
        if new != shown:
            self._shown[stream] = new
        record |= {side + AT: format_time(new.get(side, math.nan), "utc") for side in sides}

    def forget(self, stream: str) -> None:
        self._shown.pop(stream, None)


def _seconds(wait: Any) -> float:
    return math.inf if wait is None else wait.total_seconds() if isinstance(wait, timedelta) else float(wait)
