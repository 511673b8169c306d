"""Joins the predictors into one learned prediction, and learns its variance about the signal: Q + F P F'."""

import math

from ..._jit import step
from ..base import rls
from ..base.numbers import clip
from ..base.records import Array, Record, array
from ..base.rls import Rls
from ..memory.delay import Delay
from ..memory.history import WIDTH
from .analogs import VIEWS
from .models import FIRST_WEIGHTS, MODELS, add_model_slopes
from .predictors import Predictors

MEAN_MEMORY = 3000.0  # readings over which the predictors' weights are learned
SPREAD_MEMORY = 3000.0
FAST_MEMORY, MEDIUM_MEMORY, SLOW_MEMORY = 5.0, 40.0, 1000.0  # moving averages of the squared error
LOCAL_SHRINKAGE = 10.0  # neighbours' worth of belief in the slow average
LEAST_SPREAD = 1e-4  # of R
LARGEST_SQUARE, SQUARE_VARIANCE = 12.0, 3.0  # a squared error over S: the most that it counts for, and its variance
LEAST_LOG_WEIGHT, MOST_LOG_WEIGHT = -7.0, 1.0
LARGEST_EXCESS = 100.0  # usual ones: a step of a thousand deviations must not inflate Q long after
MODEL_VARIANCE = 0.1  # of each model's first weight

# What the prediction adds to the calm trend bank's: each input's prior weight and that weight's variance.
_MEAN_TERMS = {
    "lively trends": (0.5, 0.1),
    "near view": (0.1, 0.1),
    "far view": (0.1, 0.1),
    "near neighbours": (0.2, 0.1),
    "far neighbours": (0.2, 0.1),
    "slope times lateness": (0.0, 0.3),
} | {name: (weight, MODEL_VARIANCE) for name, weight in FIRST_WEIGHTS.items()}
_LIVELY, _GLOBAL, _LOCAL, _LATENESS, _MODELS = 0, 1, 3, 5, 6

# The variance is a sum of these, with positive weights whose logarithms are learned.
_SPREAD_TERMS = {
    "near neighbours' errors": 0.15,
    "far neighbours' errors": 0.15,
    "fast errors": 0.05,
    "medium errors": 0.1,
    "slow errors": 0.15,
    "lively trends": 0.1,
    "carried": 0.2,
    "disagreement": 0.1,
    "movement": 0.02,
}
_FAST, _MEDIUM, _SLOW, _TRENDS, _CARRIED, _DISAGREEMENT, _MOVEMENT = range(VIEWS, len(_SPREAD_TERMS))
_SPREADS = len(_SPREAD_TERMS)


class Ensemble(Record):
    mean: float
    P: float
    means: Rls = rls.sized(len(_MEAN_TERMS))
    spreads: Rls = rls.sized(_SPREADS)
    fast: float  # moving averages of the squared error less R
    medium: float
    slow: float
    steps: float
    shares: Array = array(MODELS)  # of the models in the slopes


@step
def join_means(joined: Ensemble, own: Predictors, lateness: float) -> None:
    inputs, base = joined.means.inputs, own.calm.mean
    inputs[_LIVELY], inputs[_LATENESS] = own.lively.mean - base, own.lively.slope * lateness
    for v in range(VIEWS):
        inputs[_GLOBAL + v], inputs[_LOCAL + v] = own.views[v].mean - base, own.views[v].correction
    for m in range(MODELS):
        inputs[_MODELS + m] = own.model_means[m] - base
    joined.mean = base + rls.estimate(joined.means)


@step
def join_slopes(joined: Ensemble, own: Predictors, slopes: Array) -> None:
    """Write how the prediction depends on each column of the delay vector."""
    for m in range(MODELS):
        joined.shares[m] = clip(joined.means.weights[_MODELS + m], 0.0, 1.0)
    for column in range(WIDTH):
        slopes[column] = 0.0
    add_model_slopes(own.models, joined.shares, slopes)
    left = 1.0
    for m in range(MODELS):
        left -= joined.shares[m]
    for v in range(VIEWS):
        view = own.views[v]
        local = clip(joined.means.weights[_LOCAL + v], 0.0, 1.0) if view.support else 0.0
        for column in range(WIDTH):
            slopes[column] += max(left, 0.0) / VIEWS * view.model.weights[column] + local * view.slopes[column]


@step
def join_spreads(joined: Ensemble, own: Predictors, state: Delay, R: float) -> None:
    terms = joined.spreads.inputs
    terms[_DISAGREEMENT] = (own.models.linear.mean - joined.mean) ** 2
    for v in range(VIEWS):
        view = own.views[v]
        terms[v] = joined.slow + (view.excess - joined.slow) * view.support / (view.support + LOCAL_SHRINKAGE)
        terms[_DISAGREEMENT] += (view.mean + view.correction - joined.mean) ** 2
    terms[_FAST], terms[_MEDIUM], terms[_SLOW] = joined.fast, joined.medium, joined.slow
    terms[_TRENDS], terms[_CARRIED], terms[_MOVEMENT] = own.lively.P, state.carried, (joined.mean - state.x[0]) ** 2
    joined.P = LEAST_SPREAD * R
    for i in range(_SPREADS):
        terms[i] = max(terms[i], 0.0) * math.exp(joined.spreads.weights[i])
        joined.P += terms[i]


@step
def recalled(joined: Ensemble) -> float:
    """Return the neighbours' part in the prediction."""
    total = 0.0
    for v in range(VIEWS):
        total += joined.means.weights[_LOCAL + v] * joined.means.inputs[_LOCAL + v]
    return total


@step
def learn_ensemble(joined: Ensemble, error: float, R: float, regular: bool) -> None:
    """Learn from a reading. After a missed one the error is larger than usual, and says little about Q."""
    S = joined.P + R
    rls.learn(joined.means, error, S, MEAN_MEMORY)
    if not regular:
        return
    # One step of Fisher scoring on the likelihood: the squared error over S has mean 1 and variance 2.
    for i in range(_SPREADS):
        joined.spreads.inputs[i] /= S
    rls.learn(joined.spreads, min(error * error / S, LARGEST_SQUARE) - 1.0, SQUARE_VARIANCE, SPREAD_MEMORY)
    for i in range(_SPREADS):
        joined.spreads.weights[i] = clip(joined.spreads.weights[i], LEAST_LOG_WEIGHT, MOST_LOG_WEIGHT)


@step
def track_errors(joined: Ensemble, error: float, R: float) -> None:
    excess = error * error - R
    joined.steps += 1.0
    joined.fast += (excess - joined.fast) / min(joined.steps, FAST_MEMORY)
    excess = min(excess, LARGEST_EXCESS * (max(joined.medium, joined.slow, 0.0) + R))
    joined.medium += (excess - joined.medium) / min(joined.steps, MEDIUM_MEMORY)
    joined.slow += (excess - joined.slow) / min(joined.steps, SLOW_MEMORY)


def begin(joined: Ensemble) -> None:
    rls.begin(joined.means, [variance for _, variance in _MEAN_TERMS.values()])
    joined.means.weights = [weight for weight, _ in _MEAN_TERMS.values()]
    rls.begin(joined.spreads, [1.0] * _SPREADS)
    joined.spreads.weights = [math.log(weight) for weight in _SPREAD_TERMS.values()]
