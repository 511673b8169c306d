"""Extra noise that comes and goes faster than a spectrum can follow.

Under white noise, the mean product of two successive steps is minus the noise's variance. A jump or a smooth feature
does not make that product negative, however large it is.
"""

from ..._jit import step
from ..base.records import Array, Record

FAST_MEMORY, SLOW_MEMORY = 10.0, 500.0  # readings
MARGIN = 1.2  # usual sizes of the product by which its fast average must exceed the slow one
STEEPEST = 5.0  # times the present level: the most that one product counts for


class Burst(Record):
    steps: float
    fast: float
    slow: float
    size: float
    bound: float


@step
def observe_burst(burst: Burst, reading: float, raw: Array, bound: float, R: float) -> None:
    """`raw` holds the readings before this one, newest first, and `bound` is its sample of the bound on R."""
    product = (raw[0] - reading) * (raw[0] - raw[1])
    burst.steps = min(burst.steps + 1.0, SLOW_MEMORY)
    if burst.steps > FAST_MEMORY:
        limit = STEEPEST * (burst.size * R + max(burst.fast, 0.0)) + R
        product = min(max(product, -limit), limit)
    burst.fast += (product - burst.fast) / FAST_MEMORY
    burst.bound += (bound - burst.bound) / FAST_MEMORY
    burst.slow += (product / R - burst.slow) / burst.steps
    burst.size += (abs(product) / R - burst.size) / burst.steps


@step
def burst_variance(burst: Burst, R: float) -> float:
    """Return the noise's variance during a burst, and otherwise 0."""
    if burst.steps > 2.0 * FAST_MEMORY and burst.fast > R * (max(burst.slow, 0.0) + MARGIN * burst.size):
        return float(min(burst.fast, burst.bound))
    return 0.0
