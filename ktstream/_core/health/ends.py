"""Finds the ends of a sensor's scale, such as 400 ppm or 99.9%: values that readings keep touching and never pass."""

from ..._jit import step
from ..base.records import Record

TOUCHES = 3  # separate ones; fewer would take a noisy signal's extreme for an end
KEPT = 200  # changes for which an extreme is kept without a touch, so that a spike does not hide the end


class End(Record):
    value: float
    touches: int
    untouched: int


@step
def note_end(own: End, reading: float) -> None:
    """Take a reading that differs from the last. For the low end, pass it negated."""
    own.untouched += 1
    if reading > own.value or own.untouched > KEPT or not own.touches:
        own.value, own.touches = reading, 0
    if reading == own.value:
        own.touches, own.untouched = own.touches + 1, 0


@step
def is_end(own: End, reading: float) -> bool:
    return reading == own.value and own.touches >= TOUCHES
