"""`lag`: better estimates of the latest readings, from those that came after them."""

import math
from collections.abc import Sequence

from ..._jit import step
from ..admit.units import outward
from ..base.numbers import clip
from ..base.records import Record
from ..kalman.sensor import STUCK, Sensor, is_tracking
from ..mixing.guards import JUMP, is_jump
from ..mixing.mixer import Mixer, rate_reach
from .estimate import Estimate
from .timescale import MEAN_TO_STD, Slow, slow_behind

FARTHEST = 4.0  # deviations by which the delay vector may move a value; more would undo a burst that it did not follow


class Recent(Record):
    """One of a ring over the last `lag` + 1 readings."""

    step: int
    interval: float  # before it, in typical intervals
    value: float
    shown: float  # that value wrapped, and within the valid range
    mixed: float  # the mixed value, corrected by the later ones
    rate: float
    std: float
    gain: float  # the share of the next reading's correction that reaches this one
    held: bool
    reading: float
    first: bool  # it follows a jump, so later readings say nothing about the ones before it


@step
def note_recent(
    ring: Sequence[Recent], newest: int, now: int, interval: float, estimate: Estimate, mixer: Mixer, reading: float
) -> None:
    """Enter reading number `newest`. If it confirms a step, those that were set aside are accepted after all."""
    size = len(ring)
    entry = ring[newest % size]
    entry.step, entry.value, entry.mixed, entry.std = now, estimate.value, estimate.value, estimate.std
    entry.interval, entry.rate, entry.reading, entry.held = interval, estimate.rate, reading, mixer.outlier
    entry.first = mixer.new_level or (
        not (mixer.outlier or math.isnan(reading)) and (mixer.in_a_burst or is_jump(mixer.stats, JUMP))
    )
    for back in range(1, min(size, newest + 1) if mixer.new_level else 0):
        earlier = ring[(newest - back) % size]
        if not earlier.held or abs(earlier.reading - reading) > abs(earlier.reading - earlier.value):
            break
        earlier.value = earlier.mixed = clip(earlier.reading, mixer.stats.low, mixer.stats.high)
        earlier.first = True


@step
def revise_recent(ring: Sequence[Recent], newest: int, estimate: Estimate, mixer: Mixer, sensor: Sensor) -> None:
    """Blend the filter's delay vector with a Rauch-Tung-Striebel pass over the mixed values."""
    size, state, stats = len(ring), sensor.kalman.state, mixer.stats
    later = ring[newest % size]
    now, change = later.step, 0.0
    for back in range(1, min(size, newest + 1)):
        entry = ring[(newest - back) % size]
        age = now - entry.step
        if later.first or not is_tracking(sensor) or not entry.std > 0.0:
            break
        if back == 1:
            change = later.mixed - entry.mixed - entry.rate * rate_reach(later.interval)
            usual = MEAN_TO_STD * estimate.own_miss * later.interval**0.5
            entry.gain = 1.0 / (1.0 + (max(abs(change), usual) / entry.std) ** 2)
        change *= entry.gain
        entry.mixed += change
        if age >= state.depth:
            break
        modelled = outward(sensor.units, state.x[age])
        trust = estimate.trust * (sensor.resolution.repeats < STUCK or not math.isnan(entry.reading))
        apart = clip(trust * (modelled - entry.mixed), -FARTHEST * entry.std, FARTHEST * entry.std)
        entry.value = clip(entry.mixed + apart, stats.low, stats.high)
        later = entry


@step
def revise_slowly(ring: Sequence[Recent], newest: int, slow: Slow, timescale: float) -> None:
    """The same with a `timescale`, which is given in typical intervals."""
    later, age = ring[newest % len(ring)], 0.0
    for back in range(1, min(len(ring), newest + 1)):
        if age > 1.0:
            break
        entry, age = ring[(newest - back) % len(ring)], age + later.interval / timescale
        entry.value, later = (
            clip(slow_behind(slow, age, entry.mixed), min(slow.low, entry.mixed), max(slow.high, entry.mixed)),
            entry,
        )
