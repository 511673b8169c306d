"""Finds a stream's unit from its first readings, and leaves out any junk that it sends at start-up."""

from ..._jit import step
from ..base.numbers import clip, median, push
from ..base.records import Array, Record, array
from .units import LARGEST, SMALLEST_UNIT

READINGS = 8
BREAK = 12.0  # median steps; readings before a longer step are dropped


class Warmup(Record):
    count: int
    readings: Array = array(READINGS)  # newest first
    sizes: Array = array(READINGS - 1)  # of the steps between them
    jump: float  # the last step that broke with the readings before it


@step
def warm_up(warmup: Warmup, reading: float, noise_std: float) -> float:
    """Take a reading. Returns the unit, about one typical step, or 0 while it is not known."""
    if warmup.count:
        push(warmup.sizes, abs(reading - warmup.readings[0]))
    push(warmup.readings, reading)
    warmup.count = min(warmup.count + 1, READINGS)
    if warmup.count < READINGS:
        return 0.0
    typical, mean = max(median(warmup.sizes, READINGS - 1), noise_std), 0.0
    changes = 0
    for i in range(READINGS - 1):
        changes += warmup.sizes[i] > 0.0
    for i in range(READINGS - 1):
        # Among equal readings, several steps are flicker, and a single one is a break.
        if warmup.sizes[i] > BREAK * typical and (typical > 0.0 or (changes == 1 and not warmup.jump)):
            warmup.count, warmup.jump = i + 1, warmup.sizes[i]
            return 0.0
        mean += warmup.sizes[i] / (READINGS - 1)
    unit = max(mean if mean else warmup.jump, noise_std)
    return clip(unit, SMALLEST_UNIT, LARGEST) if unit else 0.0
