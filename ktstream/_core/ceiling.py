"""An upper bound on R that does not pass through the filter.

A chaotic map has a flat spectrum, so its floor is mostly signal. A filter that believes that floor smooths its own
delay vectors until they predict nothing, and never finds out. So a cubic in the last three raw readings predicts
the next one. Its error holds the noise of that reading and, through its slopes, the noise of those three.
"""

import math

from .._jit import step
from . import rls
from .cubic import CUBIC, differentiate, expand, rescale, terms_in
from .layout import REAL, Record, record

LAGS = 3
TERMS = terms_in(LAGS)
MEMORY, ERROR_MEMORY = 3000.0, 200.0  # readings
PRIOR = 0.3
SCALED_AFTER = 20.0
STEEPEST = 8.0  # the most that the squared slopes count for

CEILING = record(cubic=CUBIC, model=rls.rls_record(TERMS), errors=REAL, power=REAL, R=REAL)


@step
def observe_ceiling(ceiling: Record, reading: float, raw: Record) -> None:
    """`raw` holds the readings before this one, newest first."""
    cubic, model = ceiling.cubic, ceiling.model
    for i in range(LAGS):
        cubic.value[1 + i] = raw[i]
    if cubic.steps > SCALED_AFTER:
        expand(cubic, math.sqrt(cubic.variance[1]), model.inputs, TERMS)
        differentiate(cubic, model.weights, TERMS)
        square = (reading - cubic.centre[1] - rls.estimate(model)) ** 2
        slopes = min(cubic.slope[1] ** 2 + cubic.slope[2] ** 2 + cubic.slope[3] ** 2, STEEPEST)
        ceiling.errors = min(ceiling.errors + 1.0, ERROR_MEMORY)
        ceiling.power += (square - ceiling.power) / ceiling.errors
        ceiling.R += (square / (1.0 + slopes) - ceiling.R) / ceiling.errors
        rls.learn(model, reading - cubic.centre[1] - rls.estimate(model), ceiling.power + 1e-12, MEMORY)
    rescale(cubic)


def begin(ceiling: Record) -> None:
    rls.begin(ceiling["model"], [PRIOR] * TERMS)
