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
def observe_ceiling(ceiling: Record, reading: float, raw: Record, learning: bool) -> float:
    """Return this one reading's sample of the bound, or 0. `raw` holds the readings before it, newest first."""
    cubic, model, sample = ceiling.cubic, ceiling.model, 0.0
    for i in range(LAGS):
        cubic.value[1 + i] = raw[i]
    if cubic.steps > SCALED_AFTER:
        expand(cubic, math.sqrt(cubic.variance[1]), model.inputs, TERMS)
        differentiate(cubic, model.weights, TERMS)
        error = reading - cubic.centre[1] - rls.estimate(model)
        sample = error * error / (1.0 + min(cubic.slope[1] ** 2 + cubic.slope[2] ** 2 + cubic.slope[3] ** 2, STEEPEST))
        if learning:
            ceiling.errors = min(ceiling.errors + 1.0, ERROR_MEMORY)
            ceiling.power += (error * error - ceiling.power) / ceiling.errors
            ceiling.R += (sample - ceiling.R) / ceiling.errors
            rls.learn(model, error, ceiling.power + 1e-12, MEMORY)
    if learning:
        rescale(cubic)
    return sample


def begin(ceiling: Record) -> None:
    rls.begin(ceiling["model"], [PRIOR] * TERMS)
