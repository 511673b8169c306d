"""One step of the unscented filter. An ensemble has one member a row, and all members weigh the same."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._jit import kernel
from .._results import Floats
from ._algebra import decompose, positive_power, product, recompose, sandwich

EnsembleMap = Callable[[Floats], Floats]


class Belief(NamedTuple):
    """A Gaussian belief about the state, and the ensemble that stands for it."""

    x: Floats  # (dim,)
    P: Floats  # (dim, dim)
    P_inverse: Floats  # a pseudo-inverse, since an ensemble may lie flat
    members: Floats  # (2 dim, dim)


class Linearization(NamedTuple):
    """What a step leaves for the estimate of Q and R."""

    F: Floats  # (dim, dim): the regression that stands for f
    H: Floats  # (channels, dim): the same for g
    K: Floats  # (dim, channels): the gain
    innovation: Floats  # (channels, 1), with 0 for a missing reading
    propagated: Floats  # (dim, dim): F P Fᵀ, from the posterior of the step before
    explained: Floats  # (channels, channels): H P⁻ Hᵀ
    complete: bool  # whether every channel had a reading


class Step(NamedTuple):
    """The result of one reading."""

    posterior: Belief
    linearization: Linearization
    predicted: Floats  # (channels,)
    score: Floats  # (channels,)


def no_linearization() -> Linearization:
    """Stands for the step before the first."""
    nothing = np.empty((0, 0))
    return Linearization(nothing, nothing, nothing, nothing, nothing, nothing, complete=False)


def assimilate(belief: Belief, y: Floats, f: EnsembleMap, g: EnsembleMap, Q: Floats, R: Floats) -> Step:
    """Move `belief` on by one sample and condition it on the reading `y`."""
    advanced = f(belief.members)
    prior = predict(advanced, Q)
    return condition(belief, advanced, prior, g(prior.members), y, R)


@kernel
def draw(x: Floats, P: Floats) -> Belief:
    """Place members at x ± the columns of √(dim P), which gives them the mean x and the covariance P."""
    values, vectors = decompose(P)
    dim, root = len(x), recompose(values, vectors, 0.5)
    members = np.empty((2 * dim, dim))
    for i in range(dim):
        for j in range(dim):
            offset = math.sqrt(dim) * root[i, j]
            members[i, j], members[dim + i, j] = x[j] + offset, x[j] - offset
    # P is rebuilt too, so that rounding cannot leave it indefinite.
    return Belief(x, recompose(values, vectors, 1.0), recompose(values, vectors, -1.0), members)


@kernel
def _centred(members: Floats) -> tuple[Floats, Floats]:
    """The mean, and deviations scaled so that deviationsᵀ @ deviations is the covariance."""
    count, width = members.shape
    mean, deviations = np.zeros(width), np.empty((count, width))
    for j in range(width):
        for i in range(count):
            mean[j] += members[i, j] / count
        for i in range(count):
            deviations[i, j] = (members[i, j] - mean[j]) / math.sqrt(count)
    return mean, deviations


@kernel
def mean_and_std(members: Floats) -> tuple[Floats, Floats]:
    """Sum up each column of an ensemble."""
    mean, deviations = _centred(members)
    return mean, np.sqrt(np.diag(product(deviations.T, deviations)))


@kernel
def regression(before: Belief, after: Floats) -> Floats:
    """The matrix that best maps the deviations of one ensemble to those of its image."""
    return product(product(_centred(after)[1].T, _centred(before.members)[1]), before.P_inverse)


@kernel
def predict(advanced: Floats, Q: Floats) -> Belief:
    """The prior. Its ensemble is drawn afresh, so that g sees the effect of Q."""
    x, deviations = _centred(advanced)
    return draw(x, product(deviations.T, deviations) + Q)


@kernel
def _without_missing(y: Floats, predicted: Floats, Py: Floats) -> tuple[Floats, Floats]:
    """The innovation and the inverse of Py, over the channels that have a reading and zero elsewhere."""
    innovation, present = np.zeros((len(y), 1)), np.zeros(Py.shape)
    for i in range(len(y)):
        if not math.isnan(y[i]):
            innovation[i, 0], present[i, i] = y[i] - predicted[i], 1.0
    return innovation, sandwich(present, positive_power(sandwich(present, Py), -1.0))


@kernel
def condition(belief: Belief, advanced: Floats, prior: Belief, observed: Floats, y: Floats, R: Floats) -> Step:
    """The Kalman update. `advanced` is f of the members of `belief`, and `observed` is g of those of `prior`."""
    predicted, deviations = _centred(observed)
    Py = product(deviations.T, deviations) + R
    Pxy = product(_centred(prior.members)[1].T, deviations)
    innovation, precision = _without_missing(y, predicted, Py)
    K = product(Pxy, precision)
    posterior = draw(prior.x + product(K, innovation)[:, 0], prior.P - sandwich(K, Py))

    F, H = regression(belief, advanced), regression(prior, observed)
    complete = not math.isnan(y.sum())
    linearization = Linearization(F, H, K, innovation, sandwich(F, belief.P), sandwich(H, prior.P), complete)
    return Step(posterior, linearization, predicted, np.abs(y - predicted) / np.sqrt(np.diag(Py)))
