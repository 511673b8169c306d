"""The Kalman-Takens filter as published: the unscented filter with an analog forecast for its model."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._frames import from_frame
from .._inputs import as_readings, as_times, whole_number
from .._results import Estimates, Floats
from ._analogs import Analogs, shifted
from ._base import EnsembleFilter, outward
from ._ensemble import draw, no_linearization
from ._index import one_thread
from ._record import Search, Walk, filter_pass
from ._settings import sized
from ._units import Units, measure_units

START_Q = 0.25  # times the first guess of R. Q moves slowly: a low start lags the signal, a high one passes noise
LEAST_CHOICE = 5  # candidates for each neighbour before analogs are trusted: with fewer they give the overall mean
MAX_DELAYS, MAX_NEIGHBORS, MAX_SAMPLES, MAX_PASSES = 64, 2000, 10**9, 100
WEIGHTS = ("uniform", "distance")
ANALOGS = ("readings", "states")
STATE_PASSES = 4  # the first has no states to search; more than four cost time, and no longer lower the error


class ClassicKalmanTakens(EnsembleFilter):
    """The model-free filter of Hamilton, Berry and Sauer. For everyday use, `KalmanTakens` is more accurate.

    The first 20 readings set the scale, and pass through with a NaN `std`. No reading is set aside as an outlier.

    Parameters
    ----------
    delays
        The papers' d. The state is the newest sample and the d before it, each with all of its channels.
    neighbors
        How many analogs are averaged.
    weights
        "uniform", or "distance" for exp(-distance / half the mean distance).
    analogs
        What is searched. "readings" is the papers' noisy delay vectors, with which the estimate of R is too low.
        "states" is the filter's own earlier states, each with the reading that followed, and removes most of that bias.
        Online, it follows a drift into new values less well.
    lockout
        The width in samples of the stretch, centred on the present, that supplies no analogs.
    window
        How many of the latest samples supply analogs to `update`, `filter` and `forecast`. None keeps them all.
    exact
        Compare with every delay vector, not just with those in the nearest cells of the index. Slower.
    Q, R
        A fixed covariance of the dynamical or the sensor noise: a variance, a list of them or a matrix.
        None estimates it.
    tau
        The samples over which the estimate of R is averaged. Q takes twice as many.

    Examples
    --------
    >>> import numpy as np
    >>> truth = np.sin(np.arange(3000) / 3)
    >>> readings = np.random.default_rng(0).normal(truth, 0.5)
    >>> denoised = ClassicKalmanTakens(delays=6).filter_record(readings).value
    >>> bool(np.std(denoised - truth) < 0.3)
    True
    """

    _GROWING = ("_history", "_filtered")
    _history: Analogs  # stands in for the model
    _filtered: Analogs  # serves forecasts
    _by_state = False  # for pickles that lack it

    def __init__(
        self,
        *,
        delays: int = 2,
        neighbors: int = 20,
        weights: str = "uniform",
        analogs: str = "readings",
        lockout: int = 600,
        window: int | None = None,
        exact: bool = False,
        Q: Any = None,
        R: Any = None,
        tau: int = 2000,
    ) -> None:
        super().__init__(Q, R, tau)
        self._delays = whole_number("delays", delays, 0, MAX_DELAYS)
        neighbors = whole_number("neighbors", neighbors, 1, MAX_NEIGHBORS)
        if weights not in WEIGHTS:
            raise ValueError(f"weights must be one of {WEIGHTS}, not {weights!r}")
        if analogs not in ANALOGS:
            raise ValueError(f"analogs must be one of {ANALOGS}, not {analogs!r}")
        if not isinstance(exact, bool | np.bool_):
            raise TypeError(f"exact must be True or False, not {exact!r}")
        self._exact, self._by_state = bool(exact), analogs == "states"
        self._search = Search(neighbors, weights == "distance", whole_number("lockout", lockout, 0, MAX_SAMPLES) // 2)
        self._window = None if window is None else whole_number("window", window, 1, MAX_SAMPLES)
        least = self._search.reach + self._delays + 1 + LEAST_CHOICE * neighbors
        if self._window is not None and self._window < least:
            raise ValueError(f"a window of {window} leaves too few analogs: use {least} or more, or a shorter lockout")

    @property
    def Q(self) -> Floats:
        """The covariance of the dynamical noise, one row for each entry of the state. NaN during the warm-up."""
        if self._units is None:
            return np.full((self._dim(self._channels or 1),) * 2, np.nan)
        return self._noise.Q * self._state_variance(self._units)

    def filter_record(self, values: Any, t: Any = None, *, passes: int | None = None) -> Estimates:
        """Filter a whole record as the papers do, with analogs from its future as well as its past.

        Each further pass filters the same readings again, with analogs from the result of the pass before.
        There is one pass by default, or four with `analogs="states"`, since the first can only search the readings.
        The filter forgets what it held, and is left at the end of the record, ready to forecast or go on.
        """
        if passes is None:
            passes = STATE_PASSES if self._by_state else 1
        whole_number("passes", passes, 1, MAX_PASSES)
        values, t, labels = from_frame(values, t)
        with self._all_or_nothing():
            self._channels, self._time, self._interval = 0, np.nan, np.nan
            table = self._table(as_readings(values))
            for time in as_times(t, len(table)).tolist():
                self._tick(time)
            units = measure_units(table)
            if units is None:
                raise ValueError("the record has no variation to filter: it is constant, missing or too short")
            readings = source = units.checked(table)
            self._start(readings, units)
            first_belief, history = self._belief, self._analogs(readings)
            for _ in range(passes):
                self._history = history
                walk = Walk(first_belief, self._noise, no_linearization())
                rows, states, (self._belief, self._noise, self._before) = filter_pass(
                    readings, source, self._history.index(), walk, self._adaptation, self._search
                )
                if self._by_state:
                    self._history = history = self._state_analogs(readings, states)
                else:
                    source, history = rows.value, self._analogs(rows.value)
            self._filtered, self._steps = self._analogs(rows.value), len(readings)
        return self._estimates(outward(rows, units), labels)

    def _dim(self, channels: int) -> int:
        return channels * (self._delays + 1)

    def _state_variance(self, units: Units) -> Floats:
        scale = np.tile(units.scale, self._delays + 1)
        return np.outer(scale, scale)

    def _analogs(self, record: Floats) -> Analogs:
        return Analogs(record, self._delays, self._exact)

    def _state_analogs(self, readings: Floats, states: Floats) -> Analogs:
        return Analogs(np.hstack([readings, states]), self._delays, self._exact, states=True)

    def _check_channels(self, channels: int) -> None:
        super()._check_channels(channels)
        if self._fixed_Q is not None:
            sized("Q", self._fixed_Q, self._dim(channels))

    def _start(self, readings: Floats, units: Units) -> None:
        dim = self._dim(self._channels)
        Q = START_Q * np.eye(dim)
        if self._fixed_Q is not None:
            Q = sized("Q", self._fixed_Q, dim) / self._state_variance(units)
        first = np.nan_to_num(readings[np.isnan(readings).argmin(axis=0), range(self._channels)])
        self._begin(units, draw(np.tile(first, self._delays + 1), np.eye(dim)), Q, isotropic=False)
        self._history, self._filtered = self._analogs(readings[:0]), self._analogs(readings[:0])
        if self._by_state:
            self._history = self._state_analogs(readings[:0], np.empty((0, dim)))

    def _f(self, members: Floats) -> Floats:
        """Shift each delay vector, and put in front the mean of what followed its neighbours."""
        found = self._from_past(self._history, members, 1)
        return shifted(members, self._g(members) if found is None else found[0][:, 0])

    def _g(self, members: Floats) -> Floats:
        return members[:, : self._channels].copy()

    def _from_past(self, analogs: Analogs, states: Floats, horizon: int) -> tuple[Floats, Floats] | None:
        neighbors, weighted, reach = self._search
        start = max(len(analogs) - (self._window or len(analogs)), 0) + self._delays
        among = range(start, len(analogs) - max(reach + 1, horizon))
        if len(among) < LEAST_CHOICE * neighbors:
            return None
        return analogs.futures(states, neighbors, weighted, horizon, among)

    def _record(self, y: Floats, value: Floats) -> None:
        self._history.append(np.concatenate([y, self._belief.x]) if self._by_state else y, self._window)
        self._filtered.append(value, self._window)

    def _look_ahead(self, horizon: int) -> tuple[Floats, Floats]:
        x, P = self._belief.x, self._belief.P
        with one_thread():
            found = self._from_past(self._filtered, x[None], horizon)
        if found is None:  # no analogs yet, so the signal is taken for a random walk
            mean = np.tile(x[: self._channels], (horizon, 1))
            variance = np.outer(np.arange(1, horizon + 1), self._noise.Q.diagonal()[: self._channels])
        else:
            mean, variance = found[0][0], found[1][0]
        # The neighbours' futures are estimates too, and lie about as far from the truth as the present one.
        return mean, np.sqrt(variance + P.diagonal()[: self._channels])

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """Every call that takes readings comes through here, so FAISS is pinned once for all its searches."""
        with one_thread(), super()._all_or_nothing():
            yield
