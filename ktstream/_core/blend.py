"""Shares the estimate between the learned prediction and the two trend banks, by their recent likelihood."""

import math

from .._jit import step
from .layout import REAL, Record, record

LEARNED, CALM, LIVELY = 0, 1, 2
MEMBERS = 3

# A long memory knows which member suits the stream, and a short one which suits the moment.
LONG_MEMORY, LONG_SHARPNESS = 1000.0, 0.15
SHORT_MEMORY, SHORT_SHARPNESS = 30.0, 0.5
WORST_LOSS = 8.0  # the most log-likelihood that one reading can cost a member
WIDE_SHARE, WIDE_FACTOR = 0.1, 4.0  # the learned variance is now and then this much too small
NARROW_FACTOR = 0.7
TAIL_SHARE = 1e-4  # and very rarely it is no guide at all

_ROW = (REAL, MEMBERS)
BLEND = record(share=_ROW, long=_ROW, short=_ROW, value=_ROW, variance=_ROW, likelihood=_ROW)


@step
def update_learned(mean: float, P: float, reading: float, R: float) -> tuple[float, float, float]:
    """Condition a heavy-tailed prior on a reading. Returns the estimate, its variance and the likelihood."""
    error = reading - mean
    likelihood = gain = gain_square = 0.0
    for share, spread in (
        (1.0 - WIDE_SHARE, NARROW_FACTOR * P),
        (WIDE_SHARE, WIDE_FACTOR * P),
        (TAIL_SHARE, max(WIDE_FACTOR * P, error * error)),
    ):
        S = spread + R
        fit = share * math.exp(-0.5 * error * error / S) / math.sqrt(S)
        likelihood += fit
        gain += fit * spread / S
        gain_square += fit * (spread / S) ** 2
    gain /= likelihood
    return mean + gain * error, gain * R + max(gain_square / likelihood - gain * gain, 0.0) * error * error, likelihood


@step
def reshare(blend: Record) -> None:
    """Move the shares towards the members that found the newest reading likeliest."""
    best = max(blend.likelihood[LEARNED], blend.likelihood[CALM], blend.likelihood[LIVELY])
    top, total = -math.inf, 0.0
    for m in range(MEMBERS):
        loss = max(math.log(blend.likelihood[m] / best + 1e-300), -WORST_LOSS)
        blend.long[m] += loss - blend.long[m] / LONG_MEMORY
        blend.short[m] += loss - blend.short[m] / SHORT_MEMORY
        blend.share[m] = LONG_SHARPNESS * blend.long[m] + SHORT_SHARPNESS * blend.short[m]
        top = max(top, blend.share[m])
    for m in range(MEMBERS):
        blend.share[m] = math.exp(blend.share[m] - top)
        total += blend.share[m]
    for m in range(MEMBERS):
        blend.share[m] /= total


@step
def mix(blend: Record) -> tuple[float, float]:
    """Return the mean and variance of the members' values under the present shares."""
    mean = variance = 0.0
    for m in range(MEMBERS):
        mean += blend.share[m] * (blend.value[m] - blend.value[LEARNED])
    mean += blend.value[LEARNED]
    for m in range(MEMBERS):
        variance += blend.share[m] * (blend.variance[m] + (blend.value[m] - mean) ** 2)
    return mean, variance
