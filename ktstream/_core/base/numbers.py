"""Arithmetic that many steps share."""

import math

from ..._jit import step
from .records import Array

GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples, modulo one, spread most evenly


@step
def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@step
def dot(first: Array, second: Array, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += first[i] * second[i]
    return total


@step
def push(values: Array, newest: float) -> None:
    """Move every entry one place back, and put `newest` in front."""
    for i in range(len(values) - 1, 0, -1):
        values[i] = values[i - 1]
    values[0] = newest


@step
def median(values: Array, size: int) -> float:
    """Return the lower median of a few values, by counting, which needs no copy to sort."""
    for i in range(size):
        below = same = 0
        for j in range(size):
            below += values[j] < values[i]
            same += values[j] == values[i]
        if below <= (size - 1) // 2 < below + same:
            return float(values[i])
    return 0.0


@step
def toward(mean: float, sample: float, memory: float) -> float:
    """One step of a moving average."""
    return mean + (sample - mean) / memory


@step
def finite(value: float) -> bool:
    """For compiled code. `math.isfinite` subtracts a value from itself, which the compiler may optimise away."""
    return abs(value) < math.inf
