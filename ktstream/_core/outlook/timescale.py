"""`timescale`: estimates now the centred average that will be known only one timescale later.

The readings run through chains of three exponential averages, which advance by the true intervals. Each chain gives an
estimate that lags and one that follows a ramp without lag. The two quickest chains take the denoised values.

The result is a weighted mean of these estimates, with weights that are fitted to the centred average as it becomes
known. No weight is negative, and every estimate stays within the recent readings. So the result keeps the mean of a
pulsed signal, and does not ring after a step.

Time is counted in blocks, of which a timescale has `BLOCKS`.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._jit import step
from ..admit.units import LARGEST, SMALLEST_UNIT
from ..base.numbers import clip, dot, toward
from ..base.records import Array, Record, array

BLOCKS = 8
RING = 2 * BLOCKS + 1  # the blocks of one centred average
_TAPER = (1 + np.cos(np.pi * np.arange(-BLOCKS, BLOCKS + 1) / (BLOCKS + 0.5))) / RING
_TIME_CONSTANTS = BLOCKS * np.array([1 / 22, 1 / 7, 1 / 4, 1 / 2, 1.0])
CHAINS, MIDDLE = len(_TIME_CONSTANTS), 2  # the rate, and the result until weights are known, come from the middle chain
ESTIMATES = 2 * CHAINS
ENVELOPE = 12  # blocks whose readings bound the result; more averages more freely, and settles later after a step
LONGEST_SPAN = 8.0 * BLOCKS  # between two readings; after it nothing is left of the earlier ones
MEMORY = 2000.0  # blocks over which errors are averaged
SPREAD_MEMORY = 250.0  # the same for the sizes that give the deviation
LARGEST_ERROR = 8.0  # usual errors; more would let one step decide the weights
FASTEST_CHANGE = 0.012  # of a weight in one block; more fits sooner, and makes the result rougher
MEAN_TO_STD = math.sqrt(math.pi / 2)


class Chain(Record):
    first: float
    second: float
    third: float


class Block(Record):
    total: float  # the integral of the readings over it
    low: float
    high: float
    estimates: Array = array(ESTIMATES)  # at its middle


class Slow(Record):
    now: float  # since the first reading; block b lies in row b modulo RING
    started: bool
    last: float  # the latest reading, and its denoised value
    denoised: float
    chains: Sequence[Chain] = array(CHAINS, Chain)
    steady: Chain  # a copy of the middle chain, which moves along with every jump
    blocks: Sequence[Block] = array(RING, Block)
    low: float  # the envelope
    high: float
    estimates: Array = array(ESTIMATES)
    weights: Array = array(ESTIMATES)
    moments: Array = array((ESTIMATES, ESTIMATES))  # the mean products of the estimates' errors
    gradient: Array = array(ESTIMATES)
    trials: float
    error: float  # the usual distance of the result from the centred average,
    spread: float  # and of a reading from the result
    readings: float
    value: float
    rate: float


@step
def follow_slowly(slow: Slow, reading: float, denoised: float, span: float, stood: bool, jumped: bool) -> None:
    """Take a reading that came `span` timescales after the last.

    The signal between the two is the last reading if that `stood`, and otherwise a straight line.
    """
    span = min(span * BLOCKS, LONGEST_SPAN)
    if not slow.started or (span == LONGEST_SPAN and not stood):
        restart(slow, reading)
        span = 0.0
    before, left = slow.last, span
    jump = (reading - before) * (jumped and abs(reading - before) > slow.high - slow.low)
    while left > 0.0:
        edge = 0.5 * (math.floor(2.0 * slow.now) + 1.0)  # a block is taken in two halves
        part = min(left, edge - slow.now)
        along = 0.0 if stood else 1.0 - (left - 0.5 * part) / span
        _advance(
            slow,
            before + along * (reading - before),
            slow.denoised + along * (denoised - slow.denoised),
            along * jump,
            part,
        )
        left, slow.now = left - part, min(slow.now + part, edge) if part < edge - slow.now else edge
        if slow.now == edge:
            _reach_edge(slow)
    slow.steady.first, slow.steady.second, slow.steady.third = (
        slow.steady.first + jump,
        slow.steady.second + jump,
        slow.steady.third + jump,
    )
    _widen(slow, reading)
    _estimate(slow)
    slow.last, slow.denoised, slow.readings = reading, denoised, min(slow.readings + 1.0, MEMORY)
    slow.value = clip(slow.low + _above(slow.estimates, slow.weights, slow.low), slow.low, slow.high)
    apart, share = abs(reading - slow.value), 1.0 / min(slow.readings, SPREAD_MEMORY)
    apart = min(apart, LARGEST_ERROR * slow.spread) if slow.spread else apart
    slow.spread = math.hypot(math.sqrt(1.0 - share) * slow.spread, math.sqrt(share) * apart)
    rate, width = (slow.steady.second - slow.steady.third) / _time_constant(slow, MIDDLE), slow.high - slow.low
    slow.rate = BLOCKS * clip(rate, -2.0 * width / BLOCKS, 2.0 * width / BLOCKS)


@step
def slow_std(slow: Slow, timescales: float, readings_in_a_timescale: float) -> float:
    """Return the result's deviation about the slow signal, so many timescales from now."""
    known = min(slow.trials / RING, 1.0)
    error = MEAN_TO_STD * (known * slow.error + (1.0 - known) * 0.5 * slow.spread)
    left = slow.spread / math.sqrt(clip(slow.readings, 1.0, max(readings_in_a_timescale, 1.0)))  # noise in the average
    ahead = (1.0 + 2.0 * timescales) * math.hypot(error, left)
    return clip(math.hypot(ahead, 0.5 * slow.rate * timescales * min(timescales, 1.0)), SMALLEST_UNIT, LARGEST)


@step
def slow_behind(slow: Slow, timescales: float, then: float) -> float:
    """Improve the result that was `then`, so many timescales ago, with the whole blocks around it."""
    centre, total, weight = slow.now - timescales * BLOCKS, 0.0, 0.0
    for b in range(max(int(slow.now) - RING + 1, 0), int(slow.now)):
        apart = (b + 0.5 - centre) / BLOCKS
        share = max(1.0 - apart * apart, 0.0) ** 2
        total, weight = total + share * (slow.blocks[b % RING].total - slow.rate * apart - then), weight + share
    return then + min(timescales, 1.0) * total / weight if weight else then


@step
def restart(slow: Slow, level: float) -> None:
    """Start from one level. The weights stay."""
    slow.started, slow.now = True, 0.0
    slow.last = slow.denoised = slow.low = slow.high = slow.value = level
    for chain in slow.chains:
        chain.first = chain.second = chain.third = level
    slow.steady.first = slow.steady.second = slow.steady.third = level
    for block in slow.blocks:
        block.total, block.low, block.high = 0.0, level, level


@step
def _time_constant(slow: Slow, c: int) -> float:
    """At first the chains are shorter, so that the first reading does not linger in them."""
    return float(min(_TIME_CONSTANTS[c], slow.now / 4.0 + 1e-6))


@step
def _advance(slow: Slow, level: float, denoised: float, jumped: float, span: float) -> None:
    """Feed a constant input for part of a block. `jumped` is how much of it belongs to a jump."""
    for c in range(CHAINS):
        _feed(slow.chains[c], level if c >= MIDDLE else denoised, span / _time_constant(slow, c))
    _feed(slow.steady, level - jumped, span / _time_constant(slow, MIDDLE))
    slow.blocks[int(slow.now) % RING].total += level * span
    _widen(slow, level)


@step
def _feed(chain: Chain, level: float, span: float) -> None:
    """The exact solution, for a span in time constants."""
    span = min(span, 100.0)
    kept, first, second = math.exp(-span), chain.first - level, chain.second - level
    chain.third = level + kept * (chain.third - level) + kept * span * (second + 0.5 * span * first)
    chain.first, chain.second = level + kept * first, level + kept * second + kept * span * first


@step
def _widen(slow: Slow, level: float) -> None:
    block = slow.blocks[int(slow.now) % RING]
    block.low, block.high = min(block.low, level), max(block.high, level)
    slow.low, slow.high = min(slow.low, level), max(slow.high, level)


@step
def _estimate(slow: Slow) -> None:
    for c in range(CHAINS):
        chain = slow.chains[c]
        slow.estimates[c] = clip(chain.second, slow.low, slow.high)
        slow.estimates[CHAINS + c] = clip(chain.second + 2.0 * (chain.second - chain.third), slow.low, slow.high)


@step
def _above(estimates: Array, weights: Array, level: float) -> float:
    total = 0.0
    for i in range(ESTIMATES):
        total += weights[i] * (estimates[i] - level)
    return total


@step
def _reach_edge(slow: Slow) -> None:
    """In the middle of a block, note the estimates. At its end, learn from the centred average that is now whole."""
    newest = int(slow.now)
    block = slow.blocks[newest % RING]
    if slow.now > newest:
        _estimate(slow)
        for i in range(ESTIMATES):
            block.estimates[i] = slow.estimates[i]
        return
    if newest >= RING:
        first, centred = block.total, 0.0
        for j in range(RING):
            centred += _TAPER[j] * (slow.blocks[(newest + j) % RING].total - first)
        _fit(slow, slow.blocks[(newest + BLOCKS) % RING].estimates, first + centred)
    block.total, block.low, block.high = 0.0, math.inf, -math.inf
    slow.low, slow.high = math.inf, -math.inf
    for back in range(1, min(ENVELOPE, newest) + 1):
        earlier = slow.blocks[(newest - back) % RING]
        slow.low, slow.high = min(slow.low, earlier.low), max(slow.high, earlier.high)


@step
def _fit(slow: Slow, estimates: Array, centred: float) -> None:
    """Move weight from the estimate that helps least to the one that helps most. It lowers the mean absolute error."""
    slow.trials = min(slow.trials + 1.0, MEMORY)
    error = abs(_above(estimates, slow.weights, centred))
    slow.error = toward(
        slow.error, min(error, LARGEST_ERROR * slow.error) if slow.error else error, min(slow.trials, SPREAD_MEMORY)
    )
    unit = (
        math.sqrt(error + slow.error) * math.sqrt(max(slow.error, error / LARGEST_ERROR))
        + 1e-6 * (slow.high - slow.low)
        + SMALLEST_UNIT
    )
    moments, gradient, best, worst = slow.moments, slow.gradient, 0, -1
    for i in range(ESTIMATES):
        gradient[i] = clip((estimates[i] - centred) / unit, -(LARGEST_ERROR**2), LARGEST_ERROR**2)
    for i in range(ESTIMATES):
        for j in range(ESTIMATES):
            moments[i, j] = toward(moments[i, j], gradient[i] * gradient[j], slow.trials)
    for i in range(ESTIMATES):
        gradient[i] = dot(moments[i], slow.weights, ESTIMATES)
    for i in range(ESTIMATES):
        best = i if gradient[i] < gradient[best] else best
        worst = i if slow.weights[i] > 0.0 and (worst < 0 or gradient[i] > gradient[worst]) else worst
    curvature = moments[best, best] + moments[worst, worst] - 2.0 * moments[best, worst]
    # A change of weights may slow the result's own movement, but must not reverse it.
    now, before = slow.blocks[(int(slow.now) - 1) % RING].estimates, slow.blocks[(int(slow.now) - 2) % RING].estimates
    own_move = abs(_above(now, slow.weights, centred) - _above(before, slow.weights, centred))
    most = min(
        slow.weights[worst],
        FASTEST_CHANGE,
        (own_move / BLOCKS + SMALLEST_UNIT) / (abs(now[best] - now[worst]) + SMALLEST_UNIT),
    )
    moved = clip((gradient[worst] - gradient[best]) / (curvature + 1e-12), 0.0, most)
    slow.weights[worst], slow.weights[best] = slow.weights[worst] - moved, slow.weights[best] + moved * (best != worst)


@step
def forget(slow: Slow) -> None:
    """Go back to the weights of a new stream."""
    slow.started, slow.trials, slow.readings, slow.error, slow.spread = False, 0.0, 0.0, 0.0, 0.0
    for i in range(ESTIMATES):
        slow.weights[i] = 0.5 * (i % CHAINS == MIDDLE)
        for j in range(ESTIMATES):
            slow.moments[i, j] = 0.0
