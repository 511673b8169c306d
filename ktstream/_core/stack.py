"""Joins the predictors into one learned prediction, and learns its variance about the signal: Q + F P F'."""

import math

from .._jit import step
from . import rls
from .analogs import FAR, NEAR, VIEWS
from .layout import REAL, Record, clip, record

MEAN_MEMORY = 3000.0  # readings over which the predictors' weights are learned
SPREAD_MEMORY = 3000.0
FAST_MEMORY, MEDIUM_MEMORY, SLOW_MEMORY = 5.0, 40.0, 1000.0  # moving averages of the squared error
LOCAL_SHRINKAGE = 10.0  # neighbours' worth of belief in the slow average

# What the prediction adds to the calm trend bank's: each input's prior weight and that weight's variance.
_MEAN_TERMS = {
    "lively trends": (0.5, 0.1),
    "linear": (0.1, 0.1),
    "near view": (0.1, 0.1),
    "far view": (0.1, 0.1),
    "near neighbours": (0.2, 0.1),
    "far neighbours": (0.2, 0.1),
    "curve": (0.0, 0.1),
    "slope times lateness": (0.0, 0.3),
}
_LIVELY, _LINEAR, _GLOBAL, _LOCAL, _CURVE, _LATENESS = 0, 1, 2, 4, 6, 7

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

STACK = record(
    mean=REAL,
    P=REAL,
    means=rls.rls_record(len(_MEAN_TERMS)),
    spreads=rls.rls_record(_SPREADS),
    fast=REAL,  # moving averages of the squared error less R
    medium=REAL,
    slow=REAL,
    steps=REAL,
)


@step
def stack_mean(stack: Record, channel: Record, lateness: float) -> None:
    inputs, base = stack.means.inputs, channel.calm.mean
    inputs[_LIVELY], inputs[_LINEAR] = channel.lively.mean - base, channel.linear.mean - base
    for v in range(VIEWS):
        inputs[_GLOBAL + v], inputs[_LOCAL + v] = channel.views[v].mean - base, channel.views[v].correction
    inputs[_CURVE] = channel.curve.mean - base
    inputs[_LATENESS] = channel.lively.slope * lateness
    stack.mean = base + rls.estimate(stack.means)


@step
def local_share(stack: Record, which: int) -> float:
    return float(stack.means.weights[_LOCAL + which])


@step
def curve_share(stack: Record) -> float:
    return float(stack.means.weights[_CURVE])


@step
def stack_spread(stack: Record, channel: Record) -> None:
    terms, near, far = stack.spreads.inputs, channel.views[NEAR], channel.views[FAR]
    for v in range(VIEWS):
        view = channel.views[v]
        terms[v] = stack.slow + (view.excess - stack.slow) * view.support / (view.support + LOCAL_SHRINKAGE)
    terms[_FAST], terms[_MEDIUM], terms[_SLOW] = stack.fast, stack.medium, stack.slow
    terms[_TRENDS], terms[_CARRIED] = channel.lively.P, channel.state.carried
    terms[_DISAGREEMENT] = (
        (near.mean + near.correction - stack.mean) ** 2
        + (far.mean + far.correction - stack.mean) ** 2
        + (channel.linear.mean - stack.mean) ** 2
    )
    terms[_MOVEMENT] = (stack.mean - channel.state.x[0]) ** 2
    stack.P = 1e-4 * channel.noise.R
    for i in range(_SPREADS):
        terms[i] = max(terms[i], 0.0) * math.exp(stack.spreads.weights[i])
        stack.P += terms[i]


@step
def learn_stack(stack: Record, error: float, R: float, regular: bool) -> None:
    """Learn from a reading. After a missed one the error is larger than usual, and says little about Q."""
    S = stack.P + R
    rls.learn(stack.means, error, S, MEAN_MEMORY)
    if not regular:
        return
    # One step of Fisher scoring on the likelihood: the squared error over S has mean 1 and variance 2.
    for i in range(_SPREADS):
        stack.spreads.inputs[i] /= S
    rls.learn(stack.spreads, min(error * error / S, 12.0) - 1.0, 3.0, SPREAD_MEMORY)
    for i in range(_SPREADS):
        stack.spreads.weights[i] = clip(stack.spreads.weights[i], -7.0, 1.0)


@step
def track_errors(stack: Record, error: float, R: float) -> None:
    excess = error * error - R
    stack.steps += 1.0
    stack.fast += (excess - stack.fast) / min(stack.steps, FAST_MEMORY)
    # One step of a thousand deviations must not pass for the signal's usual roughness long after.
    excess = min(excess, 100.0 * (max(stack.medium, stack.slow, 0.0) + R))
    stack.medium += (excess - stack.medium) / min(stack.steps, MEDIUM_MEMORY)
    stack.slow += (excess - stack.slow) / min(stack.steps, SLOW_MEMORY)


def begin(stack: Record) -> None:
    rls.begin(stack["means"], [variance for _, variance in _MEAN_TERMS.values()])
    stack["means"]["weights"] = [weight for weight, _ in _MEAN_TERMS.values()]
    rls.begin(stack["spreads"], [1.0] * _SPREADS)
    stack["spreads"]["weights"] = [math.log(weight) for weight in _SPREAD_TERMS.values()]
