"""Kalman-Takens with the parts exposed that `ClassicKalmanTakens` fixes: the analogs' noise, the start and Q's fit.

It reads one channel, so H picks the first entry of the state. Its analogs come from another run of the system, so it
needs no lock-out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import cKDTree

from demos.systems import Floats

DIM, NEIGHBORS, TAU, SETTLING, DAMPING = 3, 20, 2000, 20, 1e-3  # those of `ClassicKalmanTakens()`
H = np.eye(DIM)[0]


class LagOne(NamedTuple):
    """The terms of the equation for Q: slopes · (propagated + Q) Hᵀ = product + slopes · carried."""

    slopes: Floats  # H F
    product: float  # this innovation times the one before
    carried: Floats  # K ε ε, of the step before
    propagated: Floats  # F P Fᵀ, of the step before

    @property
    def inverse(self) -> Floats:
        """(H F)⁺, damped."""
        return self.slopes / (self.slopes @ self.slopes + DAMPING)

    @property
    def C(self) -> float:
        """What H F Q Hᵀ should equal."""
        return self.product + self.slopes @ (self.carried - self.propagated[0])


def least_norm(terms: LagOne, Q: Floats) -> Floats:
    """The library's Qᵉ."""
    return np.outer(terms.inverse * terms.C, H)


def papers_order(terms: LagOne, Q: Floats) -> Floats:
    """Invert first, and subtract F P Fᵀ afterwards."""
    return np.outer(terms.inverse * terms.product + terms.carried, H) - terms.propagated


def newest_only(terms: LagOne, Q: Floats) -> Floats:
    """Move the variance of the newest entry until the equation holds on average."""
    return Q + (terms.C - terms.slopes @ Q[0]) * np.outer(H, H)


def clipped(values: Floats) -> Floats:
    """Eigenvalues with the negative ones set to zero."""
    return np.maximum(values, 0)


class Variant(NamedTuple):
    """One way to run the filter. The defaults are the library's, but for the start, which is the true R."""

    analog_noise: tuple[float, float] = (20.0, 20.0)  # variances, in the searched vectors and in their successors
    fit: Callable[[LagOne, Floats], Floats] = least_norm
    repair: Callable[[Floats], Floats] = clipped  # makes Q's eigenvalues positive
    start: float = 20.0  # of R and P. Q starts at a quarter of it


class AnalogModel:
    """The mean of what followed the nearest delay vectors. One copy of a record is searched, and another averaged."""

    def __init__(self, searched: Floats, averaged: Floats) -> None:
        self._tree, self._following = cKDTree(delay_vectors(searched)), averaged[DIM:]

    def __call__(self, vectors: Floats) -> Floats:
        """Forecast the sample after each vector."""
        return self._following[self._tree.query(vectors, NEIGHBORS)[1]].mean(axis=1)


def delay_vectors(record: Floats) -> Floats:
    """Those that have a successor, with the newest sample first."""
    return sliding_window_view(record[:-1], DIM)[:, ::-1]


def run_variant(variant: Variant, model: AnalogModel, readings: Floats) -> Floats:
    """Return the estimate, the innovation and R at each reading, shape (3, readings)."""
    x, R = np.full(DIM, readings[0]), variant.start
    P, running_Q = R * np.eye(DIM), R / 4 * np.eye(DIM)
    out, earlier = np.empty((3, len(readings))), []
    for k, y in enumerate(readings):
        (spreads, sizes), (axes, directions) = np.linalg.eigh([DIM * P, (running_Q + running_Q.T) / 2])
        Q, root = (directions * variant.repair(sizes)) @ directions.T, (axes * np.sqrt(clipped(spreads))) @ axes.T
        members = x + np.vstack([root, -root])
        advanced = np.column_stack([model(members), members[:, :-1]])
        F = np.linalg.lstsq(root, (advanced[:DIM] - advanced[DIM:]) / 2)[0].T
        propagated, x = F @ P @ F.T, advanced.mean(axis=0)
        prior = (advanced - x).T @ (advanced - x) / len(members) + Q
        K, innovation = prior[0] / (prior[0, 0] + max(R, 0)), y - x[0]
        x, P = x + K * innovation, prior - np.outer(K, prior[0])
        if k >= SETTLING:
            terms = LagOne(F[0], innovation * out[1, k - 1], *earlier)
            running_Q = running_Q + (variant.fit(terms, Q) - running_Q) / (2 * TAU)
            R += (innovation**2 - prior[0, 0] - R) / TAU
        out[:, k], earlier = (x[0], innovation, R), [K * innovation**2, propagated]
    return out
