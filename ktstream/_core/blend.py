"""Shares the estimate between the learned prediction and the two trend banks, by their recent likelihood."""

import math

from .._jit import step
from .evidence import weigh
from .layout import REAL, Record, clip, record

LEARNED, CALM, LIVELY = 0, 1, 2
MEMBERS = 3

# A long memory knows which member suits the stream, and a short one which suits the moment.
LONG_MEMORY, LONG_SHARPNESS = 1000.0, 0.15
SHORT_MEMORY, SHORT_SHARPNESS = 30.0, 0.5
WORST_LOSS = 8.0  # the most log-likelihood that one reading can cost a member
WIDE_FACTOR = 4.0  # the learned variance is now and then this much too small
LEAST_WIDE, MOST_WIDE, WIDE_MEMORY = 0.02, 0.15, 200.0  # how often is learned, within these bounds
TAIL_SHARE = 1e-4  # and very rarely it is no guide at all

_ROW = (REAL, MEMBERS)
BLEND = record(share=_ROW, long=_ROW, short=_ROW, value=_ROW, variance=_ROW, likelihood=_ROW, wide=REAL)


@step
def update_learned(
    blend: Record, mean: float, P: float, reading: float, R: float, resolution: float
) -> tuple[float, float, float]:
    """Condition a heavy-tailed prior on a reading. Returns the estimate, its variance and the likelihood."""
    error, wide = reading - mean, blend.wide
    likelihood = move = move_square = variance = 0.0
    for share, spread in (
        (TAIL_SHARE, max(WIDE_FACTOR * P, error * error)),
        (wide, WIDE_FACTOR * P),
        (1.0 - wide, P),
    ):
        fit, pull, curvature = weigh(error, spread, R, resolution)
        likelihood += share * fit
        move += share * fit * spread * pull
        move_square += share * fit * (spread * pull) ** 2
        variance += share * fit * spread * max(1.0 - spread * curvature, 0.1 * R / (spread + R))
    move /= likelihood
    blend.wide = clip(wide + (1.0 - share * fit / likelihood - wide) / WIDE_MEMORY, LEAST_WIDE, MOST_WIDE)
    return mean + move, variance / likelihood + max(move_square / likelihood - move * move, 0.0), likelihood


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
