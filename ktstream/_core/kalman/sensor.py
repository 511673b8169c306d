"""Runs the Kalman-Takens filter for one sensor: converts its units, warms up, and handles gaps and stuck values."""

import math

from ..._jit import step
from ..admit.resolution import Resolution, observe_resolution
from ..admit.units import Units, inward, outward
from ..admit.warmup import READINGS, Warmup, warm_up
from ..base.records import Record, copy_record
from ..memory.extent import observe_extent
from ..memory.history import History
from ..predict.ensemble import track_errors
from .coupling import Tie
from .filter import Kalman, adapt, is_lost, propose, reset, update
from .noise import LEAST_NOISE, observe_noise, settle_noise

STUCK, HELD_STILL = 8, 3  # equal readings after which the value is the reading: if noisy, and with `hold`

FROZEN = 300  # equal readings after which there is nothing more to learn from them
LONGEST_PREDICTION = 128  # missed steps after which the filter stands still
NEW_LEVEL = (
    5.0  # a confirmed jump of this many of the signal's own deviations moves the origin, and is not learned from
)
FAR_LEVEL = 300.0  # the same for any reading
OUT_OF_SCALE = 1e7  # in own units: the unit was wrong, and the filter starts again
YOUNG = 300  # steps during which the same holds for a run of far smaller steps
SMALL_STEP, SMALL_STEP_WHEN_OLD, SMALL_STEPS = 0.02, 1e-7, 6
NOISELESS = 100.0 * LEAST_NOISE  # a smaller R is a clean signal, whose repeats are no fault
FIRST_Q, FIRST_ERRORS = 0.1, 3  # Q as a share of the squared step, and how many errors that step counts for


class Sensor(Record):
    kalman: Kalman
    units: Units
    warmup: Warmup
    resolution: Resolution
    known_std: float  # the user's figure, or 0
    restarts: int
    small_steps: int
    in_doubt: bool  # the stamp in hand ends a long gap, unless the next one shows it to be wrong


@step
def is_running(sensor: Sensor) -> bool:
    """Whether the filter has warmed up, and has not stopped for lack of readings."""
    return sensor.units.unit > 0.0 and sensor.kalman.missed < LONGEST_PREDICTION


@step
def is_predicting(sensor: Sensor) -> bool:
    """Whether the filter has a prediction for the next step."""
    return is_running(sensor) and not sensor.in_doubt


@step
def is_tracking(sensor: Sensor) -> bool:
    """Whether that prediction is good enough to weigh a reading against."""
    return is_predicting(sensor) and not is_lost(sensor.kalman)


@step
def is_stuck(sensor: Sensor, hold: bool) -> bool:
    repeats = sensor.resolution.repeats
    noisy = sensor.units.unit > 0.0 and max(12.0 * _rounding(sensor), NOISELESS) < sensor.kalman.noise.R
    return repeats > FROZEN or (repeats >= STUCK and noisy) or (hold and repeats >= HELD_STILL)


@step
def offer(sensor: Sensor, reading: float, tie: Tie) -> None:
    """Let the filter propose what it would make of a reading."""
    if is_running(sensor):
        taken = inward(sensor.units, reading) if is_tracking(sensor) else math.nan
        propose(sensor.kalman, taken, _rounding(sensor), tie.shift, tie.explained)


@step
def take(sensor: Sensor, fresh: Sensor, past: History, reading: float, new_level: bool, hold: bool) -> None:
    """Update the filter with what was last offered, and adapt it. `new_level` marks a step to a new level."""
    kalman, units, seen = sensor.kalman, sensor.units, not math.isnan(reading)
    if seen and units.unit:
        if (inward(units, reading) - kalman.mean) ** 2 > (
            NEW_LEVEL if new_level else FAR_LEVEL
        ) ** 2 * kalman.extent.spread:
            units.origin = reading
            units.origin = outward(units, -kalman.mean)
            kalman.missed = LONGEST_PREDICTION
        if _unit_is_wrong(sensor, reading):
            restart(sensor, fresh)
    if seen:
        observe_resolution(sensor.resolution, reading)
    if not units.unit:
        if seen:
            _warm_up(sensor, reading)
    elif seen and (is_lost(kalman) or sensor.resolution.repeats > FROZEN):
        reset(kalman, inward(units, reading), kalman.noise.R)
        sensor.in_doubt = False
    elif kalman.missed < LONGEST_PREDICTION:
        update(kalman)
        taken = math.nan if sensor.in_doubt else inward(units, reading)
        adapt(kalman, past, taken, _rounding(sensor), is_stuck(sensor, hold))


@step
def _rounding(sensor: Sensor) -> float:
    """Return the variance that the sensor's rounding adds."""
    return min(sensor.resolution.size / sensor.units.unit, OUT_OF_SCALE) ** 2 / 12.0


@step
def _unit_is_wrong(sensor: Sensor, reading: float) -> bool:
    """Watch for a step so large, or for steps so small, that the unit must have come from junk."""
    change = abs(reading - sensor.resolution.last_reading)
    if change:
        small = change < sensor.units.unit * (SMALL_STEP if sensor.kalman.steps < YOUNG else SMALL_STEP_WHEN_OLD)
        sensor.small_steps = sensor.small_steps + 1 if small else 0
    apart = abs(inward(sensor.units, reading) - sensor.kalman.extent.last)
    return sensor.small_steps >= SMALL_STEPS or apart > OUT_OF_SCALE


@step
def restart(sensor: Sensor, fresh: Sensor) -> None:
    """Forget all that was learned, and warm up again."""
    restarts, signed = sensor.restarts, sensor.units.signed
    copy_record(sensor, fresh)
    sensor.restarts, sensor.units.signed = restarts + 1, signed


@step
def _warm_up(sensor: Sensor, reading: float) -> None:
    """Once the unit is known, start the filter from the readings that gave it."""
    kalman, units, first = sensor.kalman, sensor.units, sensor.warmup.readings
    units.origin, units.unit = reading, warm_up(sensor.warmup, reading, sensor.known_std)
    if not units.unit:
        return
    kalman.noise.known = max((sensor.known_std / units.unit) ** 2, LEAST_NOISE) if sensor.known_std else 0.0
    kalman.extent.last = inward(units, first[READINGS - 1])
    for i in range(READINGS - 1, -1, -1):
        observe_noise(kalman.noise, inward(units, first[i]), 0.0)
        observe_extent(kalman.extent, inward(units, first[i]))
    settle_noise(kalman.noise, 0.0, kalman.bound, kalman.burst)
    for _ in range(FIRST_ERRORS):
        track_errors(kalman.ensemble, math.sqrt(kalman.extent.stride), kalman.noise.R)
    reset(kalman, 0.0, kalman.noise.R)
    kalman.Q, sensor.in_doubt = FIRST_Q * kalman.extent.stride + LEAST_NOISE, False
