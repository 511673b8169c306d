"""An upper bound on R that does not pass through the filter.

A chaotic map has a flat spectrum, so its floor is mostly signal. With that floor as R, the filter would smooth its
delay vectors until they predict nothing. So a cubic in the last three raw readings predicts
the next one. Its error holds the noise of that reading and, through its slopes, the noise of those three.
"""

import math

from ..._jit import step
from ..base import rls
from ..base.cubic import Cubic, differentiate, expand, rescale, terms_in
from ..base.records import Array, Record
from ..base.rls import Rls

LAGS = 3
TERMS = terms_in(LAGS)
MEMORY, ERROR_MEMORY = 3000.0, 200.0  # readings
PRIOR = 0.3
SCALED_AFTER = 20.0
STEEPEST = 8.0  # the most that the squared slopes count for


class NoiseBound(Record):
    cubic: Cubic
    model: Rls = rls.sized(TERMS)
    errors: float
    power: float
    R: float


@step
def observe_bound(bound: NoiseBound, reading: float, raw: Array, learning: bool) -> float:
    """Return this one reading's sample of the bound, or 0. `raw` holds the readings before it, newest first."""
    cubic, model, sample = bound.cubic, bound.model, 0.0
    for i in range(LAGS):
        cubic.value[1 + i] = raw[i]
    if cubic.steps > SCALED_AFTER:
        expand(cubic, math.sqrt(cubic.variance[1]), model.inputs, TERMS)
        differentiate(cubic, model.weights, TERMS)
        error = reading - cubic.centre[1] - rls.estimate(model)
        sample = error * error / (1.0 + min(cubic.slope[1] ** 2 + cubic.slope[2] ** 2 + cubic.slope[3] ** 2, STEEPEST))
        if learning:
            bound.errors = min(bound.errors + 1.0, ERROR_MEMORY)
            bound.power += (error * error - bound.power) / bound.errors
            bound.R += (sample - bound.R) / bound.errors
            rls.learn(model, error, bound.power + 1e-12, MEMORY)
    if learning:
        rescale(cubic)
    return sample


def begin(bound: NoiseBound) -> None:
    rls.begin(bound.model, [PRIOR] * TERMS)
