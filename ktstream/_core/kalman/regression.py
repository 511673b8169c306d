"""A linear regression of one channel on the others' values, which stands in for the channel while it is missing."""

import math

from ..._jit import step
from ..admit.units import FARTHEST
from ..base import rls
from ..base.numbers import clip, finite, toward
from ..base.records import Array, Record, array
from ..base.rls import Rls

MOST_CHANNELS = 16
MEMORY = 20_000.0  # readings; a gap can be long, so the fit must hold over more than the latest hours
PRIOR = 1.0  # the variance of a slope, in units of each channel's usual step


class Regression(Record):
    model: Rls = rls.sized(MOST_CHANNELS)  # the channel's own place holds the intercept
    origin: Array = array(MOST_CHANNELS)  # each channel's value and unit when learning began
    unit: Array = array(MOST_CHANNELS)
    trials: float
    variance: float  # of the residual, in the channel's unit
    innovation: float  # and of its change from one reading to the next
    residual: float
    fading: float  # the share of the last residual that is still expected


@step
def set_input(own: Regression, j: int, value: float, unit: float) -> None:
    """Enter channel `j`, whose filter works in `unit`: 0 during warm-up."""
    if unit != own.unit[j] or not finite(own.origin[j] + own.variance + own.innovation + own.residual):
        own.origin[j], own.unit[j] = value if unit else 0.0, unit
        _forget(own)
    own.model.inputs[j] = clip((value - own.origin[j]) / own.unit[j], -FARTHEST, FARTHEST) if own.unit[j] else 0.0


@step
def learn_regression(own: Regression, c: int) -> None:
    """Learn from a moment at which all channels reported. `c` is the number of this one."""
    target, own.model.inputs[c] = own.model.inputs[c], math.sqrt(MEMORY)
    residual, own.trials = target - rls.estimate(own.model), min(own.trials + 1.0, MEMORY)
    own.variance = toward(own.variance, residual * residual, own.trials)
    own.innovation = toward(own.innovation, (residual - own.residual) ** 2, own.trials)
    own.residual, own.fading = residual, 1.0
    rls.learn(own.model, residual, max(own.variance, 1.0), MEMORY)


@step
def stand_in(own: Regression, c: int) -> tuple[float, float]:
    """Return the missing channel's value and deviation. Its last residual fades as fast as residuals have changed."""
    own.model.inputs[c] = math.sqrt(MEMORY)
    own.fading *= clip(1.0 - 0.5 * own.innovation / (own.variance + 1e-300), 0.0, 1.0)
    value = own.origin[c] + own.unit[c] * (rls.estimate(own.model) + own.fading * own.residual)
    return value, own.unit[c] * math.sqrt(own.variance * (1.0 - own.fading**2))


@step
def _forget(own: Regression) -> None:
    """Start again, as a channel's filter has, or the fit is no longer finite."""
    model, own.trials, own.variance, own.innovation, own.residual = own.model, 0.0, 0.0, 0.0, 0.0
    for i in range(model.size):
        model.weights[i], model.prior[i] = 0.0, PRIOR
        for j in range(model.size):
            model.cov[i, j] = PRIOR * (i == j)
