"""The unscented filter for a system whose equations are known."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._inputs import whole_number
from .._results import Estimates, Floats
from ._base import EnsembleFilter, Row
from ._ensemble import draw, mean_and_std, predict, regression
from ._settings import covariance, finite_array, sized
from ._units import Units

START_Q = 0.05  # times the first guess of R, as the readings see it. A high start passes noise, a low one loses track
MAX_DIM = 1000

Model = Callable[[Floats], Any]


@dataclass(slots=True, kw_only=True)
class StateEstimates(Estimates):
    """`Estimates` with the whole state after each reading and its standard deviation, shape (readings, dim)."""

    state: Floats
    state_std: Floats


class UnscentedFilter(EnsembleFilter):
    """Filter the readings y = g(x) + v of a system x' = f(x) + w, and estimate its whole state x.

    `value`, `std` and forecasts are those of g(x). Unless both Q and R are given, the first 20 readings set the
    scale; they pass through with a NaN `std` and state. No reading is set aside as an outlier.

    Parameters
    ----------
    f
        Takes one state of shape (dim,), and returns the state one sample later.
    g
        Takes one state, and returns what a perfect sensor would read: a number, or one for each channel.
    dim
        The size of the state.
    Q, R
        A fixed covariance of w or v: a variance, a list of them or a matrix. None estimates it. With fewer
        channels than `dim`, the estimate of Q is a multiple of the identity.
    x0, P0
        The state one sample before the first reading (zero by default) and its covariance. That is the identity
        by default when Q and R are given, and otherwise follows the scale of the first readings.
    tau
        The samples over which the estimate of R is averaged. Q takes twice as many.

    Examples
    --------
    A velocity, from positions alone:

    >>> tracker = UnscentedFilter(lambda x: [x[0] + x[1], x[1]], lambda x: x[0], 2, Q=0.001, R=0.1)
    >>> tracker.filter([3.0 * k for k in range(50)]).state[-1].round(1).tolist()
    [147.0, 3.0]
    """

    def __init__(
        self,
        f: Model,
        g: Model,
        dim: int,
        *,
        Q: Any = None,
        R: Any = None,
        x0: Any = None,
        P0: Any = None,
        tau: int = 2000,
    ) -> None:
        super().__init__(Q, R, tau)
        if not (callable(f) and callable(g)):
            raise TypeError(f"f and g must be functions of one state, not {f!r} and {g!r}")
        self._model, self._sensor, self._dim = f, g, whole_number("dim", dim, 1, MAX_DIM)
        self._x0 = np.zeros(dim) if x0 is None else np.atleast_1d(finite_array("x0", x0))
        if self._x0.shape != (dim,):
            raise ValueError(f"x0 must hold dim = {dim} numbers, but has shape {self._x0.shape}")
        P0 = covariance("P0", P0)
        self._P0 = None if P0 is None else sized("P0", P0, dim)
        if self._fixed_Q is not None:
            self._fixed_Q = sized("Q", self._fixed_Q, dim)
        self._channels = int(np.size(g(self._x0.copy())))
        if not self._channels:
            raise ValueError("g must return at least one number")
        self._flat = self._channels == 1
        self._check_channels(self._channels)
        self._trail: list[Floats] | None = None  # the states during a call of `filter`
        if self._fixed_Q is not None and self._fixed_R is not None:
            noise = np.sqrt(sized("R", self._fixed_R, self._channels).diagonal())
            units = Units(np.zeros(self._channels), np.where(noise > 0, noise, noise.max() or 1.0))
            belief = draw(self._x0, np.eye(dim) if self._P0 is None else self._P0)
            self._begin(units, belief, self._fixed_Q, isotropic=True)

    @property
    def x(self) -> Floats:
        """The present state, shape (dim,). NaN during the warm-up, as are `P` and `Q`."""
        return np.full(self._dim, np.nan) if self._units is None else self._belief.x.copy()

    @property
    def P(self) -> Floats:
        """The covariance of `x`."""
        return np.full((self._dim,) * 2, np.nan) if self._units is None else self._belief.P.copy()

    @property
    def Q(self) -> Floats:
        """The covariance of the dynamical noise, shape (dim, dim)."""
        return np.full((self._dim,) * 2, np.nan) if self._units is None else self._noise.Q.copy()

    def filter(self, values: Any, t: Any = None, *, horizon: int = 0) -> StateEstimates:
        """Take many readings, exactly as a loop of `update`. The result also has `state` and `state_std`."""
        trail: list[Floats] = []
        self._trail = trail
        try:
            out = super().filter(values, t, horizon=horizon)
        finally:
            self._trail = None
        state, state_std = np.reshape(trail, (-1, 2, self._dim)).transpose(1, 0, 2)
        shared = {field.name: getattr(out, field.name) for field in fields(out)}
        return StateEstimates(**shared, state=state, state_std=state_std)

    def _take(self, y: Floats) -> Row:
        row = super()._take(y)
        if self._trail is not None:
            self._trail.append(np.array([self.x, np.sqrt(self.P.diagonal())]))
        return row

    def _start(self, readings: Floats, units: Units) -> None:
        # The state has units of its own. The slope of g tells how far it must move to shift a reading by its noise.
        identity = np.eye(self._dim)
        probe = draw(self._x0, identity if self._P0 is None else self._P0)
        seen = units.inward(_apply("g", self._sensor, probe.members, self._channels))
        variance = 1 / (np.sum(regression(probe, seen) ** 2) / self._channels or 1.0)
        distance = np.nanmean((readings - seen.mean(axis=0)) ** 2)
        P = distance * variance * identity if self._P0 is None else self._P0
        Q = START_Q * variance * identity if self._fixed_Q is None else self._fixed_Q
        self._begin(units, draw(self._x0, P), Q, isotropic=self._channels < self._dim)

    def _f(self, members: Floats) -> Floats:
        return _apply("f", self._model, members, self._dim)

    def _g(self, members: Floats) -> Floats:
        assert self._units is not None
        return self._units.inward(_apply("g", self._sensor, members, self._channels))

    def _record(self, y: Floats, value: Floats) -> None:
        """The model needs no history."""

    def _look_ahead(self, horizon: int) -> tuple[Floats, Floats]:
        belief, ahead = self._belief, np.empty((2, horizon, self._channels))
        for k in range(horizon):
            belief = predict(self._f(belief.members), self._noise.Q)
            ahead[:, k] = mean_and_std(self._g(belief.members))
        return ahead[0], ahead[1]


def _apply(name: str, function: Model, members: Floats, size: int) -> Floats:
    """Call a user's function on each member. It may change its argument, or reuse its result's array."""
    images = np.empty((len(members), size))
    for i, member in enumerate(members.copy()):
        image = np.asarray(function(member), np.float64)
        if image.size != size:
            raise ValueError(f"{name} must return {size} number(s), but returned shape {image.shape}")
        images[i] = image.ravel()
    if not np.isfinite(images).all():
        member = members[np.isfinite(images).all(axis=1).argmin()]
        raise ValueError(
            f"{name} returned no finite result for the state {member}: "
            "check the model, or keep the filter near valid states with x0, P0 and Q"
        )
    return images
