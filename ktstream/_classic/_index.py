"""Nearest neighbours from FAISS, with a range of ids shut in or out."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import faiss
import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from .._results import Floats

Ids = NDArray[np.int64]

FEWEST_TO_DIVIDE = 1000  # vectors; a scan of fewer is as quick as choosing among cells
CELLS_PER_ROOT = 1.5  # cells over √vectors: balances the scan of the centres against that of the cells
BASE_PROBES, PROBES_PER_DIM = 3, 1.5  # more find more of the true neighbours, and take longer
TRAINING_ROUNDS = 5  # of k-means; more hardly even out the cells
FARTHEST = 1e17  # keys are clipped here, so that squared distances stay finite in float32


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
            k_means.train(_keys(vectors, self._centre, self._scale))
            centres.add(k_means.centroids)
        self._index = faiss.IndexIVFFlat(centres, dim, centres.ntotal)

        self._range = faiss.IDSelectorRange(0, 0)
        self._outside = faiss.IDSelectorNot(self._range)
        probes = round(BASE_PROBES + PROBES_PER_DIM * dim)
        # The nearest cells may lie wholly in the range that is shut out; then every cell is searched.
        self._attempts = {
            inside: [faiss.SearchParametersIVF(sel=selector, nprobe=n) for n in (probes, centres.ntotal)]
            for inside, selector in ((True, self._range), (False, self._outside))
        }

    def add(self, vectors: Floats, ids: Ids) -> None:
        """Make `vectors` searchable."""
        self._index.add_with_ids(_keys(vectors, self._centre, self._scale), ids)

    def nearest(self, queries: Floats, count: int, start: int, stop: int, inside: bool) -> tuple[Any, Ids] | None:
        """The squared distances and ids of each query's `count` neighbours, or None if there are fewer."""
        self._range.imin, self._range.imax = start, stop
        keys = _keys(queries, self._centre, self._scale)
        distances, ids = np.empty((len(keys), count), np.float32), np.empty((len(keys), count), np.int64)
        for attempt in self._attempts[inside]:
            # The checks in FAISS's Python wrapper would take as long as the search.
            self._index.search_c(
                len(keys), faiss.swig_ptr(keys), count, faiss.swig_ptr(distances), faiss.swig_ptr(ids), attempt
            )
            if -1 not in ids[:, -1].tolist():
                return distances, ids
        return None


@kernel
def _keys(vectors: Floats, centre: Floats, scale: Floats) -> NDArray[np.float32]:
    keys = np.empty(vectors.shape, np.float32)
    for i in range(len(vectors)):
        for j in range(len(centre)):
            keys[i, j] = min(max((vectors[i, j] - centre[j]) / scale[j], -FARTHEST), FARTHEST)
    return keys
