"""One smooth nonlinear model of the whole history: a cubic in four summaries of the delay vector.

It has far fewer weights than the local regressions, so it is less noisy wherever a cubic fits.
"""

import math

import numpy as np

from ..._jit import step
from ..base import rls
from ..base.cubic import TERMS, VARIABLES, Cubic, degrees, differentiate, expand, rescale
from ..base.records import Array, Record, array
from ..base.rls import Rls
from ..memory.history import WIDTH, Embedding
from ..memory.past import Past

COLUMNS = 7  # of the vector that also enter linearly, after its first
SCALED_AFTER = 80.0  # readings; until then the variables' scales are too rough to learn by
MEMORY = 5000.0
LINEAR_PRIOR, CURVED_PRIOR = 0.3, 0.1
FIRST_WEIGHT = 0.0
BLOCKS = ((1, 2), (3, 5), (6, 7))  # the first and last column of each group of lags


class Curve(Record):
    cubic: Cubic
    summaries: Array = array((VARIABLES, COLUMNS + 1), np.float32)  # each variable's weights on the vector's columns
    model: Rls = rls.sized(TERMS + COLUMNS)
    mean: float
    slopes: Array = array(WIDTH)


@step
def predict(curve: Curve, embedding: Embedding, past: Past) -> None:
    cubic, model, vector = curve.cubic, curve.model, embedding.vector
    for i in range(VARIABLES):
        cubic.value[1 + i] = 0.0
        for column in range(COLUMNS + 1):
            cubic.value[1 + i] += curve.summaries[i, column] * vector[column]
    expand(cubic, math.sqrt(cubic.variance[2]), model.inputs, TERMS)
    differentiate(cubic, model.weights, TERMS)
    for column in range(COLUMNS + 1):
        curve.slopes[column] = 0.0
        if column > embedding.peers:
            model.inputs[TERMS + column - 1], curve.slopes[column] = vector[column], model.weights[TERMS + column - 1]
        for i in range(VARIABLES):
            curve.slopes[column] += curve.summaries[i, column] * cubic.slope[1 + i]
    curve.mean = vector[0] + rls.estimate(model)


@step
def learn(curve: Curve, reading: float, variance: float) -> None:
    if curve.cubic.steps > SCALED_AFTER:
        rls.learn(curve.model, reading - curve.mean, variance, MEMORY)
    rescale(curve.cubic)


def begin(curve: Curve, peers: int) -> None:
    """The variables are the newest value, the steps from each group of lags to the next, and up to two peers."""
    columns, lags = np.eye(COLUMNS + 1), [np.zeros(COLUMNS + 1)]
    shown = min(peers, 2)
    lags += [columns[peers + first : peers + last + 1].mean(axis=0) for first, last in BLOCKS[: VARIABLES - 1 - shown]]
    curve.summaries = [columns[0], *np.diff(lags, axis=0), *columns[1 : 1 + shown]]
    priors = [LINEAR_PRIOR if degree < 2 else CURVED_PRIOR for degree in degrees()]
    rls.begin(curve.model, priors + [LINEAR_PRIOR] * COLUMNS)
