"""Nearest neighbours from FAISS, with a range of ids shut in or out."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import faiss
import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from .._results import Floats

Ids = NDArray[np.int64]

FEWEST_TO_DIVIDE = 1000  # vectors; a scan of fewer is as quick as choosing among cells
CELLS_PER_ROOT = 3  # cells over √vectors: balances the scan of the centres against that of the cells
BASE_PROBES, PROBES_PER_DIM = 1.5, 1.5  # more find more of the true neighbours, and take longer
TRAINING_ROUNDS = 5  # of k-means; more hardly even out the cells
FARTHEST = 1e17  # keys are clipped here, so that squared distances stay finite in float32


class Query(NamedTuple):
    """Room for one batched search, which can be used again and again."""

    keys: NDArray[np.float32]  # (states, dim)
    squared_distances: NDArray[np.float32]  # (states, neighbors)
    ids: Ids  # (states, neighbors)
    centre: Floats  # (dim,): a key is (vector - centre) / scale
    scale: Floats


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep FAISS from waking a thread pool for a handful of queries, and leave the caller's setting as it was."""
    threads = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(1)
    try:
        yield
    finally:
        faiss.omp_set_num_threads(threads)


class NeighborIndex:
    """An inverted-file index, with cells fitted to `vectors`. It starts empty.

    Distance is Euclidean, with each channel in units of its standard deviation.
    """

    def __init__(self, vectors: Floats, channels: int, exact: bool) -> None:
        count, dim = vectors.shape
        samples = vectors[:, :channels] if count else np.zeros((1, channels))
        spread = samples.std(axis=0)
        self._centre = np.tile(samples.mean(axis=0), dim // channels)
        self._scale = np.tile(np.where(spread > 0, spread, 1.0), dim // channels)

        centres = faiss.IndexFlatL2(dim)
        if exact or count < FEWEST_TO_DIVIDE:
            centres.add(np.zeros((1, dim), np.float32))
        else:
            cells = round(CELLS_PER_ROOT * math.sqrt(count))
            k_means = faiss.Kmeans(dim, cells, niter=TRAINING_ROUNDS, min_points_per_centroid=1)
            k_means.train(self._keys(vectors))
            assert k_means.centroids is not None
            centres.add(k_means.centroids)
        self._index: Any = faiss.IndexIVFFlat(centres, dim, centres.ntotal)

        self._range = faiss.IDSelectorRange(0, 0)
        self._outside = faiss.IDSelectorNot(self._range)
        probes = round(BASE_PROBES + PROBES_PER_DIM * dim)
        # The nearest cells may lie wholly in the range that is shut out; then every cell is searched.
        self._attempts = {
            inside: [_search_parameters(selector, n) for n in (probes, centres.ntotal)]
            for inside, selector in ((True, self._range), (False, self._outside))
        }

    def _keys(self, vectors: Floats) -> NDArray[np.float32]:
        return self.query(vectors, 0).keys

    def add(self, vectors: Floats, ids: Ids) -> None:
        """Make `vectors` searchable."""
        self._index.add_with_ids(self._keys(vectors), ids)

    def query(self, states: Floats, neighbors: int) -> Query:
        """Prepare a search for the neighbours of each state."""
        keys, shape = np.empty(states.shape, np.float32), (len(states), neighbors)
        query = Query(keys, np.empty(shape, np.float32), np.empty(shape, np.int64), self._centre, self._scale)
        aim(query, states)
        return query

    def search(self, query: Query, start: int, stop: int, inside: bool) -> bool:
        """Fill `query` from the ids inside or outside `start` to `stop`. False means that there are too few."""
        self._range.imin, self._range.imax = start, stop
        keys, ids = faiss.swig_ptr(query.keys), faiss.swig_ptr(query.ids)
        distances = faiss.swig_ptr(query.squared_distances)
        states, neighbors = query.ids.shape
        for attempt in self._attempts[inside]:
            self._index.search_c(states, keys, neighbors, distances, ids, attempt)  # unlike search, allocates nothing
            if -1 not in query.ids[:, -1].tolist():
                return True
        return False


def _search_parameters(selector: Any, probes: int) -> Any:
    parameters = faiss.SearchParametersIVF()
    parameters.sel, parameters.nprobe = selector, probes
    return parameters


@kernel
def aim(query: Query, states: Floats) -> None:
    """Point a query at other states."""
    for i in range(len(states)):
        for j in range(len(query.centre)):
            query.keys[i, j] = min(max((states[i, j] - query.centre[j]) / query.scale[j], -FARTHEST), FARTHEST)
