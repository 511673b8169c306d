"""The Kalman filter proper: its state is the delay vector of the true signal, newest entry first."""

import numpy as np

from ..._jit import step
from ..base.numbers import clip, dot
from ..base.records import Array, Record, array

ORDER = 16  # entries that have a full covariance
NEGLIGIBLE = 1e-6  # of the variance: a smaller squared correction is passed back no further
TRAIL = 256  # entries in all; each older one is corrected in proportion to its newer neighbour


class Delay(Record):
    x: Array = array(TRAIL)
    P: Array = array((ORDER, ORDER))
    F: Array = array(ORDER)  # how the next value depends on the state: the only row of F that is not a shift
    cross: Array = array(ORDER)  # P F'
    carried: float  # F P F'
    links: Array = array(TRAIL, np.float32)
    depth: int  # entries of x that stand for real steps, and are not padding


@step
def reset_delay(state: Delay, level: float, variance: float) -> None:
    """Fill the whole vector with one level."""
    state.depth = 1
    for i in range(TRAIL):
        state.x[i], state.links[i] = level, 0.0
    for i in range(ORDER):
        for j in range(ORDER):
            state.P[i, j] = variance if i == j == 0 else 0.0


@step
def propagate(state: Delay) -> None:
    """Compute F P F', the part of the next value's variance that comes from the present state."""
    for i in range(ORDER):
        total = 0.0
        for j in range(ORDER):
            total += state.P[i, j] * state.F[j]
        state.cross[i] = total
    state.carried = max(dot(state.cross, state.F, ORDER), 0.0)


@step
def condition(state: Delay, mean: float, prior: float, value: float, variance: float) -> None:
    """Put a new entry in front, and pass what was learned about it on to the older ones.

    The entry was predicted as `mean` with variance `prior`, and is now known as `value` with `variance`.
    """
    x, P, cross = state.x, state.P, state.cross
    link = clip(P[ORDER - 1, ORDER - 2] / (P[ORDER - 2, ORDER - 2] + 1e-300), 0.0, 1.0)
    for i in range(TRAIL - 1, 0, -1):
        x[i], state.links[i] = x[i - 1], state.links[i - 1]
    x[0], state.links[ORDER] = value, link
    state.depth = min(state.depth + 1, TRAIL)

    # Q cannot be negative: where F would carry more than the prior holds, F is too steep.
    gain = min(1.0, (prior / (state.carried + 1e-300)) ** 0.5) / prior
    # Nor can a variance be. While Q is zero, rounding errors in P grow, and would go on until they overflowed.
    for i in range(ORDER - 1):
        room = max(P[i, i], 0.0) / prior
        if (gain * cross[i]) ** 2 > room:
            gain = room**0.5 / abs(cross[i])
    for i in range(ORDER - 1, 0, -1):
        share = gain * cross[i - 1]
        x[i] += share * (value - mean)
        for j in range(ORDER - 1, 0, -1):
            P[i, j] = P[i - 1, j - 1] - share * gain * cross[j - 1] * (prior - variance)
    for i in range(1, ORDER):
        P[0, i] = P[i, 0] = gain * cross[i - 1] * variance
    P[0, 0] = variance

    change = gain * cross[ORDER - 2] * (value - mean)
    for i in range(ORDER, state.depth):
        change *= state.links[i]
        if change * change < NEGLIGIBLE * variance:
            break
        x[i] += change
