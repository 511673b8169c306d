"""The promise that a step is followed within three readings, unless the stream has shown runs of junk."""

from ..._jit import step
from ..base.numbers import push
from ..base.records import Array, Record, array

READINGS = 3  # that make a step
AGREEMENT, AGREEMENT_SCALES = 0.3, 3.0  # how far they may differ: a share of the step, plus so many scales
LEFT_BEHIND = 8.0  # usual distances of a reading from the value; fewer would follow slow noise
ROUNDING = 1.5  # of the sensor's resolution: one more in the last digit is no step, as the signal is then half way
FOLLOWED_FOR = 16  # readings, in which the network learns of the new level


class Steps(Record):
    values: Array = array(READINGS)  # the latest results, newest first
    margins: Array = array(READINGS)  # how far from each a reading might ordinarily lie
    following: int  # counts down from the last step


@step
def agree(raw: Array, before: float, scale: float) -> bool:
    """Whether the last three readings are at one level, beside their distance from the level `before`."""
    return bool(_apart(raw) < AGREEMENT * abs(raw[0] - before) + AGREEMENT_SCALES * scale)


@step
def is_left_behind(own: Steps, raw: Array, scale: float) -> bool:
    """Whether the last three readings agree, far to one side of the value before them."""
    before, (low, high) = own.values[READINGS - 1], _span(raw)
    return bool(max(low - before, before - high) > own.margins[READINGS - 1] and agree(raw, before, scale))


@step
def new_level(raw: Array, scale: float) -> tuple[float, float]:
    """Return the limits of a value that follows a step."""
    (low, high), slack = _span(raw), min(scale, _apart(raw))
    return low - slack, high + slack


@step
def note_value(own: Steps, value: float, usual_distance: float, resolution: float) -> None:
    push(own.values, value)
    push(own.margins, max(LEFT_BEHIND * usual_distance, ROUNDING * resolution))
    own.following = max(own.following - 1, 0)


@step
def _span(raw: Array) -> tuple[float, float]:
    return min(raw[0], raw[1], raw[2]), max(raw[0], raw[1], raw[2])


@step
def _apart(raw: Array) -> float:
    return float(max(abs(raw[0] - raw[1]), abs(raw[1] - raw[2])))
