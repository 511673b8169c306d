"""The stream's past: a ring of filtered delay vectors, each with the raw reading that followed it."""

from typing import NamedTuple

import numpy as np

from ..._jit import step
from ..base.records import Array, Record, array
from .delay import ORDER, TRAIL

WIDTH = 16  # numbers in a stored vector: one cache line of single floats
MOST_PEERS = 3  # of them, the present values of other channels
SPAN = 200  # the steps that a vector reaches back, unless `delays` is given

# The rows of `History.outcomes`.
READING = 0  # raw, so that the filter never learns from its own output; NaN if there was none
LINEAR_ERROR = 1  # what the linear predictor left over
EXCESS = 2  # the filter's squared error less R, over `excess_unit`
AGE = 3  # steps since the last break in the stream
OUTCOMES = 4

EXCESS_POWER = 0.6  # how the error of a prediction grows with the noise that it was made through
OLDEST = 1_000_000  # ages stop here, where single floats still count exactly
LONGEST_BLANK = 300  # a broken sensor's readings are stored as missing, and beyond so many not at all
SETTLING = 12  # steps after a break in which the vector is still mostly padding


class History(NamedTuple):
    """One channel's part of the arrays that the engine owns. Entry n lies in row n modulo their length."""

    vectors: Array  # (rows, WIDTH)
    outcomes: Array  # (OUTCOMES, rows)
    neighbors: Array  # (views, most neighbours): the entries that the last search found
    influence: Array  # the same shape: each neighbour's weight in the local fit


class Embedding(Record):
    vector: Array = array(WIDTH)  # the newest value, then peers, then the means of blocks of lags less the newest value
    peers: int
    width: int
    edges: Array = array(WIDTH + 1, int)  # column c averages the lags from edges[c] up to edges[c + 1]
    entries: int  # stored so far, the overwritten ones included
    capacity: int
    age: int
    faulty: int  # readings in a row that came from a broken sensor


@step
def excess_unit(R: float) -> float:
    """Past errors are stored in this unit, so that they still apply after the noise has changed."""
    return float(R**EXCESS_POWER)


@step
def embed(embedding: Embedding, x: Array) -> None:
    """Summarise the state `x`: recent lags one by one, older ones in ever longer blocks."""
    embedding.vector[0] = x[0]
    for column in range(1 + embedding.peers, embedding.width):
        start, stop, total = embedding.edges[column], embedding.edges[column + 1], 0.0
        for lag in range(start, stop):
            total += x[lag]
        embedding.vector[column] = total / (stop - start) - x[0]


@step
def spread_slopes(embedding: Embedding, slopes: Array, F: Array) -> None:
    """Turn slopes on the summary's columns into slopes on the state's entries."""
    for lag in range(ORDER):
        F[lag] = 0.0
    F[0] = 1.0 + slopes[0]
    for column in range(1 + embedding.peers, embedding.width):
        start, stop = embedding.edges[column], embedding.edges[column + 1]
        F[0] -= slopes[column]
        for lag in range(start, stop):
            F[min(lag, ORDER - 1)] += slopes[column] / (stop - start)


@step
def remember(embedding: Embedding, history: History, reading: float, linear_error: float, excess: float) -> None:
    if embedding.faulty > LONGEST_BLANK:
        embedding.age = 1  # the next entry follows a break
        return
    if embedding.faulty:
        reading = linear_error = excess = np.nan
    row = embedding.entries % len(history.vectors)
    for column in range(WIDTH):
        history.vectors[row, column] = embedding.vector[column]
    outcomes = history.outcomes
    outcomes[READING, row], outcomes[LINEAR_ERROR, row] = reading, linear_error
    outcomes[EXCESS, row], outcomes[AGE, row] = excess, min(embedding.age, OLDEST)
    embedding.entries += 1
    embedding.age += 1


def begin(embedding: Embedding, capacity: int, peers: int, delays: int | None) -> None:
    span = min(SPAN if delays is None else delays + 1, TRAIL)
    blocks = min(WIDTH - 1 - peers, span - 1)
    edges = [1]
    for left in range(blocks, 0, -1):
        growth = (span / edges[-1]) ** (1 / left) if len(edges) > 3 else 1.0
        edges.append(int(np.clip(edges[-1] * growth + 1e-6, edges[-1] + 1, span - left + 1)))
    embedding.peers, embedding.width, embedding.capacity = peers, 1 + peers + blocks, capacity
    embedding.edges[1 + peers : 2 + peers + blocks] = edges
