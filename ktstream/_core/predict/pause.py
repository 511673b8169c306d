"""Pauses the neighbour search while it does not improve the predictions of a steady signal."""

from ..._jit import step
from ..base.records import Record

TRIAL, SLEEP = 256, 2048  # readings with and without a search; more trial costs time, and finds a pattern sooner
LEAST_MERIT = 0.003  # the share of the squared error that the neighbours must remove
MERIT_MEMORY = 1024.0  # readings over which that is measured
CALM_EXCESS = 0.15  # the squared error beyond R, in units of R, below which the signal counts as steady
CALM_DOUBT = 0.025  # and the same for the prediction's variance, which shows a signal that is faint but moving
ALARM = 16.0  # a squared error, in variances, that ends a pause


class Pause(Record):
    asleep: bool
    steps: int
    merit: float
    doubt: float


@step
def pause_or_wake(pause: Pause, error: float, recalled: float, S: float, excess: float, doubt: float) -> None:
    """`recalled` is the neighbours' part in the prediction that missed by `error`, and `doubt` is its P over R."""
    pause.steps += 1
    pause.doubt += (min(doubt, 1.0) - pause.doubt) / TRIAL
    excess = max(excess, pause.doubt * CALM_EXCESS / CALM_DOUBT)
    if pause.asleep:
        if pause.steps >= SLEEP or excess > 2.0 * CALM_EXCESS or error * error > ALARM * S:
            pause.asleep, pause.steps = False, 0
        return
    pause.merit += (((error + recalled) ** 2 - error * error) / S - pause.merit) / (MERIT_MEMORY)
    if pause.steps >= TRIAL and pause.merit < LEAST_MERIT and excess < CALM_EXCESS:
        pause.asleep, pause.steps = True, 0
