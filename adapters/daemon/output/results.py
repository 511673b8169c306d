"""Lays a stream's new records out as messages, with its long forecast when one is due."""

import math
from collections.abc import Sequence
from typing import Any

from ktstream import KalmanTakens

from ...messages.message import Outgoing
from ...pipeline import Records
from ...pipeline.records import encode
from ...store import Entry
from ..home_assistant import Sensors
from ..streams.presence import Presence
from .forecasts import LongForecasts
from .topics import FORECASTS, Output


class Results:
    """`sensors` add what Home Assistant shows."""

    def __init__(self, output: Output, forecasts: LongForecasts, sensors: Sensors | None) -> None:
        self._output = output
        self._forecasts = forecasts
        self._sensors = sensors

    def messages(
        self, records: Sequence[Records], last: Entry, presence: Presence, model: KalmanTakens, now: float
    ) -> list[Outgoing]:
        """Return what to publish. `last` is the entry that the records end with, which `presence` has yet to note."""
        stream, held = records[0].stream, presence.settings.hold or last.is_own
        laid_out = self._lay_out(records, presence, held, now)
        if self._sensors and "time_to" in laid_out[-1]:
            times = (time for some in records if some.times is not None for time in some.times.tolist())
            for record, time in zip(laid_out, times, strict=True):
                self._sensors.add_times(record, model, time if last.clock == "utc" else last.arrived)
        messages = list(self._output.messages(stream, laid_out, held))
        if forecast := self._forecasts.due(stream, last, model):
            if self._sensors:
                self._sensors.add_forecast_states(forecast, now)
            messages.append(Outgoing(self._output.aside(FORECASTS, stream), encode(forecast), retain=True))
        return messages

    def _lay_out(self, records: Sequence[Records], presence: Presence, held: bool, now: float) -> list[dict[str, Any]]:
        laid_out = [record for some in records for record in some.dicts()]
        if presence.settings.options.get("lag"):
            # Not `smoothed`, which in a file is moved back to the reading that it describes.
            lagged = (value for some in records for value in some.estimates.smoothed.tolist())
            for record, value in zip(laid_out, lagged, strict=True):
                record["lagged"] = value
        if self._sensors:
            standing = presence.last.value if held and presence.last else math.nan
            for record in laid_out:
                self._sensors.add_states(record, standing, now)
        return laid_out
