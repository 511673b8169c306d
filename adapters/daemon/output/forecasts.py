"""Forecasts that reach hours or days ahead, which are made once a step and not for every reading."""

import math
from typing import Any

from ktstream import Forecast, KalmanTakens

from ...pipeline.records import format_time
from ...settings import Outlook
from ...store import Entry


class LongForecasts:
    """Steps are counted on each stream's own clock. Without a long forecast in the `outlook`, none is ever due."""

    def __init__(self, outlook: Outlook) -> None:
        self.outlook = outlook
        self._made_in: dict[str, float] = {}

    def ahead(self, model: KalmanTakens) -> Forecast | None:
        """Forecast from a filter's last reading, if it has been told a time."""
        try:
            return model.forecast(self.outlook.ahead, step=self.outlook.step) if self.outlook.ahead else None
        except ValueError:
            return None

    def due(self, stream: str, last: Entry, model: KalmanTakens) -> dict[str, Any] | None:
        """Return the message for a stream whose `last` entry is its first reading in a step."""
        if self.outlook.step is None or math.isnan(last.value) or last.is_untimed:
            return None
        seconds = self.outlook.step.total_seconds()
        if self._made_in.get(stream) == last.time // seconds or (forecast := self.ahead(model)) is None:
            return None
        self._made_in[stream] = last.time // seconds
        means, stds = forecast.mean.tolist(), forecast.std.tolist()
        return {
            "stream": stream,
            "time": format_time(last.time, last.clock),
            "step": seconds,
            "forecast": means,
            "forecast_std": stds,
        }

    def forget(self, stream: str) -> None:
        self._made_in.pop(stream, None)
