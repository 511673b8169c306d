"""A linear predictor on the latest raw readings and a ladder of moving averages."""

import numpy as np

from .._jit import step
from . import rls
from .layout import COUNT, REAL, Array, Record, copy_record, record

LAGS = 24
_RATES = 0.5 ** np.arange(2, 11)  # the first average is the level that all inputs are measured from
AVERAGES = len(_RATES)
MEMORY = 5000.0  # readings; shorter follows a changing signal, longer fits a steady one better

PAST = record(lags=(REAL, LAGS), averages=(REAL, AVERAGES), steps=COUNT)
LINEAR = record(past=PAST, model=rls.rls_record(LAGS + AVERAGES - 1), mean=REAL)


@step
def seat_past(past: Record, level: float) -> None:
    past.steps = 1
    for i in range(LAGS):
        past.lags[i] = level
    for i in range(AVERAGES):
        past.averages[i] = level


@step
def advance_past(past: Record, reading: float) -> None:
    past.steps += 1
    for i in range(LAGS - 1, 0, -1):
        past.lags[i] = past.lags[i - 1]
    past.lags[0] = reading
    for i in range(AVERAGES):
        past.averages[i] += max(_RATES[i], 1.0 / past.steps) * (reading - past.averages[i])


@step
def _predict(past: Record, weights: Array, inputs: Array) -> float:
    level = total = past.averages[0]
    for i in range(LAGS):
        inputs[i] = past.lags[i] - level
    for i in range(1, AVERAGES):
        inputs[LAGS + i - 1] = past.averages[i] - past.averages[i - 1]
    for i in range(LAGS + AVERAGES - 1):
        total += weights[i] * inputs[i]
    return float(total)


@step
def predict_linear(linear: Record) -> None:
    linear.mean = _predict(linear.past, linear.model.weights, linear.model.inputs)


@step
def extend_linear(linear: Record, spare: Record, path: Array, horizon: int, bounds: tuple[float, float]) -> None:
    """Run the predictor on. `path` brings the errors that it is expected to make, and takes away the forecast."""
    copy_record(spare.past, linear.past)
    for h in range(horizon):
        path[h] = min(
            max(path[h] + _predict(spare.past, linear.model.weights, spare.model.inputs), bounds[0]), bounds[1]
        )
        advance_past(spare.past, path[h])


def begin(linear: Record) -> None:
    rls.begin(linear["model"], [1.0] * 4 + [0.02] * (LAGS - 4) + [0.1] * (AVERAGES - 1))
