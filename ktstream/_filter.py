"""The default filter, as users call it. Its mathematics is in `_core`."""

import math
import os
from collections.abc import Sequence
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np

from ._ahead import answers
from ._ahead.gaps import fill_gaps
from ._ahead.results import Forecast, TimeTo
from ._ahead.stamps import note_zone
from ._archive import StateError, write_atomically
from ._core.engine import Engine, new_batch
from ._core.engine import prepare as prepare
from ._core.health.check import WORDS as HEALTH
from ._core.outlook.advice import Jitter, measure_jitter
from ._core.settings import with_settings
from ._core.smoothing import Whole, smooth_record
from ._core.stream import Batch
from ._frames import Labels, from_frame
from ._health import MEANINGS, WORDS, explain
from ._inputs import Floats, as_readings, as_seconds, as_times, whole_number
from ._options import MAX_CHANNELS, MAX_HORIZON, Options
from ._results import FIELDS, Estimate, Estimates, Smoothed
from ._saving import dump, restore


class KalmanTakens:
    """Denoise and forecast one stream, a reading at a time, with no model and no tuning.

    The filter is causal and deterministic. One thread at a time may use it.

    Parameters
    ----------
    timescale
        Treat anything faster as noise: a number of samples, or a duration such as "5min" when readings carry times.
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
    counter
        The readings are a total, which never falls but at a reset. Without this, that is found out from them.
    bursts
        The readings are a load, such as power or flow, whose short bursts are real. This too is otherwise found out.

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
        timescale: float | timedelta | str | None = None,
        noise_std: float | Sequence[float] | None = None,
        lag: int = 0,
        history: int = 10_000,
        delays: int | None = None,
        neighbors: int | None = None,
        period: float | None = None,
        valid_range: tuple[float | None, float | None] | None = None,
        hold: bool = False,
        counter: bool = False,
        bursts: bool = False,
    ) -> None:
        given: Any = (timescale, noise_std, lag, history, delays, neighbors, period, valid_range, hold, counter, bursts)
        self._options = Options(*given)
        self._engine: Engine | None = None
        self._scalar = True  # whether the readings are bare numbers
        self._labels: Labels | None = None  # the kind and the names of the frame that was last filtered
        self._suggested: tuple[int, int | None] = (0, None)  # the timescale, after so many readings
        self._one = new_batch(np.empty((1, 1)), np.empty(1))

    def update(self, value: Any, t: Any = None) -> Estimate:
        """Take one reading: a number, or a sequence for several channels. None, NaN or infinity is a missing one.

        `t` is its time, in seconds or as a datetime.
        """
        engine, batch = self._engine, self._one
        if isinstance(value, float) and self._scalar and engine is not None and (t is None or engine.timed):
            batch.values[0, 0] = value if math.isfinite(value) else math.nan
            batch.times[0] = math.nan if t is None else as_seconds(t)
            engine.run(batch)
            estimate = Estimate(*batch.results.item())
            estimate.health = HEALTH[estimate.health]
            return estimate
        batch = self._one_reading(value, t)
        self._run(batch, np.ndim(value) == 0)
        note_zone(self._engine, t)
        return self._estimate(batch.results, self._scalar)

    def preview(self, value: Any, t: Any = None) -> Estimate:
        """Return what `update` would, and change nothing."""
        engine, batch = self._engine, self._one_reading(value, t)
        if engine and engine.channels == batch.values.shape[1] and engine.preview(batch):
            return self._estimate(batch.results, self._scalar)
        return self.from_bytes(self.to_bytes()).update(value, t)

    def filter(self, values: Any, t: Any = None, *, horizon: int = 0) -> Estimates:
        """Take many readings, exactly as a loop of `update` would.

        `values` has the shape (readings,) or (readings, channels), or is a pandas or Polars Series or DataFrame.
        With a `horizon`, the result also holds the forecast made after each reading.
        """
        horizon = whole_number("horizon", horizon, 0, MAX_HORIZON)
        given, times, labels = _as_record(values, t)
        batch = new_batch(self._as_rows(given), times, horizon)
        self._check_timed(times)
        if len(given):
            self._run(batch, given.ndim == 1)
            note_zone(self._engine, t, labels)
            self._labels = labels and Labels(labels.library, labels.names)
        channels = 0 if given.ndim == 1 and batch.values.shape[1] == 1 else slice(None)
        out = Estimates(**_columns(batch.results[:, channels]), duplicate=batch.results["duplicate"][:, 0].copy())
        out._labels, out._times, out._held = labels, times, self._options.hold
        if horizon:
            out.forecast, out.forecast_std = batch.forecasts[: len(given)].transpose(2, 0, 3, 1)[..., channels].copy()
        return out

    def smooth(self, values: Any, t: Any = None) -> Smoothed:
        """Estimate each reading of a whole record from its past and its future, with this filter's settings.

        It takes what `filter` takes. The filter's state plays no part, and does not change.
        """
        given, times, labels = _as_record(values, t)
        blank = KalmanTakens(**self.options)
        rows = blank._as_rows(given)
        blank._check_timed(times)
        whole = smooth_record(self._options, rows, times) if len(rows) else Whole(rows, rows, rows, rows > 0)
        whole = fill_gaps(whole, rows, times, self._options)
        value, std, rate, outlier = (part[:, 0] if given.ndim == 1 and rows.shape[1] == 1 else part for part in whole)
        return Smoothed(value, std, rate, outlier, labels)

    def forecast(self, horizon: int | timedelta | str, *, step: timedelta | str | None = None) -> Forecast:
        """Forecast the true signal 1 to `horizon` samples ahead. It is NaN before the first reading.

        Where readings carry times, `horizon` may be a duration, such as "24h". The forecast is then the mean over each
        `step`, counted from the last reading.
        """
        return answers.forecast(self._engine, horizon, step, self.step, self._scalar, self._labels)

    def time_to(self, level: float | Sequence[float]) -> TimeTo:
        """Estimate how long after the last reading the signal will reach `level`, if nothing is refilled or reset.

        A level that the signal is moving away from, and does not keep coming back to, is not foreseen. This changes
        nothing. For several channels, `level` is one number or one for each.
        """
        return answers.time_to(self._engine, level, self._scalar)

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
    def health(self) -> Any:
        """The sensor's state after the last reading: a word, or one for each channel. See `Estimate.health`."""
        if self._engine is None:
            return "starting"
        states = self._engine.records["health"]["state"]
        return HEALTH[states.item()] if self._scalar else WORDS[states]

    @property
    def health_reason(self) -> Any:
        """A sentence that says why the sensor is in that state, or a list with one for each channel."""
        if self._engine is None:
            return MEANINGS["starting"]
        reasons = [explain(view.health) for view in self._engine.views]
        return reasons[0] if self._scalar else reasons

    @property
    def step(self) -> float | None:
        """The usual seconds between readings, or None while that is unknown."""
        return (float(self._engine.stream.clock.step) or None) if self._engine else None

    @property
    def suggested_timescale(self) -> int | None:
        """A `timescale` in samples to try, when most of a jittery signal is passing through; otherwise None."""
        if self._engine is None or self._options.timescale:
            return None
        if self._suggested[0] != self._engine.stream.readings:
            found = (_jitter(self._engine, c) for c in range(self._engine.channels))
            timescales = [jitter.timescale for jitter in found if jitter and jitter.is_visible]
            self._suggested = int(self._engine.stream.readings), min(timescales, default=None)
        return self._suggested[1]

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

    def _one_reading(self, value: Any, t: Any) -> Batch:
        given, times = as_readings(value), np.array([as_seconds(t)])
        if given.ndim > 1:
            raise ValueError(f"a reading is a number or one row of channels, not of shape {given.shape}: use filter")
        self._check_timed(times)
        return new_batch(self._as_rows(given[None]), times)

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

    def _run(self, batch: Batch, scalar: bool) -> None:
        engine, channels = self._engine, batch.values.shape[1]
        if engine is None or engine.channels != channels:
            engine = self._engine = Engine(self._options, channels)
            self._scalar = scalar and channels == 1
        if not np.isnan(batch.times).all():
            engine.expect_times()
        engine.run(batch)

    @staticmethod
    def _estimate(results: Any, scalar: bool) -> Estimate:
        if scalar:
            estimate = Estimate(*results.item())
            estimate.health = HEALTH[estimate.health]
            return estimate
        first = results[0, 0]
        return Estimate(**_columns(results[0]), duplicate=bool(first["duplicate"]), _held=bool(first["held"]))


def reconfigured(model: KalmanTakens, options: dict[str, Any]) -> KalmanTakens | None:
    """Return a copy with other settings that keeps all it has learned, or None if they differ too much for that."""
    copy = KalmanTakens(**options)
    if model._engine is not None:
        copy._engine, copy._scalar = with_settings(model._engine, copy._options), model._scalar
    return None if model._engine and not copy._engine else copy


def build_indexes(model: KalmanTakens) -> None:
    """Do now what a loaded filter would do at its first searches. No result changes."""
    if model._engine is not None:
        model._engine.searcher.build()


def _jitter(engine: Engine, c: int) -> Jitter | None:
    channel = engine.views[c]
    kalman, usual_step = channel.sensor.kalman, channel.mixer.stats.usual_step
    passed = channel.estimate.moved / usual_step if usual_step else 0.0
    return measure_jitter(engine.state.history.outcomes[c], kalman.embedding.entries, kalman.noise.R, passed)


def _as_record(values: Any, t: Any) -> tuple[Floats, Floats, Labels | None]:
    values, t, labels = from_frame(values, t)
    given = as_readings(values)
    if given.ndim not in (1, 2):
        raise ValueError(f"values must have the shape (readings,) or (readings, channels), not {given.shape}")
    return given, as_times(t, len(given)), labels


def _columns(results: Any) -> dict[str, Any]:
    return {name: results[name].copy() for name in (*FIELDS, "rate")} | {"health": WORDS[results["health"]]}
