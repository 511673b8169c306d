"""Recursive least squares with forgetting. Its covariance stays bounded, and one large error counts for little."""

from typing import Any

import numpy as np

from ..._jit import step
from .numbers import dot
from .records import Array, Record, array

ROBUST_LIMIT = 16.0  # squared deviations beyond which an error counts for less
PRECISION = 1e-11  # the least noise, relative to the inputs, that keeps the covariance positive in doubles
FORGET_EVERY = 16  # steps between discounts of the past; rarer is cheaper


class Rls(Record):
    size: int
    steps: int
    inputs: Array = array(1)
    weights: Array = array(1)
    gain: Array = array(1)  # of the last step
    prior: Array = array(1)  # each weight's variance before any data
    cov: Array = array((1, 1))


def sized(size: int) -> Any:
    """Declare a field as a model with up to `size` inputs."""
    kinds = {name: Rls.dtype[name] for name in Rls.dtype.names or ()}
    return np.dtype([(name, kind.base, (size,) * kind.ndim) for name, kind in kinds.items()], align=True)


@step
def estimate(model: Rls) -> float:
    return dot(model.weights, model.inputs, model.size)


@step
def learn(model: Rls, error: float, variance: float, memory: float) -> None:
    """Correct the weights by the `error` of their estimate, whose noise has the given variance."""
    cov, prior = model.cov[:], model.prior[:]
    _correct(model.size, model.inputs[:], model.weights[:], model.gain[:], cov, prior, error, variance)
    model.steps += 1
    if model.steps % FORGET_EVERY == 0:
        _forget(model.size, cov, prior, 1.0 + 0.5 * FORGET_EVERY / memory)


# These two take slices, whose length is no part of their type, so that they are compiled once for models of all sizes.
@step
def _correct(
    size: int, inputs: Array, weights: Array, gain: Array, cov: Array, prior: Array, error: float, variance: float
) -> None:
    spread = power = 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += cov[i, j] * inputs[j]
        gain[i] = total
        spread += total * inputs[i]
        power += prior[i] * inputs[i] * inputs[i]
    if not spread >= 0.0:  # rounding has broken the covariance
        for i in range(size):
            gain[i] = 0.0
            for j in range(size):
                cov[i, j] = prior[i] if i == j else 0.0
        return
    share = 1.0 / (spread + max(variance, error * error / ROBUST_LIMIT, PRECISION * power))
    for i in range(size):
        scaled = gain[i] * share
        for j in range(size):
            cov[i, j] -= scaled * gain[j]
    for i in range(size):
        gain[i] *= share
        weights[i] += gain[i] * error


@step
def _forget(size: int, cov: Array, prior: Array, growth: float) -> None:
    """A weight that is already as uncertain as its prior forgets no further, so its variance is bounded."""
    for i in range(size):
        grown = growth if cov[i, i] < prior[i] else 1.0
        for j in range(size):
            cov[i, j] *= grown
            cov[j, i] *= grown
        for j in range(i):
            cov[i, j] = cov[j, i] = 0.5 * (cov[i, j] + cov[j, i])


@step
def loosen(model: Rls, share: float) -> None:
    """Give back a share of the prior's uncertainty, so that the weights can move to a new regime."""
    for i in range(model.size):
        model.cov[i, i] += share * max(model.prior[i] - model.cov[i, i], 0.0)


def begin(model: Rls, prior: list[float]) -> None:
    """Set up a model with one input for each prior variance."""
    size = model.size = len(prior)
    model.prior[:size] = prior
    model.cov[:size, :size] = np.diag(prior)
