"""The Kalman recursion on the delay vector is stable, whatever slopes the predictors give it."""

import numba
import numpy as np

from ktstream._core.memory.delay import ORDER, Delay, condition, propagate, reset_delay


@numba.njit
def largest_covariance(states, slopes, priors):
    state, largest = states[0], 0.0
    reset_delay(state, 0.0, 1.0)
    for prior in priors:
        for i in range(ORDER):
            state.F[i] = slopes[i]
        propagate(state)
        condition(state, 0.0, prior, 0.0, 0.8 * prior)
        largest = np.maximum(largest, np.abs(state.P).max())
    return largest


def test_rounding_errors_do_not_grow_while_the_slopes_leave_no_room_for_process_noise():
    """A coarse sensor that stands on one digit keeps the slopes of its last change for hundreds of readings."""
    for seed in range(200):
        rng = np.random.default_rng(seed)
        slopes = np.r_[rng.normal(0, 2, 6), np.zeros(ORDER - 6)]
        assert largest_covariance(np.zeros(1, Delay.dtype), slopes, rng.uniform(0.1, 1, 2000)) < 100
