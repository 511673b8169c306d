"""`timescale`: gives now the centred average that will be known only `timescale` readings later.

A linear predictor on a ladder of moving averages is trained on that average as it becomes known. It has one set
of weights for each of several moments around the present, which give the smoothed values and the forecasts. The
sets share their inputs, and so the gain of one recursive least squares.
"""

import math

import numpy as np

from .._jit import step
from . import rls
from .history import AGE, READING
from .layout import COUNT, REAL, Array, Record, clip, record

LAGS, RATES = 10, 8
INPUTS = LAGS + 2 * RATES
BLOCKS = 16  # readings are averaged in blocks, so that a timescale is at most this many, whatever its length
RING = 2 * BLOCKS + 3
_MOMENTS = np.array([-0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75, 1.0])  # in timescales from now
MOMENTS, NOW = len(_MOMENTS), 3
LEVEL = 3  # the moving average that all inputs are measured from
MEMORY = 5000.0  # blocks
PRIOR = 0.05
NOISE_MEMORY = 20.0  # timescales

SLOW = record(
    timescale=REAL,  # in steps; 0 until it is known
    block=COUNT,  # steps in a block
    half=COUNT,  # blocks from the centre of the average to either end
    taper=(REAL, RING),
    offsets=(COUNT, MOMENTS),  # in blocks
    rates=(REAL, RATES),
    steps=REAL,  # since the last break
    lags=(REAL, LAGS),
    once=(REAL, RATES),
    twice=(REAL, RATES),
    model=rls.rls_record(INPUTS),
    weights=(REAL, (MOMENTS, INPUTS)),
    errors=(REAL, MOMENTS),
    trials=(REAL, MOMENTS),
    values=(REAL, MOMENTS),
    centred=REAL,
    blocks=COUNT,  # since the last break; block b lies in row b modulo RING
    filled=COUNT,
    sums=(REAL, RING),
    counts=(REAL, RING),
    levels=(REAL, RING),
    inputs=(REAL, (RING, INPUTS)),
    gains=(REAL, (RING, INPUTS)),
    readings=REAL,
    power=REAL,  # of the readings about the level
    R=REAL,  # of the readings about the result
    Q=REAL,
)


@step
def tune_slow(slow: Record, timescale: float) -> None:
    """Start afresh at a timescale."""
    slow.timescale, slow.block = timescale, math.ceil(timescale / BLOCKS)
    slow.half = min(math.ceil((timescale + 0.5 * (slow.block - 1)) / slow.block), BLOCKS + 1)
    for j in range(2 * slow.half + 1):
        position = ((slow.half - j) * slow.block - 0.5 * (slow.block - 1)) / (timescale + 1.0)
        slow.taper[j] = 1.0 + math.cos(math.pi * position) if abs(position) < 1.0 else 0.0
    fastest = max(1.5, timescale / 32.0)
    for i in range(RATES):
        slow.rates[i] = 1.0 / (fastest * math.exp(math.log(8.0 * timescale / fastest) * i / (RATES - 1)))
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
def advance_slow(slow: Record, reading: float, stand_in: float) -> None:
    """Take one step. Where the reading is missing, the inputs take `stand_in` and the targets nothing."""
    seen = not math.isnan(reading)
    value, before = reading if seen else stand_in, slow.values[NOW]
    if slow.steps == 0.0:
        slow.blocks = slow.filled = 0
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
        slow.readings = min(slow.readings + 1.0, max(NOISE_MEMORY * slow.timescale, 200.0))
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
def rehearse_slow(slow: Record, timescale: float, outcomes: Array, entries: int, count: int) -> None:
    """Start at a timescale, and train on the last `count` entries of a history."""
    tune_slow(slow, timescale)
    for entry in range(entries - count, entries):
        row = entry % outcomes.shape[1]
        if outcomes[AGE, row] == 0.0:
            slow.steps = 0.0
        if slow.steps or not math.isnan(outcomes[READING, row]):
            advance_slow(slow, np.float64(outcomes[READING, row]), slow.values[NOW])


@step
def _train(slow: Record, row: int, level: float) -> None:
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
    if slow.blocks < 2 * slow.half or weight < 0.25 * full:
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
        slow.trials[m] = min(slow.trials[m] + 1.0, NOISE_MEMORY * 4.0 * slow.half)
        slow.errors[m] += (error * error - slow.errors[m]) / slow.trials[m]


@step
def slow_at(slow: Record, ahead: float) -> tuple[float, float]:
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
    guess = slow.power * (1.0 / min(slow.steps, slow.timescale) + (0.3 + max(ahead, 0.0)) / slow.timescale)
    trust = min(slow.trials[m] / (4.0 * slow.half), 1.0)
    # The centred average keeps a little of the noise, and after a break there are few readings to go on.
    left = slow.R * (0.5 / slow.timescale + (1.0 / slow.steps if slow.steps < slow.timescale else 0.0))
    return value, trust * measured + (1.0 - trust) * guess + left + 1e-12


def begin(slow: Record) -> None:
    rls.begin(slow["model"], [PRIOR] * INPUTS)
