"""Berry and Sauer's running estimate of Q and R, from innovations at lags zero and one (Tellus A, 2013)."""

import math
from typing import NamedTuple

import numpy as np

from .._jit import kernel
from .._results import Floats
from ._algebra import positive_power, product, pseudo_inverse
from ._ensemble import Linearization

SETTLING_STEPS = 20  # the first innovations tell of the start value, not of the noise
Q_MEMORY = 2  # Q is averaged this many times longer than R, as by the authors: its samples are the noisier
DAMPING = 1e-3  # bounds (H F)⁺ where the analogs are flat and F is nearly 0, and biases Q down by about this share


class Adaptation(NamedTuple):
    """How Q and R are to move."""

    Q_rate: float  # 1 / τ, or 0 to hold Q fixed
    R_rate: float
    isotropic: bool  # fit Q = qI, for when the readings cannot determine a whole matrix


class Noise(NamedTuple):
    """The covariances for the next step, and the averages behind them.

    The averages are never clipped, for that would bias them upwards.
    """

    Q: Floats
    R: Floats
    running_Q: Floats
    running_R: Floats
    leverage: float  # the denominator of the isotropic fit; NaN until its first sample


def initial_noise(Q: Floats, R: Floats) -> Noise:
    """Start the averages at Q and R."""
    return Noise(Q, R, Q, R, math.nan)


@kernel
def _lag_one(now: Linearization, before: Linearization, HF: Floats) -> Floats:
    """A sample of C in the equation H F Q Hᵀ = C, which is the papers' Qᵉ before H F and H are divided out."""
    carried = now.innovation + product(HF, product(before.K, before.innovation))
    return product(carried, before.innovation.T) - product(product(HF, before.propagated), before.H.T)


@kernel
def _full_fit(now: Linearization, before: Linearization, noise: Noise, rate: float) -> Floats:
    """Average the solutions of least norm, Qᵉ = (H F)⁺ C Hᵀ⁺.

    All of C goes through the pseudo-inverses. Taking F P Fᵀ off afterwards is the same when H is invertible, but
    otherwise leaves Q indefinite; clipping then inflates it, and R drains away over a long record.
    """
    HF = product(now.H, now.F)
    gram = product(HF, HF.T) + DAMPING * product(now.H, now.H.T)
    solved = product(product(HF.T, positive_power(gram, -1.0)), _lag_one(now, before, HF))
    return noise.running_Q + rate * (product(solved, pseudo_inverse(before.H).T) - noise.running_Q)


@kernel
def _isotropic_fit(now: Linearization, before: Linearization, noise: Noise, rate: float) -> tuple[Floats, float]:
    """Fit Q = qI. With A = H F Hᵀ, q is the ratio of the moving averages of ⟨A, C⟩ and ⟨A, A⟩."""
    HF = product(now.H, now.F)
    A = product(HF, before.H.T)
    square, q = (A * A).sum(), noise.running_Q[0, 0]
    leverage = square if math.isnan(noise.leverage) else noise.leverage + rate * (square - noise.leverage)
    if leverage > 0:
        q += rate * ((A * _lag_one(now, before, HF)).sum() - q * square) / leverage
    return q * np.eye(len(now.F)), leverage


@kernel
def adapt(noise: Noise, now: Linearization, before: Linearization, how: Adaptation, step: int) -> Noise:
    """Move Q and R towards what two successive steps say of them."""
    if step < SETTLING_STEPS or not (now.complete and before.complete):
        return noise
    Q, leverage = noise.running_Q, noise.leverage
    if how.Q_rate and how.isotropic:
        Q, leverage = _isotropic_fit(now, before, noise, how.Q_rate)
    elif how.Q_rate:
        Q = _full_fit(now, before, noise, how.Q_rate)
    sample_of_R = product(before.innovation, before.innovation.T) - before.explained
    R = noise.running_R + how.R_rate * (sample_of_R - noise.running_R)
    return Noise(positive_power(Q, 1.0), positive_power(R, 1.0), Q, R, leverage)
