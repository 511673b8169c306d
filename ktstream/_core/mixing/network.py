"""The network: a dense layer, an LSTM, another dense layer and the outputs. `training/` makes its weights."""

import numpy as np

from ..._jit import step
from ..base.records import Array, Record, array
from .contract import FEATURES, OUTPUTS

WIDTH, MEMORY = 64, 48
BOTH = WIDTH + MEMORY
OUTPUT_ROWS = -(-OUTPUTS // 4) * 4  # `_dense` takes four rows at a time
LARGEST_FEATURE = np.float32(1e5)
_ONE, _HALF, _ZERO = np.float32(1.0), np.float32(0.5), np.float32(0.0)


class Weights(Record):
    input: Array = array((WIDTH, FEATURES), np.float32)
    lstm: Array = array((4 * MEMORY, BOTH), np.float32)  # the gates: input, forget, cell, output
    hidden: Array = array((WIDTH, BOTH), np.float32)
    output: Array = array((OUTPUT_ROWS, WIDTH), np.float32)
    input_bias: Array = array(WIDTH, np.float32)
    lstm_bias: Array = array(4 * MEMORY, np.float32)
    hidden_bias: Array = array(WIDTH, np.float32)
    output_bias: Array = array(OUTPUT_ROWS, np.float32)


class Memory(Record):
    output: Array = array(MEMORY, np.float32)
    cell: Array = array(MEMORY, np.float32)


class Layers(Record):
    inputs: Array = array(FEATURES, np.float32)
    both: Array = array(BOTH, np.float32)  # the first layer's output, then the LSTM's
    gates: Array = array(4 * MEMORY, np.float32)
    hidden: Array = array(WIDTH, np.float32)
    outputs: Array = array(OUTPUT_ROWS, np.float32)


@step
def forward(weights: Weights, features: Array, memory: Memory, layers: Layers) -> None:
    """Run one step, into `layers.outputs`."""
    both, gates = layers.both, layers.gates
    for i in range(FEATURES):
        layers.inputs[i] = _compress(np.float32(features[i]))
    _dense(weights.input, weights.input_bias, layers.inputs, both, _ZERO)
    for i in range(MEMORY):
        both[WIDTH + i] = memory.output[i]
    _dense(weights.lstm, weights.lstm_bias, both, gates, np.float32(-np.inf))
    for i in range(MEMORY):
        kept, new = _sigmoid(gates[MEMORY + i]) * memory.cell[i], _sigmoid(gates[i]) * _tanh(gates[2 * MEMORY + i])
        memory.cell[i] = kept + new
    for i in range(MEMORY):
        both[WIDTH + i] = memory.output[i] = _sigmoid(gates[3 * MEMORY + i]) * _tanh(memory.cell[i])
    _dense(weights.hidden, weights.hidden_bias, both, layers.hidden, _ZERO)
    _dense(weights.output, weights.output_bias, layers.hidden, layers.outputs, np.float32(-np.inf))


@step
def softmax(logits: Array, shares: Array) -> None:
    top, total = logits[0], 0.0
    for i in range(len(shares)):
        top = max(top, logits[i])
    for i in range(len(shares)):
        root = max(logits[i] - top, -32.0) / 64.0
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


@step
def _compress(value: np.float32) -> np.float32:
    """Nearly sign(value) log2(1 + |value|), read off the bits of the float. NaN counts as zero."""
    size = _ONE + (LARGEST_FEATURE if abs(value) > LARGEST_FEATURE else abs(value) if value == value else _ZERO)
    logarithm = np.float32(np.float32(size).view(np.int32) - np.float32(_ONE).view(np.int32)) * np.float32(2.0**-23)
    return -logarithm if value < 0.0 else logarithm
