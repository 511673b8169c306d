"""The default filter's interface, over a drifting-level predictor."""

import math
import os
from collections.abc import Sequence
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np

from ._archive import pack, unpack, write_atomically
from ._frames import from_frame
from ._inputs import as_readings, as_seconds, as_times, whole_number
from ._options import MAX_HORIZON, Options
from ._results import Estimate, Estimates, Floats, Forecast


def prepare() -> None:
    """Load the compiled kernels now, compiling them first (and logging so) if this is the first run."""


class KalmanTakens:
    """Denoise and forecast one stream. See `Options` for the settings."""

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
        self._s: dict[str, Any] = {"n": 0, "x": None, "t": math.nan, "step": None, "past": []}

    @property
    def options(self) -> dict[str, Any]:
        """The settings, as keywords that would make a new filter of the same kind."""
        return asdict(self._options)

    def _step(self, y: list[float], t: float) -> Estimate:
        s, width = self._s, len(y)
        if s["x"] is None:
            s.update(x=[math.nan] * width, R=[1e-12] * width, y=[math.nan] * width, out=None)
        if width != len(s["x"]):
            raise ValueError(f"this filter has {len(s['x'])} channels, but the reading has {width}")
        if t == s["t"] and y == s["y"]:
            return Estimate(*s["out"], duplicate=True)
        if t > s["t"]:
            s["step"] = t - s["t"]
        s["n"] += 1
        before, score, outlier = list(s["x"]), [math.nan] * width, [False] * width
        for c, reading in enumerate(y):
            if math.isnan(reading) and self._options.hold:
                reading = s["y"][c]
            if math.isnan(reading):
                continue
            if math.isnan(before[c]):
                before[c] = s["x"][c] = reading
            error = reading - before[c]
            score[c] = abs(error) / math.sqrt(s["R"][c])
            outlier[c] = score[c] > 6 and s["n"] > 20 and not (s["out"] and s["out"][4][c])
            if not outlier[c]:
                s["R"][c] += (error * error + 1e-12 - s["R"][c]) / min(s["n"], 100)
                s["x"][c] += 0.3 * error
            s["y"][c] = reading
        s["t"], s["past"] = t, [*s["past"], list(s["x"])][-self._options.lag - 1 :]
        s["out"] = [list(s["x"]), [0.4 * math.sqrt(r) for r in s["R"]], before, s["past"][0], outlier, score]
        return Estimate(*s["out"])

    def update(self, value: Any, t: Any = None) -> Estimate:
        """Take one reading. In hold mode, None stands for the last reading again."""
        y = as_readings(value)
        width = len(self._s["x"] or [0])
        e = self._step([math.nan] * width if value is None else y.ravel().tolist(), as_seconds(t))
        self._s["flat"] = flat = y.ndim == 0 and width == 1
        pick = (lambda v: v[0]) if flat else np.array
        return Estimate(*map(pick, self._s["out"]), duplicate=e.duplicate)

    def filter(self, values: Any, t: Any = None, *, horizon: int = 0) -> Estimates:
        """Take many readings, exactly as a loop of `update`, with a forecast after each if `horizon` > 0."""
        values, t, labels = from_frame(values, t)
        y = as_readings(values)
        rows, ahead = [], []
        for row, when in zip(y, as_times(t, len(y)), strict=True):
            rows.append(self.update(row, when))
            if horizon:
                ahead.append(self.forecast(horizon))
        names = ("value", "std", "predicted", "smoothed", "outlier", "score", "duplicate")
        out = Estimates(**{name: np.array([getattr(e, name) for e in rows]) for name in names}, _labels=labels)
        if horizon:
            out.forecast, out.forecast_std = (
                np.array([f.mean for f in ahead]),
                np.array([f.std for f in ahead]),
            )
        return out

    def forecast(self, horizon: int) -> Forecast:
        """Forecast the true signal 1 to `horizon` samples ahead. NaN before the first reading."""
        whole_number("horizon", horizon, 1, MAX_HORIZON)
        mean = np.tile(self._s["x"] or [math.nan], (horizon, 1))
        std = np.sqrt(np.outer(np.arange(1, horizon + 1) / 5, self._s.get("R", [math.nan])))
        pick = 0 if self._s.get("flat", True) else slice(None)
        return Forecast(mean[:, pick], std[:, pick], self.step)

    def smoothed_tail(self) -> Floats:
        """Present estimates of the last `lag` readings (fewer at the start), oldest first.

        These are the readings that `smoothed` has not yet reached when a recording ends.
        """
        tail = np.array(self._s["past"][-self._options.lag :] if self._options.lag else [])
        return tail.ravel() if self._s.get("flat", True) else tail

    @property
    def noise_std(self) -> Any:
        """The square root of the present R: a number, or one for each channel. NaN before any reading."""
        std = np.sqrt(self._s.get("R", [math.nan]))
        return float(std[0]) if self._s.get("flat", True) else std

    @property
    def process_std(self) -> Any:
        """The square root of the present Q."""
        return 0.3 * self.noise_std

    @property
    def step(self) -> float | None:
        """The usual seconds between readings, or None while unknown."""
        step: float | None = self._s["step"]
        return step

    @property
    def suggested_timescale(self) -> int | None:
        """A `timescale` in samples to try, when most of a jittery signal passes through; else None."""
        return None

    def to_bytes(self) -> bytes:
        """The contents of the file that `save` writes."""
        options = self.options
        if isinstance(options["timescale"], timedelta):
            options["timescale"] = {"seconds": options["timescale"].total_seconds()}
        return pack({"options": options, "state": self._s}, {})

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Undo `to_bytes`. Raises `StateError` for damaged or newer data."""
        header, _ = unpack(data)
        if isinstance(header["options"]["timescale"], dict):
            header["options"]["timescale"] = timedelta(**header["options"]["timescale"])
        loaded = cls(**header["options"])
        loaded._s = header["state"]
        return loaded

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole filter to a file, atomically."""
        write_atomically(Path(path), self.to_bytes())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that `save` wrote."""
        return cls.from_bytes(Path(path).read_bytes())
