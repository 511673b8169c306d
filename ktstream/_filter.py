"""The default filter, as users call it. Its mathematics is in `_core`."""

import gc
import logging
import math
import os
from collections.abc import Sequence
from dataclasses import asdict
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from numba.core import event

from ._archive import StateError, write_atomically
from ._core.engine import Engine
from ._core.estimates import RESULT
from ._core.stream import run
from ._frames import from_frame
from ._inputs import as_readings, as_seconds, as_times, whole_number
from ._options import MAX_CHANNELS, MAX_HORIZON, Options
from ._results import Estimate, Estimates, Floats, Forecast
from ._saving import dump, restore

_NO_FORECAST = np.empty((2, 0, 0, 0))


class KalmanTakens:
    """Denoise and forecast one stream, a reading at a time, with no model and no tuning.

    The filter is causal and deterministic. One thread at a time may use it.

    Parameters
    ----------
    timescale
        Treat anything faster as noise: a number of samples, or a `timedelta` when readings carry times.
    noise_std
        The sensor's noise, if it is known: one number, or one for each channel.
    lag
        How many readings `smoothed` runs behind.
    history
        The most delay vectors that are kept for each channel. The oldest make room.
    delays, neighbors
        How many past values a delay vector covers, and how many neighbours are used. By default the filter weighs
        a short vector against a long one, and takes more neighbours as the history grows.
    period
        Readings wrap around at this value: 360 for degrees.
    valid_range
        (lowest, highest), with None for an open end. A reading outside it is an outlier.
    hold
        The source reports only on change: every change is believed, and a missing reading repeats the last one.

    Examples
    --------
    >>> import numpy as np
    >>> signal = np.sin(np.arange(2000) / 5)
    >>> readings = signal + np.random.default_rng(0).normal(0, 0.3, 2000)
    >>> out = KalmanTakens().filter(readings)
    >>> bool(np.std((out.value - signal)[1000:]) < 0.12)
    True
    """

    def __init__(
        self,
        *,
        timescale: float | timedelta | None = None,
        noise_std: float | Sequence[float] | None = None,
        lag: int = 0,
        history: int = 10_000,
        delays: int | None = None,
        neighbors: int | None = None,
        period: float | None = None,
        valid_range: tuple[float | None, float | None] | None = None,
        hold: bool = False,
    ) -> None:
        given: Any = (timescale, noise_std, lag, history, delays, neighbors, period, valid_range, hold)
        self._options = Options(*given)
        self._engine: Engine | None = None
        self._scalar = True  # whether the readings are bare numbers
        self._value, self._time, self._result = np.empty((1, 1)), np.empty(1), np.empty((1, 1), RESULT)

    def update(self, value: Any, t: Any = None) -> Estimate:
        """Take one reading: a number, or a sequence for several channels. None, NaN or infinity is a missing one.

        `t` is its time, in seconds or as a datetime.
        """
        engine = self._engine
        if isinstance(value, float) and self._scalar and engine is not None:
            self._value[0, 0] = value if math.isfinite(value) else math.nan
            self._time[0] = math.nan if t is None else as_seconds(t)
            engine.run(self._value, self._time, self._result, _NO_FORECAST)
            return Estimate(*self._result.item())
        values, times = self._one_reading(value, t)
        results = np.empty(values.shape, RESULT)
        self._run(values, times, results, _NO_FORECAST, np.ndim(value) == 0)
        return self._estimate(results, self._scalar)

    def preview(self, value: Any, t: Any = None) -> Estimate:
        """Return what `update` would, and change nothing."""
        values, times = self._one_reading(value, t)
        results = np.empty(values.shape, RESULT)
        engine = self._engine
        if engine and engine.channels == values.shape[1] and engine.preview(values, times, results, _NO_FORECAST):
            return self._estimate(results, self._scalar)
        return self.from_bytes(self.to_bytes()).update(value, t)

    def filter(self, values: Any, t: Any = None, *, horizon: int = 0) -> Estimates:
        """Take many readings, exactly as a loop of `update` would.

        `values` has the shape (readings,) or (readings, channels), or is a pandas or Polars Series or DataFrame.
        With a `horizon`, the result also holds the forecast made after each reading.
        """
        values, t, labels = from_frame(values, t)
        horizon, given = whole_number("horizon", horizon, 0, MAX_HORIZON), as_readings(values)
        if given.ndim not in (1, 2):
            raise ValueError(f"values must have the shape (readings,) or (readings, channels), not {given.shape}")
        times, rows = as_times(t, len(given)), self._as_rows(given)
        self._check_timed(times)
        results, forecasts = np.empty(rows.shape, RESULT), np.empty((2, len(rows), horizon, rows.shape[1]))
        if len(rows):
            self._run(rows, times, results, forecasts, given.ndim == 1)
        duplicate = results["duplicate"][:, 0].copy()
        if given.ndim == 1 and rows.shape[1] == 1:
            results, forecasts = results[:, 0], forecasts[..., 0]
        out = Estimates(**_columns(results), duplicate=duplicate, _labels=labels)
        if horizon:
            out.forecast, out.forecast_std = forecasts
        return out

    def forecast(self, horizon: int) -> Forecast:
        """Forecast the true signal 1 to `horizon` samples ahead. It is NaN before the first reading."""
        horizon, engine = whole_number("horizon", horizon, 1, MAX_HORIZON), self._engine
        channels = engine.channels if engine else 1
        forecasts = np.full((2, 1, horizon, channels), math.nan)
        if engine:
            engine.run(np.empty((0, channels)), np.empty(0), np.empty((0, channels), RESULT), forecasts)
        mean, std = forecasts[:, 0, :, 0] if self._scalar else forecasts[:, 0]
        return Forecast(mean, std, self.step)

    def smoothed_tail(self) -> Floats:
        """Return the present estimates of the last `lag` readings (fewer at the start), oldest first.

        These are the readings that `smoothed` has not yet reached when a recording ends.
        """
        if self._engine is None:
            return np.empty(0)
        tail: Floats = self._engine.smoothed_tail()
        return tail[:, 0] if self._scalar else tail

    @property
    def noise_std(self) -> Any:
        """The square root of the present R: a number, or one for each channel."""
        if self._engine is None:
            known = self._options.noise_std
            return np.array(known) if isinstance(known, tuple) else known or math.nan
        return self._engine.noise_std.item() if self._scalar else self._engine.noise_std.copy()

    @property
    def process_std(self) -> Any:
        """The square root of the present Q: how much of each step could not be predicted."""
        if self._engine is None:
            return math.nan
        return self._engine.process_std.item() if self._scalar else self._engine.process_std.copy()

    @property
    def step(self) -> float | None:
        """The usual seconds between readings, or None while that is unknown."""
        return (self._engine.step.item() or None) if self._engine else None

    @property
    def suggested_timescale(self) -> int | None:
        """A `timescale` in samples to try, when most of a jittery signal is passing through; otherwise None."""
        if self._engine is None or len(self._engine.slow):
            return None
        found = [self._engine.jitter(c) for c in range(self._engine.channels)]
        return min((jitter.timescale for jitter in found if jitter and jitter.is_visible), default=None)

    @property
    def options(self) -> dict[str, Any]:
        """The settings, as keywords that would make a new filter of the same kind."""
        return asdict(self._options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole filter to a file, atomically."""
        write_atomically(Path(path), self.to_bytes())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that `save` wrote. This runs no code from it. Raises `StateError` if it is damaged or newer."""
        try:
            return cls.from_bytes(Path(path).read_bytes())
        except StateError as error:
            raise StateError(f"{path}: {error}") from error

    def to_bytes(self) -> bytes:
        """Return what `save` would write."""
        return dump(self._options, self._engine, self._scalar)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Undo `to_bytes`."""
        loaded = cls.__new__(cls)
        loaded.__setstate__(data)
        return loaded

    def __getstate__(self) -> bytes:
        return self.to_bytes()

    def __setstate__(self, data: bytes) -> None:
        KalmanTakens.__init__(self)
        self._options, self._engine, self._scalar = restore(data)
        if self._engine:
            prepare()

    def __repr__(self) -> str:
        defaults = asdict(Options())
        given = [f"{name}={value!r}" for name, value in self.options.items() if value != defaults[name]]
        return f"KalmanTakens({', '.join(given)})"

    def _one_reading(self, value: Any, t: Any) -> tuple[Floats, Floats]:
        given, times = as_readings(value), np.array([as_seconds(t)])
        if given.ndim > 1:
            raise ValueError(f"a reading is a number or one row of channels, not of shape {given.shape}: use filter")
        self._check_timed(times)
        return self._as_rows(given[None]), times

    def _as_rows(self, given: Floats) -> Floats:
        """Return readings with the shape (readings, channels), or say why they do not fit this filter."""
        known = self._options.noise_std
        channels = self._engine.channels if self._engine else len(known) if isinstance(known, tuple) else None
        if given.ndim == 1 and channels not in (None, 1) and np.isnan(given).all():
            return np.full((len(given), channels or 1), math.nan)
        rows = np.ascontiguousarray(given[:, None] if given.ndim == 1 else given)
        if channels not in (None, rows.shape[1]) and not self._is_blank():
            raise ValueError(f"this filter has {channels} channel(s), but the reading has {rows.shape[1]}")
        if not 1 <= rows.shape[1] <= MAX_CHANNELS:
            raise ValueError(f"a filter takes 1 to {MAX_CHANNELS} channels, not {rows.shape[1]}; rows are readings")
        return rows

    def _is_blank(self) -> bool:
        """Whether all readings so far were a bare None, which does not say how many channels there will be."""
        unsized = self._scalar and not isinstance(self._options.noise_std, tuple)
        return unsized and self._engine is not None and math.isnan(self._engine.noise_std.item())

    def _check_timed(self, times: Floats) -> None:
        duration = isinstance(self._options.timescale, timedelta)
        if duration and self._engine is None and len(times) and np.isnan(times).all():
            raise ValueError("a timescale given as a duration needs times: pass t, or give a number of samples")

    def _run(self, rows: Floats, times: Floats, results: Any, forecasts: Floats, scalar: bool) -> None:
        engine = self._engine
        if engine is None or engine.channels != rows.shape[1]:
            prepare()
            engine = self._engine = Engine(self._options, rows.shape[1])
            self._scalar = scalar and engine.channels == 1
        engine.run(rows, times, results, forecasts)

    @staticmethod
    def _estimate(results: Any, scalar: bool) -> Estimate:
        if scalar:
            return Estimate(*results.item())
        return Estimate(**_columns(results[0]), duplicate=bool(results["duplicate"][0, 0]))


def _columns(results: Any) -> dict[str, Any]:
    return {name: results[name].copy() for name in ("value", "std", "predicted", "smoothed", "outlier", "score")}


class _Notice(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] is run:
            logging.getLogger("ktstream").warning(
                "ktstream is compiling its kernels. This happens once, in about half a minute."
            )

    def on_end(self, compilation: Any) -> None:
        pass


@cache
def prepare() -> None:
    """Load the compiled kernels now, compiling them first, and saying so, if this is the first run."""
    usual, readings = gc.get_threshold(), np.sin(np.arange(120.0))[:, None]
    gc.set_threshold(100_000)  # Numba makes millions of objects; looking for garbage often takes a tenth of its time
    try:
        with event.install_listener("numba:compile", _Notice()):
            Engine(Options(), 1).run(readings, np.full(120, math.nan), np.empty((120, 1), RESULT), _NO_FORECAST)
    finally:
        gc.set_threshold(*usual)
