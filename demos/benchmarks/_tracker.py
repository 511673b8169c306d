"""A constant-velocity Kalman filter in its steady state: the alpha-beta tracker, as two linear filters."""

import numpy as np
from scipy.signal import lfilter

from demos.systems import Floats


def _gains(alpha: float, damping: float) -> tuple[float, list[float]]:
    """Return the slope's gain and the poles' polynomial. With a `damping` of 1 the gains are Kalman's."""
    beta = 2 * (1 - np.sqrt(1 - alpha)) ** 2 / damping
    return beta, [1, alpha + beta - 2, 1 - alpha]


def tracked_level(readings: Floats, alpha: float) -> Floats:
    beta, poles = _gains(alpha, 1)
    return readings[0] + lfilter([alpha, beta - alpha], poles, readings - readings[0])


def tracked_slope(readings: Floats, alpha: float, damping: float) -> Floats:
    beta, poles = _gains(alpha, damping)
    return lfilter([beta, -beta], poles, readings - readings[0])
