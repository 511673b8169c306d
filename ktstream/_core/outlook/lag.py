"""`lag`: better estimates of the latest readings, from those that came after them."""

from collections.abc import Sequence

from ..._jit import step
from ..admit.units import outward
from ..base.numbers import clip
from ..base.records import Record
from ..judge.verdict import Judge
from ..kalman.sensor import Sensor, is_tracking
from .estimate import MEAN_TO_STD, Estimate


class Recent(Record):
    """One of a ring over the last `lag` + 1 readings."""

    step: int
    value: float
    shown: float  # that value wrapped, and within the valid range
    judged: float  # the judge's value, corrected by its later ones
    onward: float  # that value moved on by its rate
    std: float
    gain: float  # the share of the next reading's correction that reaches this one
    held: bool
    reading: float
    first: bool  # of a new level, so that nothing reaches further back


@step
def note_recent(
    ring: Sequence[Recent], newest: int, now: int, estimate: Estimate, judge: Judge, reading: float
) -> None:
    """Enter reading number `newest`. If it confirms a step, those that were held back are believed after all."""
    size = len(ring)
    entry = ring[newest % size]
    entry.step, entry.value, entry.judged, entry.std = now, estimate.value, estimate.value, estimate.std
    entry.onward, entry.reading, entry.held = estimate.value + estimate.rate, reading, judge.junk
    entry.first = judge.leapt
    for back in range(1, min(size, newest + 1) if judge.leapt else 0):
        earlier = ring[(newest - back) % size]
        if not earlier.held or abs(earlier.reading - reading) > abs(earlier.reading - earlier.value):
            break
        habits = judge.dossier.habits
        earlier.value = earlier.judged = earlier.onward = clip(earlier.reading, habits.low, habits.high)
        earlier.first = True


@step
def revise_recent(ring: Sequence[Recent], newest: int, estimate: Estimate, judge: Judge, sensor: Sensor) -> None:
    """Blend the filter's delay vector with a Rauch-Tung-Striebel pass over the judge's values."""
    size, state, habits = len(ring), sensor.kalman.state, judge.dossier.habits
    later = ring[newest % size]
    now, change = later.step, 0.0
    for back in range(1, min(size, newest + 1)):
        entry = ring[(newest - back) % size]
        age = now - entry.step
        if later.first or not is_tracking(sensor) or not entry.std > 0.0:
            break
        if back == 1:
            change = later.judged - entry.onward
            entry.gain = 1.0 / (1.0 + (max(abs(change), MEAN_TO_STD * estimate.own_miss) / entry.std) ** 2)
        change *= entry.gain
        entry.judged += change
        if age >= state.depth:
            break
        modelled = outward(sensor.units, state.x[age])
        entry.value = clip(entry.judged + estimate.trust * (modelled - entry.judged), habits.low, habits.high)
        later = entry
