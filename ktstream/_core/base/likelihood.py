"""What one reading says about a Gaussian prediction of the signal."""

import math

from ..._jit import step

LEAST_DITHER = 0.02  # the least noise ahead of the rounding, as a share of the squared resolution
LEAST_KEPT = 0.1  # a rounded reading leaves at least this share of the variance that an exact one would
FARTHEST = 5.0  # deviations from the reading's interval, beyond which its probability would be lost in rounding
LARGEST_SQUARE = 200.0  # squared deviations; beyond them all likelihoods are equal, and none is zero
_ROOT_HALF, _ROOT_HALF_PI = math.sqrt(0.5), math.sqrt(0.5 * math.pi)


@step
def likelihood_of(error: float, P: float, R: float, resolution: float) -> tuple[float, float, float]:
    """Return the likelihood of a reading that missed by `error`, and its logarithm's slope and negated curvature.

    The posterior is the prediction plus P * slope, with variance P - P² * curvature. With a `resolution`, the
    reading says only that signal plus noise lay within half of it.
    """
    if resolution:
        inverse = 1.0 / math.sqrt(P + max(R - resolution**2 / 12.0, LEAST_DITHER * resolution**2))
        near, far = (abs(error) - 0.5 * resolution) * inverse, (abs(error) + 0.5 * resolution) * inverse
        if near > FARTHEST:
            fit = math.exp(-0.5 * min(near * near, LARGEST_SQUARE)) / (near * resolution)
            return fit, math.copysign(near * inverse, error), inverse * inverse
        if resolution * inverse > 0.5:
            mass = _ROOT_HALF_PI * (math.erfc(near * _ROOT_HALF) - math.erfc(far * _ROOT_HALF))
            at_near, at_far = math.exp(-0.5 * near * near) / mass, math.exp(-0.5 * far * far) / mass
            pull = at_near - at_far
            curvature = pull * pull + far * at_far - near * at_near
            return mass / resolution, math.copysign(pull * inverse, error), curvature * inverse * inverse
    inverse = 1.0 / (P + R)
    return math.exp(-0.5 * min(error * error * inverse, LARGEST_SQUARE)) * math.sqrt(inverse), error * inverse, inverse
