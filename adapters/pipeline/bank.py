"""One filter for each stream."""

from collections.abc import Callable

import numpy as np

from ktstream import Estimates, KalmanTakens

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
    """

    def __init__(self, open_filter: Callable[[str], KalmanTakens], horizon: int = 0) -> None:
        self.filters: dict[str, KalmanTakens] = {}
        self._open_filter = open_filter
        self.horizon = horizon

    def process(self, readings: Readings) -> list[Records]:
        """Filter one stream's readings, and return the records of each of its channels."""
        model = self.filters.get(readings.stream)
        if model is None:
            model = self.filters[readings.stream] = self._open_filter(readings.stream)
        told = readings.times
        if told is not None and readings.rushed is not None:
            told = np.where(readings.rushed, np.nan, told)
        out = model.filter(readings.values, told, horizon=self.horizon)
        times, clock, noise, drift = readings.times, readings.clock, model.noise_std, model.process_std
        if readings.values.ndim == 1:
            return [Records(readings.stream, readings.values, times, clock, out, noise, drift, model.step)]
        return [
            Records(name, readings.values[:, c], times, clock, _channel(out, c), noise[c], drift[c], model.step)
            for c, name in enumerate(readings.channels)
        ]


def _channel(out: Estimates, c: int) -> Estimates:
    forecast, forecast_std = (
        None if part is None else np.ascontiguousarray(part[..., c]) for part in (out.forecast, out.forecast_std)
    )
    value, std, predicted, smoothed, score = (
        part[:, c] for part in (out.value, out.std, out.predicted, out.smoothed, out.score)
    )
    return Estimates(value, std, predicted, smoothed, out.outlier[:, c], score, out.duplicate, forecast, forecast_std)
