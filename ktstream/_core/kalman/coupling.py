"""What one channel's reading says about the others at the same moment. Their noises are taken as independent."""

import math
from collections.abc import Sequence

from ..._jit import step
from ..base.numbers import clip
from ..base.records import Array, Record, array
from ..memory.history import MOST_PEERS

MEMORY, PRIOR_STEPS = 1000.0, 50.0  # readings, and how many of them the guess of no correlation is worth
WILD = 5.0  # deviations from which an innovation may be junk, and is kept from the other channels
LEAST_PIVOT = 0.01
KEPT = 0.7  # how much of the correlation between two predictions is left after their readings
STRONGEST = 0.95  # the largest correlation between two channels' prediction errors
SHRINKAGE = 0.003  # keeps chance correlations out where the errors are nearly all noise


class Pair(Record):
    product: float
    weight: float
    matrix: float
    correlation: float
    carried: float
    usual: float


class Tie(Record):
    peers: int
    slopes: Array = array(
        1 + MOST_PEERS
    )  # of the prediction on its own last value and its peers', all in standard deviations
    surprise: float  # the innovation over its standard deviation; NaN if there is none
    signal: float  # the root of the share of its variance that is signal
    shift: float  # what the others make of it, in the same units
    explained: float  # the share of its signal variance that they account for


@step
def _carry(ties: Sequence[Tie], pairs: Array, rate: float) -> None:
    """Work out the correlation that two predictions have just now from leaning on the same uncertain values."""
    count = len(ties)
    for i in range(count):
        for j in range(count):
            total = 0.0
            for p in range(ties[i].peers + 1):
                for q in range(ties[j].peers + 1):
                    a, b = (i + p) % count, (j + q) % count
                    shared = 1.0 if a == b else KEPT * pairs[a, b].correlation
                    total += ties[i].slopes[p] * ties[j].slopes[q] * shared
            pairs[i, j].carried = clip(total, -1.0, 1.0)
            pairs[i, j].usual += rate * (pairs[i, j].carried - pairs[i, j].usual)


@step
def couple(ties: Sequence[Tie], pairs: Array, rate: float) -> None:
    """Condition each channel's innovation on all the others', by sweeping their correlation matrix."""
    count = len(ties)
    _carry(ties, pairs, rate)
    for i in range(count):
        ties[i].shift = ties[i].explained = 0.0
        for j in range(count):
            pair, both = pairs[i, j], ties[i].signal * ties[j].signal
            swing = pair.carried - pair.usual
            pair.correlation = clip(pair.product / (pair.weight + SHRINKAGE) + swing, -STRONGEST, STRONGEST)
            pair.matrix = both * pair.correlation
            product = ties[i].surprise * ties[j].surprise
            if not math.isnan(product):
                pair.product += rate * (both * product - pair.product)
                pair.weight += rate * (both * both - pair.weight)
        pairs[i, i].matrix = 1.0
    for k in range(count):
        if math.isnan(ties[k].surprise):
            continue
        pivot = pairs[k, k].matrix
        if pivot < LEAST_PIVOT:  # correlations measured pair by pair need not fit together
            return
        for i in range(count):
            for j in range(count):
                if i != k and j != k:
                    pairs[i, j].matrix -= pairs[i, k].matrix * pairs[k, j].matrix / pivot
        for i in range(count):
            pairs[i, k].matrix = pairs[k, i].matrix = pairs[i, k].matrix / pivot
        pairs[k, k].matrix = -1.0 / pivot
    for i in range(count):
        shift, own = 0.0, pairs[i, i].matrix
        for j in range(count):
            if j != i and not math.isnan(ties[j].surprise):
                shift += pairs[i, j].matrix * ties[j].surprise
        seen = not math.isnan(ties[i].surprise)
        ties[i].shift = -shift / own if seen else shift
        left = -1.0 / own if seen else own
        ties[i].explained = clip((1.0 - left) / (ties[i].signal ** 2 + 1e-12), 0.0, STRONGEST)
