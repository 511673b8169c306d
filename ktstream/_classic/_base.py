"""What the two filters share: the warm-up, the cycle of step and adaptation, and the shapes of their results."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._frames import from_frame
from .._inputs import as_readings, as_seconds, as_times, whole_number
from .._options import MAX_HORIZON
from .._results import Estimate, Estimates, Floats, Forecast
from ._ensemble import Belief, assimilate, mean_and_std, no_linearization
from ._noise import Q_MEMORY, Adaptation, Noise, adapt, initial_noise
from ._settings import covariance, sized
from ._units import PATIENCE, Units, measure_units, warmed_up

MAX_TAU = 10**9
MAX_READING = 1e150  # R must be able to hold its square


class Row(NamedTuple):
    """The result of one reading, each field of shape (channels,)."""

    value: Floats
    std: Floats
    predicted: Floats
    score: Floats


class EnsembleFilter(ABC):
    """An unscented filter that estimates its own noise. Subclasses supply the model, in working units."""

    _GROWING: tuple[str, ...] = ()  # attributes that change in place, which `_all_or_nothing` must copy
    _belief: Belief
    _noise: Noise
    _adaptation: Adaptation

    def __init__(self, Q: Any, R: Any, tau: int) -> None:
        self._fixed_Q, self._fixed_R = covariance("Q", Q), covariance("R", R)
        self._tau = whole_number("tau", tau, 2, MAX_TAU)
        self._units: Units | None = None  # None until the warm-up is over
        self._waiting = np.empty((0, 0))  # the readings of the warm-up
        self._channels = 0  # 0 until known
        self._flat = True  # whether readings come as bare numbers
        self._steps = 0
        self._before = no_linearization()
        self._time, self._interval = math.nan, math.nan

    @abstractmethod
    def _start(self, readings: Floats, units: Units) -> None:
        """Call `_begin` with start values that suit the first `readings`, which are in working units."""

    @abstractmethod
    def _f(self, members: Floats) -> Floats:
        """Advance an ensemble by one sample."""

    @abstractmethod
    def _g(self, members: Floats) -> Floats:
        """What each member would read."""

    @abstractmethod
    def _look_ahead(self, horizon: int) -> tuple[Floats, Floats]:
        """The forecast's mean and standard deviation, each of shape (horizon, channels)."""

    @abstractmethod
    def _record(self, y: Floats, value: Floats) -> None:
        """Take note of a reading and its estimate."""

    def _begin(self, units: Units, belief: Belief, Q: Floats, isotropic: bool) -> None:
        R = np.eye(self._channels)  # the working unit is the first guess of the noise
        if self._fixed_R is not None:
            R = sized("R", self._fixed_R, self._channels) / np.outer(units.scale, units.scale)
        Q_rate = 1 / (Q_MEMORY * self._tau) if self._fixed_Q is None else 0.0
        R_rate = 1 / self._tau if self._fixed_R is None else 0.0
        self._units, self._belief, self._noise = units, belief, initial_noise(Q, R)
        self._adaptation = Adaptation(Q_rate, R_rate, isotropic)
        self._steps, self._before, self._waiting = 0, no_linearization(), np.empty((0, 0))

    def _cycle(self, y: Floats) -> Row:
        """Predict, update and adapt, in working units."""
        step = assimilate(self._belief, y, self._f, self._g, self._noise.Q, self._noise.R)
        self._noise = adapt(self._noise, step.linearization, self._before, self._adaptation, self._steps)
        self._belief, self._before, self._steps = step.posterior, step.linearization, self._steps + 1
        value, std = mean_and_std(self._g(step.posterior.members))
        return Row(value, std, step.predicted, step.score)

    def _take(self, y: Floats) -> Row:
        """Filter one reading, in the caller's units."""
        readings = y[None]
        if self._units is None:
            predicted = self._last_reading()
            readings = np.vstack([self._waiting.reshape(-1, len(y)), y])[-PATIENCE:]
            units = measure_units(readings) if warmed_up(readings) else None
            if units is None:
                self._waiting = readings
                return Row(self._last_reading(), np.full(len(y), np.nan), predicted, np.full(len(y), np.nan))
            self._start(units.inward(readings), units)
        assert self._units is not None
        for reading in self._units.checked(readings):  # at the end of the warm-up, catch up on all of it
            row = self._cycle(reading)
            self._record(reading, row.value)
        return outward(row, self._units)

    def _last_reading(self) -> Floats:
        last = np.full(self._channels or 1, np.nan)
        for channel, column in enumerate(self._waiting.T):
            if len(present := column[~np.isnan(column)]):
                last[channel] = present[-1]
        return last

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """Undo a call that fails part of the way. Steps replace their arrays, so a shallow copy is enough."""
        saved = {name: copy.copy(part) if name in self._GROWING else part for name, part in vars(self).items()}
        try:
            yield
        except BaseException:
            self.__dict__ = saved
            raise

    def _table(self, readings: Floats) -> Floats:
        """Shape readings as (samples, channels). The first real reading fixes the number of channels."""
        if readings.ndim == 0:
            raise ValueError("expected a sequence of readings: pass a single one to update()")
        if readings.ndim > 2 or readings.shape[1:] == (0,):
            raise ValueError(f"a reading must be a number or a sequence of channels, not of shape {readings.shape[1:]}")
        if readings.ndim == 1 and np.isnan(readings).all():
            return np.full((len(readings), self._channels or 1), np.nan)
        table = readings[:, None] if readings.ndim == 1 else readings
        if self._channels not in (0, table.shape[1]):
            raise ValueError(f"this filter has {self._channels} channel(s), but the reading has {table.shape[1]}")
        if (np.abs(table) > MAX_READING).any():
            raise ValueError(f"a reading exceeds {MAX_READING:g} in size: pass None in its place if it is a fault")
        if not self._channels:
            self._check_channels(table.shape[1])
            self._waiting = np.full((len(self._waiting), table.shape[1]), np.nan)  # all were missing so far
        self._channels, self._flat = table.shape[1], readings.ndim == 1
        return np.ascontiguousarray(table)

    def _check_channels(self, channels: int) -> None:
        if self._fixed_R is not None:
            sized("R", self._fixed_R, channels)

    def _tick(self, time: float) -> None:
        if time > self._time:
            self._interval = time - self._time
        if not math.isnan(time):
            self._time = time

    def _shaped(self, array: Floats) -> Floats:
        return array[..., 0] if self._flat else array

    def _estimates(self, rows: Row, labels: Any) -> Estimates:
        value, std, predicted, score = (self._shaped(field).copy() for field in rows)
        outlier, duplicate = np.zeros(value.shape, bool), np.zeros(len(value), bool)
        return Estimates(value, std, predicted, value.copy(), outlier, score, duplicate, _labels=labels)

    def update(self, value: Any, t: Any = None) -> Estimate:
        """Take one reading: a number, or a sequence of channels. None or NaN is a missing reading.

        Every call is one sample. The time `t` only sets the `step` of forecasts.
        """
        with self._all_or_nothing():
            self._tick(as_seconds(t))
            row = self._take(self._table(as_readings(value)[None])[0])
        estimate, std, predicted, score = (float(field[0]) for field in row) if self._flat else row
        outlier = False if self._flat else np.zeros(self._channels, bool)
        return Estimate(estimate, std, predicted, copy.copy(estimate), outlier, score)

    def filter(self, values: Any, t: Any = None, *, horizon: int = 0) -> Estimates:
        """Take many readings, exactly as a loop of `update`, with a forecast after each if `horizon` > 0."""
        whole_number("horizon", horizon, 0, MAX_HORIZON)
        values, t, labels = from_frame(values, t)
        with self._all_or_nothing():
            table = self._table(as_readings(values))
            rows = np.empty((len(Row._fields), *table.shape))
            ahead = np.empty((2, len(table), horizon, table.shape[1]))
            for i, time in enumerate(as_times(t, len(table)).tolist()):
                self._tick(time)
                rows[:, i] = self._take(table[i])
                if horizon:
                    ahead[:, i] = self._forecast(horizon)
        out = self._estimates(Row(*rows), labels)
        if horizon:
            out.forecast, out.forecast_std = self._shaped(ahead)
        return out

    def _forecast(self, horizon: int) -> tuple[Floats, Floats]:
        if self._units is None:
            mean = np.tile(self._last_reading(), (horizon, 1))
            return mean, np.full(mean.shape, np.nan)
        mean, std = self._look_ahead(horizon)
        return self._units.outward(mean), std * self._units.scale

    def forecast(self, horizon: int) -> Forecast:
        """Forecast the true signal 1 to `horizon` samples ahead. Changes nothing."""
        mean, std = self._forecast(whole_number("horizon", horizon, 1, MAX_HORIZON))
        step = None if math.isnan(self._interval) else self._interval
        return Forecast(self._shaped(mean), self._shaped(std), step, self._time)

    @property
    def R(self) -> Floats:
        """The covariance of the sensor noise, shape (channels, channels). NaN during the warm-up."""
        if self._units is None:
            return np.full((self._channels or 1,) * 2, np.nan)
        return self._noise.R * np.outer(self._units.scale, self._units.scale)


def outward(row: Row, units: Units) -> Row:
    """Put results in the caller's units."""
    return Row(units.outward(row.value), row.std * units.scale, units.outward(row.predicted), row.score)
