"""Rests the neighbour search while it earns nothing and there is little left to predict."""

from .._jit import step
from .layout import COUNT, FLAG, REAL, Record, record

TRIAL, SLEEP = 256, 2048  # readings; their ratio is what a steady signal pays for the chance to be learned
LEAST_MERIT = 0.003  # the share of the squared error that the neighbours must remove
CALM_EXCESS = 0.15  # the squared error beyond R, in units of R, below which the signal counts as steady
CALM_DOUBT = 0.025  # and the same for the prediction's variance, which shows a signal that is faint but moving
ALARM = 16.0  # a squared error, in variances, that ends a rest

REST = record(asleep=FLAG, steps=COUNT, merit=REAL, doubt=REAL)


@step
def rest_or_wake(rest: Record, error: float, recalled: float, S: float, excess: float, doubt: float) -> None:
    """`recalled` is the neighbours' part in the prediction that missed by `error`, and `doubt` is its P over R."""
    rest.steps += 1
    rest.doubt += (min(doubt, 1.0) - rest.doubt) / TRIAL
    excess = max(excess, rest.doubt * CALM_EXCESS / CALM_DOUBT)
    if rest.asleep:
        if rest.steps >= SLEEP or excess > 2.0 * CALM_EXCESS or error * error > ALARM * S:
            rest.asleep, rest.steps = False, 0
        return
    rest.merit += (((error + recalled) ** 2 - error * error) / S - rest.merit) / (4.0 * TRIAL)
    if rest.steps >= TRIAL and rest.merit < LEAST_MERIT and excess < CALM_EXCESS:
        rest.asleep, rest.steps = True, 0
