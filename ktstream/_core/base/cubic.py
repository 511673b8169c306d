"""Cubic polynomials in a few variables, each of which is first centred, scaled and kept within bounds."""

import math
from itertools import combinations_with_replacement

import numpy as np

from ..._jit import step
from .records import Array, Record, array

VARIABLES = 4
MEMORY = 5000.0  # readings over which a variable's centre and scale are measured
SOFTNESS = 9.0  # the square of the most that a scaled variable can be

# A term is the product of three factors; factor 0 is the number one. Terms in fewer variables come first.
_FACTORS = np.array(sorted(combinations_with_replacement(range(VARIABLES + 1), 3), key=lambda term: term[::-1]))
TERMS = len(_FACTORS)


class Cubic(Record):
    steps: float
    value: Array = array(VARIABLES + 1)
    centre: Array = array(VARIABLES + 1)
    variance: Array = array(VARIABLES + 1)
    factor: Array = array(VARIABLES + 1)
    rate: Array = array(VARIABLES + 1)
    slope: Array = array(VARIABLES + 1)


def terms_in(variables: int) -> int:
    return math.comb(variables + 3, 3)


def degrees() -> list[int]:
    return [int(np.count_nonzero(term)) for term in _FACTORS]


@step
def expand(cubic: Cubic, unit: float, terms: Array, count: int) -> None:
    """Write the first `count` terms at `value[1:]`, in the given unit."""
    cubic.factor[0] = 1.0
    for i in range(1, VARIABLES + 1):
        apart = cubic.value[i] - cubic.centre[i]
        inverse = 1.0 / math.sqrt(cubic.variance[i] + apart * apart / SOFTNESS + 1e-12)
        cubic.factor[i], cubic.rate[i] = apart * inverse, unit * cubic.variance[i] * inverse**3
    for t in range(count):
        terms[t] = unit * cubic.factor[_FACTORS[t, 0]] * cubic.factor[_FACTORS[t, 1]] * cubic.factor[_FACTORS[t, 2]]


@step
def differentiate(cubic: Cubic, weights: Array, count: int) -> None:
    """Set `slope[1:]`: how the weighted sum of the terms changes with each variable."""
    factor, slope = cubic.factor, cubic.slope
    for i in range(VARIABLES + 1):
        slope[i] = 0.0
    for t in range(count):
        a, b, c = _FACTORS[t, 0], _FACTORS[t, 1], _FACTORS[t, 2]
        slope[a] += weights[t] * factor[b] * factor[c]
        slope[b] += weights[t] * factor[a] * factor[c]
        slope[c] += weights[t] * factor[a] * factor[b]
    for i in range(VARIABLES + 1):
        slope[i] *= cubic.rate[i]


@step
def rescale(cubic: Cubic) -> None:
    """Take the present values into the centres and scales."""
    cubic.steps = min(cubic.steps + 1.0, MEMORY)
    for i in range(1, VARIABLES + 1):
        apart = cubic.value[i] - cubic.centre[i]
        cubic.centre[i] += apart / cubic.steps
        cubic.variance[i] += (apart * (cubic.value[i] - cubic.centre[i]) - cubic.variance[i]) / cubic.steps
