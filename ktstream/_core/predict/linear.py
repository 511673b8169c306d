"""A linear predictor on the latest raw readings and their moving averages."""

from ..._jit import step
from ..base import rls
from ..base.numbers import clip
from ..base.records import Array, Record, array, copy_record
from ..base.rls import Rls
from ..memory.history import Embedding
from ..memory.past import AVERAGES, LAGS, Past, advance_past

MEMORY = 5000.0  # readings; shorter follows a changing signal, longer fits a steady one better
RECENT = 4  # lags whose weights may be large
RECENT_PRIOR, OLDER_PRIOR, AVERAGE_PRIOR = 1.0, 0.02, 0.1  # variances of the weights
FIRST_WEIGHT = 0.1
INPUTS = LAGS + AVERAGES - 1


class Linear(Record):
    model: Rls = rls.sized(INPUTS)
    mean: float


class Trial(Record):
    """A copy of the predictor's inputs, on which a forecast is made."""

    past: Past
    inputs: Array = array(INPUTS)


@step
def predict(linear: Linear, embedding: Embedding, past: Past) -> None:
    linear.mean = _estimate(past, linear.model.weights, linear.model.inputs)


@step
def learn(linear: Linear, reading: float, variance: float) -> None:
    rls.learn(linear.model, reading - linear.mean, variance, MEMORY)


@step
def extend(linear: Linear, past: Past, trial: Trial, path: Array, bounds: tuple[float, float]) -> None:
    """Predict many steps ahead. On entry `path` holds the expected errors, and on return the forecast."""
    copy_record(trial.past, past)
    for h in range(len(path)):
        path[h] = clip(path[h] + _estimate(trial.past, linear.model.weights, trial.inputs), bounds[0], bounds[1])
        advance_past(trial.past, path[h])


@step
def _estimate(past: Past, weights: Array, inputs: Array) -> float:
    level = total = past.averages[0]
    for i in range(LAGS):
        inputs[i] = past.lags[i] - level
    for i in range(1, AVERAGES):
        inputs[LAGS + i - 1] = past.averages[i] - past.averages[i - 1]
    for i in range(INPUTS):
        total += weights[i] * inputs[i]
    return float(total)


def begin(linear: Linear, peers: int) -> None:
    priors = [RECENT_PRIOR] * RECENT + [OLDER_PRIOR] * (LAGS - RECENT) + [AVERAGE_PRIOR] * (AVERAGES - 1)
    rls.begin(linear.model, priors)
