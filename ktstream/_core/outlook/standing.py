"""`hold` with a `timescale`: a mean in which each value counts for as long as it stood.

It is two exponential averages in a row, solved exactly between changes, so it cannot overshoot.
"""

import math

from ..._jit import step
from ..admit.units import LARGEST, SMALLEST_UNIT
from ..base.numbers import clip
from ..base.records import Record

STAGES_IN_A_TIMESCALE = 4.0  # more follows sooner, and leaves more ripple
FORGOTTEN = 100.0  # stages, after which nothing is left of the past


class Standing(Record):
    first: float
    second: float
    first_weight: float  # how far each has filled since the start
    second_weight: float
    spread: float  # the mean distance of the values from the result


@step
def stand(own: Standing, value: float, timescales: float) -> None:
    """Count a value that stood for so many timescales."""
    span = min(timescales * STAGES_IN_A_TIMESCALE, FORGOTTEN)
    if not span > 0.0:
        return
    kept, new = math.exp(-span), -math.expm1(-span)
    passed, direct = kept * span * own.first_weight, max(new - kept * span, 0.5 * kept * span * span)
    own.second_weight = kept * own.second_weight + passed + direct
    own.second += (passed * (own.first - own.second) + direct * (value - own.second)) / max(own.second_weight, 1e-300)
    own.first_weight = kept * own.first_weight + new
    own.first += new / own.first_weight * (value - own.first)
    own.spread += new / own.first_weight * (abs(value - own.second) - own.spread)


@step
def standing_estimate(own: Standing, timescale: float) -> tuple[float, float, float]:
    """Return the mean, its deviation, and its rate for each unit of the timescale."""
    std = abs(own.first - own.second) + own.spread / STAGES_IN_A_TIMESCALE
    return own.second, clip(std, SMALLEST_UNIT, LARGEST), (own.first - own.second) * STAGES_IN_A_TIMESCALE / timescale
