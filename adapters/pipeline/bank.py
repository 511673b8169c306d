"""One filter for each stream."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ktstream import Estimates, KalmanTakens

from ..messages.arrivals import Pace
from ..settings import RATE_UNITS
from .readings import Readings
from .records import Records


class FilterBank:
    """Routes readings to their stream's filter.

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
        self._open_filter = open_filter
        self.horizon, self.rate = horizon, rate
        self._paces: defaultdict[str, Pace] = defaultdict(Pace)

    def process(self, readings: Readings) -> list[Records]:
        """Filter one stream's readings, and return the records of each of its channels."""
        model = self.filters.get(readings.stream)
        if model is None:
            model = self.filters[readings.stream] = self._open_filter(readings.stream)
        told = readings.times
        if told is not None and readings.rushed is not None:
            told = np.where(readings.rushed, np.nan, told)
        out = model.filter(readings.values, told, horizon=self.horizon)
        per = self._convert_rate(readings, out, model) if self.rate else None
        times, clock, noise, drift = readings.times, readings.clock, model.noise_std, model.process_std
        if readings.values.ndim == 1:
            return [
                Records(readings.stream, readings.values, times, clock, out, noise, drift, model.step, rate_per=per)
            ]
        return [
            Records(
                name,
                readings.values[:, c],
                times,
                clock,
                _channel(out, c),
                noise[c],
                drift[c],
                model.step,
                rate_per=per,
            )
            for c, name in enumerate(readings.channels)
        ]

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


def _channel(out: Estimates, c: int) -> Estimates:
    names = ("value", "std", "predicted", "smoothed", "outlier", "score", "rate", "forecast", "forecast_std")
    parts: dict[str, Any] = {name: part[..., c].copy() for name in names if (part := getattr(out, name)) is not None}
    return replace(out, **parts)
