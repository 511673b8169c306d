"""A record of readings, searchable by delay vector."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from .._results import Floats
from ._index import Ids, NeighborIndex, Query

FIRST_REBUILD = 64  # samples; an index of fewer is too cheap to be worth rebuilding
GROWTH = 0.5  # share of new samples that triggers a rebuild: less keeps the cells apt, more saves time
WEIGHT_WIDTH = 0.5  # the authors' weights are exp(-distance / (this times the mean distance))


class Analogs:
    """The samples so far. A delay vector goes by the number of its newest sample, and has that sample first.

    The index is built when first needed, from the samples that were there at the last rebuild point. Results
    therefore do not depend on when it was asked for, and copies can leave it behind.

    With `states`, each sample is followed in its row by the filter's state after it, and is found by that state.
    """

    _states = False  # for pickles that lack it

    def __init__(self, record: Floats, delays: int, exact: bool, states: bool = False) -> None:
        self._delays, self._exact, self._states = delays, exact, states
        self._first = 0  # the number of the sample in row 0
        self._restart(record)

    def __len__(self) -> int:
        """The number of samples ever given."""
        return self._first + self._filled

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_index": None}

    @property
    def samples(self) -> Floats:
        """The rows without their states, spare ones included."""
        return self._rows[:, : self._rows.shape[1] // (self._delays + 2)] if self._states else self._rows

    def _restart(self, record: Floats) -> None:
        room = max(FIRST_REBUILD, int(GROWTH * len(record)))
        self._rows = np.vstack([record, np.full((room, record.shape[1]), np.nan)])
        self._filled = self._trained = len(record)
        self._index: NeighborIndex | None = None
        self._indexed = 0

    def append(self, sample: Floats, window: int | None) -> None:
        """Add a sample. Those more than `window` ago may be dropped."""
        if self._filled == len(self._rows):
            kept = self._rows[-window:] if window else self._rows
            self._first += self._filled - len(kept)
            self._restart(kept)
        self._rows[self._filled] = sample
        self._filled += 1

    def _vectors(self, start: int, stop: int) -> tuple[Floats, Ids]:
        """The delay vectors, with their rows, that have no gap and are followed by one of the rows start to stop."""
        rows = np.arange(max(start - 1, self._delays), stop - 1)
        spans = self.samples[rows[:, None] + 1 - np.arange(self._delays + 2)]
        whole = ~np.isnan(spans).any(axis=(1, 2))
        rows, channels = rows[whole], spans.shape[2]
        if self._states:
            return self._rows[rows, channels:], rows
        return spans[whole, 1:].reshape(-1, (self._delays + 1) * channels), rows

    def index(self) -> NeighborIndex:
        """The index, brought up to date. Its ids are rows, which are sample numbers until some are dropped."""
        if self._index is None:
            vectors, rows = self._vectors(0, self._trained)
            self._index, self._indexed = NeighborIndex(vectors, self.samples.shape[1], self._exact), self._trained
            self._index.add(vectors, rows)
        if self._indexed < self._filled:
            self._index.add(*self._vectors(self._indexed, self._filled))
            self._indexed = self._filled
        return self._index

    def futures(
        self, states: Floats, neighbors: int, weighted: bool, horizon: int, among: range
    ) -> tuple[Floats, Floats] | None:
        """`average_futures` of each state's neighbours `among` some samples, or None if there are too few.

        The caller sees to it that `horizon` samples follow the last of them.
        """
        index = self.index()
        query = index.query(states, neighbors)
        if not index.search(query, among.start - self._first, among.stop - self._first, inside=True):
            return None
        return average_futures(self.samples, query, weighted, horizon)


@kernel
def shifted(vectors: Floats, newest: Floats) -> Floats:
    """Put a new sample in front of each delay vector, and drop its oldest."""
    out, channels = np.empty_like(vectors), newest.shape[1]
    for i in range(len(vectors)):
        for j in range(vectors.shape[1]):
            out[i, j] = newest[i, j] if j < channels else vectors[i, j - channels]
    return out


@kernel
def _weights(squared_distances: NDArray[np.float32], weighted: bool) -> Floats:
    count = len(squared_distances)
    if not weighted or squared_distances[-1] == 0:
        return np.full(count, 1 / count)
    distances = np.sqrt(squared_distances.astype(np.float64))
    weights: Floats = np.exp(-distances / (WEIGHT_WIDTH * distances.mean()))
    return weights / float(weights.sum())


@kernel
def average_futures(record: Floats, query: Query, weighted: bool, horizon: int) -> tuple[Floats, Floats]:
    """The mean and variance of what followed each state's neighbours, shape (states, horizon, channels)."""
    rows = query.ids
    shape = (len(rows), horizon, record.shape[1])
    mean, variance = np.zeros(shape), np.zeros(shape)
    for state in range(len(rows)):
        weights = _weights(query.squared_distances[state], weighted)
        for ahead in range(horizon):
            for channel in range(record.shape[1]):
                later = record[ahead + 1 :, channel]
                centre = spread = 0.0
                for i in range(len(weights)):
                    centre += weights[i] * later[rows[state, i]]
                for i in range(len(weights)):
                    spread += weights[i] * (later[rows[state, i]] - centre) ** 2
                mean[state, ahead, channel], variance[state, ahead, channel] = centre, spread
    return mean, variance
