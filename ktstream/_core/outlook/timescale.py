"""`timescale`: gives now the centred average that will be known only `timescale` readings later.

A linear predictor on a ladder of moving averages is trained on that average as it becomes known. It has one set
of weights for each of several moments around the present, which give the smoothed values and the forecasts. The
sets share their inputs, and so the gain of one recursive least squares.

A linear predictor rings after a step. So the result moves only towards the judge's value, and stays within that
value's recent range.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._jit import step
from ..admit.units import inward, outward, outward_std
from ..base import rls
from ..base.numbers import clip
from ..base.records import Array, Record, array
from ..base.rls import Rls
from ..kalman.sensor import LONGEST_PREDICTION, Sensor
from .estimate import Estimate
from .lag import Recent

LAGS, RATES = 10, 8
INPUTS = LAGS + 2 * RATES
BLOCKS = 16  # readings are averaged in blocks, so that a timescale is at most this many, whatever its length
RING = 2 * BLOCKS + 3
_MOMENTS = np.array([-0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75, 1.0])  # in timescales from now
MOMENTS, NOW = len(_MOMENTS), 3
LEVEL = 3  # the moving average that all inputs are measured from
MEMORY = 5000.0  # blocks
PRIOR = 0.05
FASTEST, SLOWEST, LEAST_MEMORY = 1 / 32, 8.0, 1.5  # the ladder's ends, in timescales, and the least in steps
NOISE_MEMORY, LEAST_NOISE_MEMORY = 20.0, 200.0  # timescales, and readings
LEAST_SEEN = 0.25  # the share of its readings that a centred average needs
PROVEN, FIRST_DOUBT = 4.0, 0.3  # timescales of trials after which errors are known; until then, a guess in steps

RETUNE = 1.5  # the factor by which a timescale, in steps, may drift before the predictor starts afresh
ENVELOPE = 1.5  # timescales; longer averages more, and settles later after a step


class Slow(Record):
    timescale: float  # in steps; 0 until it is known
    restarts: int  # of the filter whose units these are
    block: int  # steps in a block
    half: int  # blocks from the centre of the average to either end
    taper: Array = array(RING)
    offsets: Array = array(MOMENTS, int)  # in blocks
    rates: Array = array(RATES)
    steps: float  # since the last break
    lags: Array = array(LAGS)
    once: Array = array(RATES)
    twice: Array = array(RATES)
    model: Rls = rls.sized(INPUTS)
    weights: Array = array((MOMENTS, INPUTS))
    errors: Array = array(MOMENTS)
    trials: Array = array(MOMENTS)
    values: Array = array(MOMENTS)
    centred: float
    blocks: int  # since the last break; block b lies in row b modulo RING
    filled: int
    sums: Array = array(RING)
    counts: Array = array(RING)
    levels: Array = array(RING)
    inputs: Array = array((RING, INPUTS))
    gains: Array = array((RING, INPUTS))
    readings: float
    power: float  # of the readings about the level
    R: float  # of the readings about the result
    Q: float
    missed: float
    lows: Array = array(RING)  # of the judge's values in each block
    highs: Array = array(RING)
    low: float  # and in the envelope
    high: float
    value: float  # the result


@step
def follow_slowly(slow: Slow, sensor: Sensor, estimate: Estimate, reading: float, timescale: float) -> None:
    """Take one step, and replace the judge's estimate by the slow one."""
    units = sensor.units
    if slow.restarts != sensor.restarts:
        slow.restarts, slow.timescale, slow.readings, slow.steps = sensor.restarts, 0.0, 0.0, 0.0
    if not units.unit or sensor.in_doubt or sensor.kalman.missed >= LONGEST_PREDICTION:
        estimate.value = outward(units, slow.value) if slow.steps and math.isnan(reading) else estimate.value
        slow.steps = slow.steps if math.isnan(reading) else 0.0
        slow.missed += 1.0
        return
    if not slow.timescale / RETUNE < timescale < slow.timescale * RETUNE:
        _tune(slow, timescale)
    judged = inward(units, estimate.value)
    if not slow.steps or (slow.missed >= LONGEST_PREDICTION and not math.isnan(reading)):
        slow.steps, slow.value = 0.0, judged
        slow.blocks = slow.filled = 0
    _envelop(slow, judged)
    _advance(slow, inward(units, reading), _at(slow, 1.0)[0] if slow.steps else judged)
    slow.missed = slow.missed + 1.0 if math.isnan(reading) else 0.0
    slow.value = clip(clip(slow.values[NOW], min(slow.value, judged), max(slow.value, judged)), slow.low, slow.high)
    estimate.value = estimate.value if slow.value == judged else outward(units, slow.value)
    estimate.std = outward_std(units, _at(slow, slow.missed)[1])
    estimate.rate = units.unit * _slope(slow)
    estimate.noise_std = sensor.known_std or outward_std(units, max(slow.R, sensor.kalman.noise.R))
    estimate.process_std = outward_std(units, slow.Q)


@step
def slow_ahead(slow: Slow, sensor: Sensor, ahead: float) -> tuple[float, float]:
    """Return the slow signal and its deviation, `ahead` steps on."""
    value = slow.value + _slope(slow) * min(ahead, slow.timescale)
    return outward(sensor.units, value), outward_std(sensor.units, _at(slow, ahead + slow.missed)[1])


@step
def slow_behind(slow: Slow, sensor: Sensor, ring: Sequence[Recent], newest: int) -> None:
    """Improve the estimates of the latest readings."""
    later = ring[newest % len(ring)]
    now = later.step
    for back in range(1, min(len(ring), newest + 1)):
        entry = ring[(newest - back) % len(ring)]
        age = now - entry.step
        if later.first or age >= slow.steps or age > slow.half * slow.block + slow.filled:
            break
        entry.value = outward(sensor.units, clip(_at(slow, -float(age))[0], slow.low, slow.high))
        later = entry


@step
def _envelop(slow: Slow, judged: float) -> None:
    row = slow.blocks % RING
    slow.low = slow.lows[row] = min(slow.lows[row], judged) if slow.filled else judged
    slow.high = slow.highs[row] = max(slow.highs[row], judged) if slow.filled else judged
    for back in range(1, min(int(ENVELOPE * slow.timescale / slow.block), slow.blocks) + 1):
        row = (slow.blocks - back) % RING
        slow.low, slow.high = min(slow.low, slow.lows[row]), max(slow.high, slow.highs[row])


@step
def _slope(slow: Slow) -> float:
    """A result can be falling only if it is below the recent high, and rising only if it is above the low."""
    span = max((slow.offsets[NOW + 2] - slow.offsets[NOW - 2]) * slow.block, 1)
    slope, steps = (slow.values[NOW + 2] - slow.values[NOW - 2]) / span, 0.5 * slow.timescale
    return clip(slope, (slow.value - slow.high) / steps, (slow.value - slow.low) / steps)


@step
def _tune(slow: Slow, timescale: float) -> None:
    """Start afresh at a timescale."""
    slow.timescale, slow.block = timescale, math.ceil(timescale / BLOCKS)
    slow.half = min(math.ceil((timescale + 0.5 * (slow.block - 1)) / slow.block), BLOCKS + 1)
    for j in range(2 * slow.half + 1):
        position = ((slow.half - j) * slow.block - 0.5 * (slow.block - 1)) / (timescale + 1.0)
        slow.taper[j] = 1.0 + math.cos(math.pi * position) if abs(position) < 1.0 else 0.0
    fastest = max(LEAST_MEMORY, FASTEST * timescale)
    for i in range(RATES):
        slow.rates[i] = 1.0 / (fastest * math.exp(math.log(SLOWEST * timescale / fastest) * i / (RATES - 1)))
    for i in range(INPUTS):
        for j in range(INPUTS):
            slow.model.cov[i, j] = PRIOR if i == j else 0.0
        for m in range(MOMENTS):
            slow.weights[m, i] = 0.0
    for m in range(MOMENTS):
        slow.offsets[m] = math.floor(_MOMENTS[m] * timescale / slow.block + 0.5)
        slow.trials[m] = 0.0
    slow.steps = 0.0


@step
def _advance(slow: Slow, reading: float, stand_in: float) -> None:
    """Take one step. Where the reading is missing, the inputs take `stand_in` and the targets nothing."""
    seen = not math.isnan(reading)
    value, before = reading if seen else stand_in, slow.values[NOW]
    if slow.steps == 0.0:
        slow.sums[0] = slow.counts[0] = 0.0
        slow.centred = before = value
    slow.steps += 1.0
    for i in range(LAGS - 1, 0, -1):
        slow.lags[i] = slow.lags[i - 1] if slow.steps > i else slow.once[LEVEL] if slow.steps > 1.0 else value
    slow.lags[0] = value
    inputs = slow.model.inputs
    for i in range(RATES):
        rate = max(slow.rates[i], 1.0 / slow.steps)
        slow.once[i] += rate * (value - slow.once[i])
        slow.twice[i] += max(slow.rates[i], 2.0 / (slow.steps + 1.0)) * (slow.once[i] - slow.twice[i])
    level = slow.once[LEVEL]
    for i in range(RATES):
        inputs[LAGS + i], inputs[LAGS + RATES + i] = slow.once[i] - level, slow.twice[i] - level
    for i in range(LAGS):
        inputs[i] = slow.lags[i] - level
    for m in range(MOMENTS):
        slow.values[m] = level
        for i in range(INPUTS):
            slow.values[m] += slow.weights[m, i] * inputs[i]
    row = slow.blocks % RING
    if seen:
        slow.readings = min(slow.readings + 1.0, max(NOISE_MEMORY * slow.timescale, LEAST_NOISE_MEMORY))
        slow.power += ((reading - level) ** 2 - slow.power) / slow.readings
        slow.R += ((reading - slow.values[NOW]) ** 2 - slow.R) / slow.readings
        slow.Q += ((slow.values[NOW] - before) ** 2 - slow.Q) / slow.readings
        slow.sums[row] += reading
        slow.counts[row] += 1.0
    slow.filled += 1
    if slow.filled == slow.block:
        _train(slow, row, level)
        slow.blocks, slow.filled = slow.blocks + 1, 0
        slow.sums[slow.blocks % RING] = slow.counts[slow.blocks % RING] = 0.0


@step
def _train(slow: Slow, row: int, level: float) -> None:
    rls.learn(slow.model, 0.0, slow.power / slow.block + 1e-12, MEMORY)
    slow.levels[row] = level
    for i in range(INPUTS):
        slow.inputs[row, i], slow.gains[row, i] = slow.model.inputs[i], slow.model.gain[i]
    total = weight = full = 0.0
    for j in range(2 * slow.half + 1):
        full += slow.taper[j] * slow.block
        if j <= slow.blocks:
            total += slow.taper[j] * slow.sums[(slow.blocks - j) % RING]
            weight += slow.taper[j] * slow.counts[(slow.blocks - j) % RING]
    if slow.blocks < 2 * slow.half or weight < LEAST_SEEN * full:
        slow.centred = slow.values[0]
        return
    slow.centred = total / weight
    for m in range(MOMENTS):
        then = (slow.blocks - slow.half - slow.offsets[m]) % RING
        error = slow.centred - slow.levels[then]
        for i in range(INPUTS):
            error -= slow.weights[m, i] * slow.inputs[then, i]
        for i in range(INPUTS):
            slow.weights[m, i] += slow.gains[then, i] * error
        slow.trials[m] = min(slow.trials[m] + 1.0, NOISE_MEMORY * PROVEN * slow.half)
        slow.errors[m] += (error * error - slow.errors[m]) / slow.trials[m]


@step
def _at(slow: Slow, ahead: float) -> tuple[float, float]:
    """Return the slow signal and its variance, `ahead` steps from now; behind, if negative."""
    m = 0
    while m < MOMENTS - 2 and slow.offsets[m + 1] * slow.block < ahead:
        m += 1
    start, end = slow.offsets[m] * slow.block, slow.offsets[m + 1] * slow.block
    if ahead < start:
        known = -(slow.half * slow.block + slow.filled)
        share = clip((ahead - start) / min(known - start, -1), 0.0, 1.0)
        return slow.values[0] + share * (slow.centred - slow.values[0]), slow.R / slow.timescale
    along = (ahead - start) / (end - start) if end > start else 1.0 + max(ahead - end, 0.0)
    value = slow.values[m] + min(along, 1.0) * (slow.values[m + 1] - slow.values[m])
    measured = slow.errors[m] + along * max(slow.errors[m + 1] - slow.errors[m], 0.0)
    guess = slow.power * (1.0 / min(slow.steps, slow.timescale) + (FIRST_DOUBT + max(ahead, 0.0)) / slow.timescale)
    trust = min(slow.trials[m] / (PROVEN * slow.half), 1.0)
    # The centred average keeps a little of the noise, and after a break there are few readings to go on.
    left = slow.R * (0.5 / slow.timescale + (1.0 / slow.steps if slow.steps < slow.timescale else 0.0))
    return value, trust * measured + (1.0 - trust) * guess + left + 1e-12


def begin(slow: Slow) -> None:
    rls.begin(slow.model, [PRIOR] * INPUTS)
