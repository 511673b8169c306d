"""The latest raw readings, and a ladder of moving averages of them."""

import numpy as np

from ..._jit import step
from ..base.records import Array, Record, array

LAGS = 24
_RATES = 0.5 ** np.arange(2, 11)
AVERAGES = len(_RATES)


class Past(Record):
    lags: Array = array(LAGS)  # newest first
    averages: Array = array(AVERAGES)
    steps: int


@step
def reset_past(past: Past, level: float) -> None:
    past.steps = 1
    for i in range(LAGS):
        past.lags[i] = level
    for i in range(AVERAGES):
        past.averages[i] = level


@step
def advance_past(past: Past, reading: float) -> None:
    past.steps += 1
    for i in range(LAGS - 1, 0, -1):
        past.lags[i] = past.lags[i - 1]
    past.lags[0] = reading
    for i in range(AVERAGES):
        past.averages[i] += max(_RATES[i], 1.0 / past.steps) * (reading - past.averages[i])
