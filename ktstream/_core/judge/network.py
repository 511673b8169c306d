"""The judge's network: a layer that reads the features, an LSTM, and a layer that decides.

It is trained on simulated sensors alone; see `training/`.
"""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np

from ..._jit import step
from ..base.records import Array, Record, aligned, array
from .evidence import CANDIDATES, FEATURES, RATES

WIDTH, MEMORY = 64, 48
BOTH = WIDTH + MEMORY

# The outputs. The judge's own last result gets votes too: the value held, the value moved on, and the rate held.
HELD, ONWARD, RATE_VOTES = CANDIDATES, CANDIDATES + 1, CANDIDATES + 2
LOG_STD = RATE_VOTES + RATES + 1
JUNK = LOG_STD + 1
OUTPUTS = JUNK + 1

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
_ONE, _HALF, _ZERO = np.float32(1.0), np.float32(0.5), np.float32(0.0)


class Weights(Record):
    read: Array = array((WIDTH, FEATURES), np.float32)
    recall: Array = array((4 * MEMORY, BOTH), np.float32)  # the gates: input, forget, cell, output
    weigh: Array = array((WIDTH, BOTH), np.float32)
    decide: Array = array((OUTPUTS, WIDTH), np.float32)
    read_bias: Array = array(WIDTH, np.float32)
    recall_bias: Array = array(4 * MEMORY, np.float32)
    weigh_bias: Array = array(WIDTH, np.float32)
    decide_bias: Array = array(OUTPUTS, np.float32)


class Memory(Record):
    output: Array = array(MEMORY, np.float32)
    cell: Array = array(MEMORY, np.float32)


class Layers(Record):
    both: Array = array(BOTH, np.float32)  # what was read, then what is recalled
    gates: Array = array(4 * MEMORY, np.float32)
    weighed: Array = array(WIDTH, np.float32)
    outputs: Array = array(OUTPUTS, np.float32)


@step
def think(weights: Weights, features: Array, memory: Memory, layers: Layers) -> None:
    """Run one step, into `layers.outputs`."""
    both, gates = layers.both, layers.gates
    _dense(weights.read, weights.read_bias, features, both, _ZERO)
    for i in range(MEMORY):
        both[WIDTH + i] = memory.output[i]
    _dense(weights.recall, weights.recall_bias, both, gates, np.float32(-np.inf))
    for i in range(MEMORY):
        kept, new = _sigmoid(gates[MEMORY + i]) * memory.cell[i], _sigmoid(gates[i]) * _tanh(gates[2 * MEMORY + i])
        memory.cell[i] = kept + new
    for i in range(MEMORY):
        both[WIDTH + i] = memory.output[i] = _sigmoid(gates[3 * MEMORY + i]) * _tanh(memory.cell[i])
    _dense(weights.weigh, weights.weigh_bias, both, layers.weighed, _ZERO)
    _dense(weights.decide, weights.decide_bias, layers.weighed, layers.outputs, np.float32(-np.inf))


@step
def share_out(votes: Array, shares: Array) -> None:
    """Softmax."""
    top, total = votes[0], 0.0
    for i in range(len(shares)):
        top = max(top, votes[i])
    for i in range(len(shares)):
        root = max(votes[i] - top, -32.0) / 64.0
        shares[i] = (1.0 + root + 0.5 * root * root) ** 64  # exp, in a form that vectorises
        total += shares[i]
    for i in range(len(shares)):
        shares[i] /= total


@step
def _dense(weights: Array, bias: Array, inputs: Array, outputs: Array, floor: np.float32) -> None:
    for row in range(0, len(bias), 4):  # four at a time, so that each input is loaded less often
        a = b = c = d = _ZERO
        for i in range(len(inputs)):
            a += weights[row, i] * inputs[i]
            b += weights[row + 1, i] * inputs[i]
            c += weights[row + 2, i] * inputs[i]
            d += weights[row + 3, i] * inputs[i]
        outputs[row], outputs[row + 1] = max(a + bias[row], floor), max(b + bias[row + 1], floor)
        outputs[row + 2], outputs[row + 3] = max(c + bias[row + 2], floor), max(d + bias[row + 3], floor)


@step
def _tanh(value: np.float32) -> np.float32:
    """Lambert's continued fraction, good to four places, which vectorises where the library's does not."""
    x = min(max(value, np.float32(-4.97)), np.float32(4.97))
    square = x * x
    above = np.float32(135135) + square * (np.float32(17325) + square * (np.float32(378) + square))
    below = np.float32(135135) + square * (np.float32(62370) + square * (np.float32(3150) + square * np.float32(28)))
    return x * above / below


@step
def _sigmoid(value: np.float32) -> np.float32:
    return _HALF + _HALF * _tanh(_HALF * value)


def as_weights(arrays: dict[str, Array]) -> Array:
    """Lay out named arrays as one record."""
    weights = aligned((1,), Weights.dtype)
    for name in Weights.dtype.names or ():
        weights[name] = arrays[name]
    return weights


@cache
def shipped_weights() -> Array:
    with np.load(WEIGHTS_FILE) as arrays:
        return as_weights(dict(arrays))


@cache
def fingerprint() -> str:
    """Names the shipped weights. The network's memory means nothing to any others."""
    return hashlib.sha256(shipped_weights().tobytes()).hexdigest()[:16]
