"""One filter for each stream."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ktstream import Alarm, Estimates, KalmanTakens
from ktstream._for_adapters import MEANINGS

from ..messages.arrivals import Pace
from ..settings import RATE_UNITS
from .limits import Countdown, Floats
from .readings import Readings
from .records import FAULTS, Records, joined


class FilterBank:
    """Routes readings to their stream's filter, and to its alarm if `alarms` holds one.

    Parameters
    ----------
    open_filter
        Gives the filter for a stream that is not in `filters`: a new one, or one from the state store.
    horizon
        How many steps to forecast after each reading.
    rate
        One of `RATE_UNITS`, for records that carry the rate of change.
    """

    def __init__(self, open_filter: Callable[[str], KalmanTakens], horizon: int = 0, rate: str | None = None) -> None:
        self.filters: dict[str, KalmanTakens] = {}
        self.alarms: dict[str, Alarm] = {}
        self._open_filter = open_filter
        self.horizon, self.rate = horizon, rate
        self._paces: defaultdict[str, Pace] = defaultdict(Pace)
        self._countdowns: dict[str, Countdown] = {}

    def process(self, readings: Readings) -> list[Records]:
        """Filter one stream's readings, and return the records of each of its channels."""
        model = self.filters.get(readings.stream)
        if model is None:
            model = self.filters[readings.stream] = self._open_filter(readings.stream)
        told = readings.times
        if told is not None and readings.rushed is not None:
            told = np.where(readings.rushed, np.nan, told)
        on = left = None
        if (alarm := self.alarms.get(readings.stream)) is None:
            out = model.filter(readings.values, told, horizon=self.horizon)
        else:
            out, left = self._count_down(readings, told, model, alarm)
            on = alarm.filter(out, readings.times)
        per = self._convert_rate(readings, out, model) if self.rate else None
        given = readings.values, readings.times, readings.clock
        whole = Records(readings.stream, *given, out, model.noise_std, model.process_std, model.step)
        whole.rate_per, whole.alarm, whole.time_to = per, on, left
        channels = (
            [_channel(whole, c, name) for c, name in enumerate(readings.channels)] if given[0].ndim > 1 else [whole]
        )
        for c, records in enumerate(channels):
            records.reasons = _reasons(records, model, c)
        return channels

    def forget(self, stream: str) -> None:
        """Drop all that is held for a stream."""
        for held in (self.filters, self.alarms, self._paces, self._countdowns):
            held.pop(stream, None)

    def _count_down(
        self, readings: Readings, told: Floats | None, model: KalmanTakens, alarm: Alarm
    ) -> tuple[Estimates, Floats]:
        """Filter the readings in pieces, after each of which the filter may be asked for the time to the limit."""
        limits, values = (alarm.options["above"], alarm.options["below"]), readings.values
        if not len(values):
            return model.filter(values, told, horizon=self.horizon), np.empty(values.shape)
        if (countdown := self._countdowns.get(readings.stream)) is None or countdown.limits != limits:
            countdown = self._countdowns[readings.stream] = Countdown(*limits)
        rows, pieces, left, start = values.reshape(len(values), -1), [], [], 0
        while start < len(values):
            positions = countdown.take(rows[start:], None if told is None else told[start:])
            piece = slice(start, start := start + len(positions))
            pieces.append(model.filter(values[piece], None if told is None else told[piece], horizon=self.horizon))
            left.append(countdown.count(model, pieces[-1].value.reshape(len(positions), -1), positions))
        return joined(pieces), np.concatenate(left).reshape(values.shape)

    def _convert_rate(self, readings: Readings, out: Estimates, model: KalmanTakens) -> str:
        """Put the rate into the unit that was asked for, where the readings have times, and return its unit."""
        assert self.rate
        assert out.rate is not None
        if readings.times is None and model.step is None:
            return "sample"
        out.rate *= RATE_UNITS[self.rate]
        if readings.times is not None and readings.rushed is not None and model.step is None:
            # The filter has been told no times, and so gives the change for each sample.
            out.rate /= [self._paces[readings.stream].after(time) for time in readings.times.tolist()]
        return self.rate


def _reasons(records: Records, model: KalmanTakens, c: int) -> dict[str, str]:
    """Only the filter's present fault has figures. One that began and ended within the records gets its meaning."""
    words = [] if records.estimates.health is None else records.estimates.health.tolist()
    reasons = {word: MEANINGS[word] for word in set(words) if word in FAULTS}
    if reasons and words[-1] in reasons:
        now = model.health_reason
        reasons[words[-1]] = now if isinstance(now, str) else now[c]
    return reasons


def _channel(whole: Records, c: int, name: str) -> Records:
    def parts(owner: object, names: str) -> dict[str, Any]:
        return {name: part[..., c].copy() for name in names.split() if (part := getattr(owner, name)) is not None}

    own = parts(whole.estimates, "value std predicted smoothed outlier score health rate forecast forecast_std")
    noises: dict[str, Any] = {name: float(part) for name, part in parts(whole, "noise_std process_std").items()}
    return replace(
        whole, stream=name, estimates=replace(whole.estimates, **own), **parts(whole, "raw alarm time_to") | noises
    )
