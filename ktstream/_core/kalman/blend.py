"""Weights the learned prediction and the two trend banks by their recent likelihood."""

import math

from ..._jit import step
from ..base.likelihood import LEAST_KEPT, likelihood_of
from ..base.numbers import clip
from ..base.records import Array, Record, array

LEARNED, CALM, LIVELY = 0, 1, 2
MEMBERS = 3

# A long memory knows which member suits the stream, and a short one which suits the moment.
LONG_MEMORY, LONG_SHARPNESS = 1000.0, 0.15
SHORT_MEMORY, SHORT_SHARPNESS = 30.0, 0.5
WORST_LOSS = 8.0  # the most log-likelihood that one reading can cost a member
WIDE_FACTOR = 4.0  # the learned variance is now and then this much too small
LEAST_WIDE, MOST_WIDE, WIDE_MEMORY = 0.02, 0.15, 200.0  # how often is learned, within these bounds
FIRST_WIDE = 0.05
TAIL_SHARE = 1e-4  # the chance that the error may have any size


class Blend(Record):
    share: Array = array(MEMBERS)
    proposed: Array = array(MEMBERS)  # the shares if the reading in hand is accepted
    long: Array = array(MEMBERS)
    short: Array = array(MEMBERS)
    value: Array = array(MEMBERS)
    variance: Array = array(MEMBERS)
    likelihood: Array = array(MEMBERS)
    wide: float
    was_wide: float  # how likely it is that the variance was too small for the reading in hand


@step
def update_learned(
    blend: Blend, mean: float, P: float, reading: float, R: float, resolution: float
) -> tuple[float, float, float]:
    """Condition a heavy-tailed prior on a reading. Returns the estimate, its variance and the likelihood."""
    error, wide = reading - mean, blend.wide
    likelihood = move = move_square = variance = 0.0
    for share, spread in (
        (TAIL_SHARE, max(WIDE_FACTOR * P, error * error)),
        (wide, WIDE_FACTOR * P),
        (1.0 - wide, P),
    ):
        fit, pull, curvature = likelihood_of(error, spread, R, resolution)
        likelihood += share * fit
        move += share * fit * spread * pull
        move_square += share * fit * (spread * pull) ** 2
        variance += share * fit * spread * max(1.0 - spread * curvature, LEAST_KEPT * R / (spread + R))
    move /= likelihood
    blend.was_wide = 1.0 - share * fit / likelihood
    return mean + move, variance / likelihood + max(move_square / likelihood - move * move, 0.0), likelihood


@step
def reshare(blend: Blend) -> None:
    """Propose shares from the members' past log-likelihoods and their likelihood for the reading in hand."""
    top, total = -math.inf, 0.0
    for m in range(MEMBERS):
        long, short = _log_likelihoods(blend, m)
        blend.proposed[m] = LONG_SHARPNESS * long + SHORT_SHARPNESS * short
        top = max(top, blend.proposed[m])
    for m in range(MEMBERS):
        blend.proposed[m] = math.exp(blend.proposed[m] - top)
        total += blend.proposed[m]
    for m in range(MEMBERS):
        blend.proposed[m] /= total


@step
def learn_blend(blend: Blend) -> None:
    """Add the reading in hand to the members' log-likelihoods."""
    blend.wide = clip(blend.wide + (blend.was_wide - blend.wide) / WIDE_MEMORY, LEAST_WIDE, MOST_WIDE)
    for m in range(MEMBERS):
        blend.long[m], blend.short[m] = _log_likelihoods(blend, m)
        blend.share[m] = blend.proposed[m]


@step
def _log_likelihoods(blend: Blend, m: int) -> tuple[float, float]:
    best = max(blend.likelihood[LEARNED], blend.likelihood[CALM], blend.likelihood[LIVELY])
    loss = max(math.log(blend.likelihood[m] / best + 1e-300), -WORST_LOSS)
    return blend.long[m] * (1.0 - 1.0 / LONG_MEMORY) + loss, blend.short[m] * (1.0 - 1.0 / SHORT_MEMORY) + loss


@step
def mix(blend: Blend, share: Array) -> tuple[float, float]:
    """Return the mean and variance of the members' values."""
    mean = variance = 0.0
    for m in range(MEMBERS):
        mean += share[m] * (blend.value[m] - blend.value[LEARNED])
    mean += blend.value[LEARNED]
    for m in range(MEMBERS):
        variance += share[m] * (blend.variance[m] + (blend.value[m] - mean) ** 2)
    return mean, variance


def begin(blend: Blend) -> None:
    blend.share, blend.wide = 1 / MEMBERS, FIRST_WIDE
