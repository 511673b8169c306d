"""A stream's first readings, which pass through while they set its scale. Junk among them does not set it."""

import math

from .._jit import step
from .gauge import LARGEST, SMALLEST_UNIT
from .layout import COUNT, FLAG, REAL, Record, clip, median, push, record

READINGS = 8
LEAST_TO_JUDGE = 4  # readings before any can be called junk
JUNK_STEPS = 10.0  # in median steps, when there are many to take the median of
HELD = 2  # readings in a row that can be set aside
FLICKER_WITHIN = 64.0  # readings; the same departure from a constant, twice more within this many, is rounding

WARMUP = record(
    count=COUNT,
    readings=(REAL, READINGS),  # newest first
    sizes=(REAL, READINGS),
    held=COUNT,
    last_held=REAL,
    held_again=REAL,
    jump=REAL,  # the last step that broke with the readings before it
    typical=REAL,  # the median step
    ready=FLAG,
)


@step
def _measure(warmup: Record) -> None:
    least = math.inf
    for i in range(warmup.count - 1):
        warmup.sizes[i] = min(abs(warmup.readings[i] - warmup.readings[i + 1]), LARGEST)
        if warmup.sizes[i]:
            least = min(least, warmup.sizes[i])
    warmup.typical = median(warmup.sizes, warmup.count - 1)
    if not warmup.typical and least < math.inf:
        warmup.typical = least


@step
def _limit(warmup: Record, noise_std: float) -> float:
    return float(max(JUNK_STEPS * (1.0 + 6.0 / (warmup.count - 1)) * warmup.typical, JUNK_STEPS * noise_std))


@step
def warm_up(warmup: Record, reading: float, noise_std: float, trusting: bool) -> bool:
    """Take a reading, and return whether it was set aside. The estimate is the newest of `readings`."""
    warmup.held_again *= 1.0 - 1.0 / FLICKER_WITHIN
    if warmup.count >= LEAST_TO_JUDGE and abs(reading - warmup.readings[0]) > _limit(warmup, noise_std):
        if warmup.held == 0:
            warmup.held_again = warmup.held_again + 1.0 if reading == warmup.last_held else 1.0
        flicker = warmup.typical == 0.0 and warmup.held_again > 2.5
        if warmup.held < HELD and not trusting and not flicker:
            warmup.held, warmup.last_held = warmup.held + 1, reading
            return True
        if not flicker:
            warmup.jump, warmup.count = min(abs(reading - warmup.readings[0]), LARGEST), 0
    push(warmup.readings, reading)
    warmup.count, warmup.held = min(warmup.count + 1, READINGS), 0
    _measure(warmup)
    if warmup.count >= LEAST_TO_JUDGE:
        limit = _limit(warmup, noise_std)
        for i in range(warmup.count - 1):
            if warmup.sizes[i] > limit:
                warmup.count = i + 1
                _measure(warmup)
                break
    warmup.ready = warmup.count == READINGS and (warmup.typical > 0.0 or warmup.jump > 0.0 or noise_std > 0.0)
    return False


@step
def warmup_std(warmup: Record, noise_std: float) -> float:
    """Return the noise as far as it is known. It is never zero, which would claim certainty."""
    return noise_std if noise_std else max(warmup.typical, 1e-12 * abs(warmup.readings[0]), SMALLEST_UNIT)


@step
def warmup_unit(warmup: Record, noise_std: float) -> float:
    total = 0.0
    for i in range(READINGS - 1):
        total += warmup.sizes[i] / (READINGS - 1)
    return clip(max(total if total else warmup.jump, noise_std), SMALLEST_UNIT, 1e-3 * LARGEST)
