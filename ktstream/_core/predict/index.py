"""The FAISS index over one view of one channel's history.

Its contents follow from the history and the centroids alone, so a loaded filter rebuilds exactly the index that
it had, and finds the same neighbours.
"""

import math

import faiss
import numpy as np
from numpy.typing import NDArray

from ..._jit import entry
from ..base.numbers import GOLDEN
from ..base.records import Array
from ..memory.history import AGE, READING, SETTLING, WIDTH, History
from .analogs import LOCK_OUT, NEIGHBORS_PER_ROOT, SHORT_KEY, make_key

CELL_SIZE = 96  # entries for each centroid
MOST_CELLS = 127  # bounds the pause when all entries are sorted into new cells
LEAST_CELLS = 16  # enough to show the range of the keys
SCAN_FACTOR = 3.0  # entries scanned for each neighbour wanted; more finds truer neighbours, more slowly
MARGIN = 1.0  # of the centroids' span, on each side: the range in which keys are kept, at a byte for each number
LONG_KEY_SHARE = 0.65  # of the entries that the long view indexes; slow shapes hardly change from one to the next
SPARE = 1.15  # room in each cell for later entries. FAISS would double a cell that is full
ADD_EVERY = 64  # entries join in blocks
EVICTIONS = 10  # the oldest entries leave in this many blocks for each turn of the ring


@entry
def make_keys(views: Array, vectors: Array, entries: Array, keys: Array) -> None:
    for n in range(len(entries)):
        make_key(views[0], vectors[entries[n] % len(vectors)], keys[n])


@entry
def find_cells(keys: Array, centroids: Array, distance: Array, cells: Array) -> None:
    """Find each key's nearest centroid (a column). FAISS's own answer would depend on the size of the batch."""
    for n in range(len(keys)):
        for cell in range(len(distance)):
            distance[cell] = 0.0
        for column in range(keys.shape[1]):
            key = keys[n, column]
            for cell in range(len(distance)):
                apart = key - centroids[column, cell]
                distance[cell] += apart * apart
        best, least = 0, distance[0]
        for cell in range(len(distance)):
            if distance[cell] < least:
                best, least = cell, distance[cell]
        cells[n] = best


class TooFarError(Exception):
    """A search that was to be undone would have changed the index for good."""


class Index:
    """Finds the neighbours of a view's query, and writes them where the kernels expect them."""

    def __init__(self, embedding: Array, view: Array, restarts: Array, neighbors: Array, fixed: bool) -> None:
        """The first three are arrays of one entry, which the kernel changes."""
        self.centroids: NDArray[np.float32] | None = None
        self.trained_at, self.restarts = 0, int(restarts[0])
        self._view, self._fixed = view, fixed
        self._width = SHORT_KEY if view["key_place"].max() < SHORT_KEY else WIDTH
        self._share = 1.0 if self._width == SHORT_KEY else LONG_KEY_SHARE
        self._capacity = int(embedding["capacity"][0])
        self._entries, self._restarts, self._found = embedding["entries"], restarts, view["found"]
        self._neighbors = neighbors
        self._distances = np.empty(len(neighbors), np.float32)
        self._pointers = [faiss.swig_ptr(part) for part in (view["query"][0], self._distances, neighbors)]
        self._faiss: faiss.IndexIVF | None = None
        self._cells = np.empty(0, np.int8)  # of the entries from _first up to _last; -1 for an unusable one
        self._first = self._last = self._wanted = 0

    def search(self, history: History, c: int, settled: int | None) -> None:
        """Search for the view's query. Places that FAISS cannot fill are negative.

        Given `settled`, the entries beyond so many are to be undone.
        """
        last, restarted = _last_indexed(self._entries.item()), self._restarts.item() != self.restarts
        if last != self._last or self._faiss is None or restarted:
            if settled is not None and (restarted or last > _last_indexed(settled + 1) or self._is_stale(last)):
                raise TooFarError
            if restarted:
                self.centroids, self.restarts = None, self._restarts.item()
            self._catch_up(last, history.vectors[c], history.outcomes[c])
        assert self._faiss is not None
        query, distances, neighbors = self._pointers
        self._distances.fill(math.inf)
        self._neighbors.fill(-1)
        self._faiss.search_c(1, query, self._wanted, distances, neighbors)  # type: ignore[attr-defined]
        self._found[0] = self._wanted

    def build(self, history: History, c: int) -> None:
        """Bring the index up to date, unless that takes new centroids: when those are chosen matters."""
        last = _last_indexed(self._entries.item())
        if self._restarts.item() == self.restarts and not self._is_stale(last):
            self._catch_up(last, history.vectors[c], history.outcomes[c])

    def _is_stale(self, last: int) -> bool:
        return self.centroids is None or last >= self.trained_at + min(self.trained_at, self._capacity)

    def _catch_up(self, last: int, vectors: Array, outcomes: Array) -> None:
        block = max(self._capacity // EVICTIONS, 1)
        first = max(-((self._capacity - last - LOCK_OUT - ADD_EVERY) // block) * block, 0)
        if self._is_stale(last):
            self._train(first, last, vectors)
        assert self.centroids is not None
        # Until the end there is no index, so that one that Ctrl-C leaves half done is made again.
        index, self._faiss = self._faiss, None
        if index is None or first >= self._last:
            self._cells, self._first, self._last, index = self._cells[:0], first, first, None
        new = np.arange(max(self._last, first), last)
        cells = self._sort(new, vectors, outcomes)
        self._cells = np.concatenate([self._cells[first - self._first :], cells])
        if index is None or first != self._first:
            index, new, cells = _new_index(self.centroids), np.arange(first, last), self._cells
            _reserve(index, cells)
        _add(index, new[cells >= 0], self._keys(new[cells >= 0], vectors), cells[cells >= 0].astype(np.int64))
        most, size = len(self._distances), self._share * (last - first)
        self._wanted = most if self._fixed else min(most, int(NEIGHBORS_PER_ROOT * math.sqrt(size)))
        index.nprobe = math.ceil(SCAN_FACTOR * self._wanted * len(self.centroids) / size)
        self._first, self._last, self._faiss = first, last, index

    def _train(self, first: int, last: int, vectors: Array) -> None:
        """Take centroids from the history itself, so that cells are small where it is dense."""
        cells = min(max((last - first) // CELL_SIZE, LEAST_CELLS), MOST_CELLS)
        chosen = first + (np.arange(cells) * GOLDEN % 1 * (last - first)).astype(np.int64)
        self.centroids = np.unique(self._keys(chosen, vectors), axis=0)
        self.trained_at, self._faiss = last, None

    def _keys(self, entries: Array, vectors: Array) -> Array:
        keys = np.empty((len(entries), self._width), np.float32)
        make_keys(self._view, vectors, entries, keys)
        return keys

    def _sort(self, entries: Array, vectors: Array, outcomes: Array) -> Array:
        assert self.centroids is not None
        cells, rows = np.empty(len(entries), np.int8), entries % len(vectors)
        columns = np.ascontiguousarray(self.centroids.T)
        find_cells(self._keys(entries, vectors), columns, np.empty(len(self.centroids), np.float32), cells)
        cells[np.isnan(outcomes[READING, rows]) | (outcomes[AGE, rows] < SETTLING)] = -1
        cells[entries * GOLDEN % 1 >= self._share] = -1
        return cells


def _reserve(index: "faiss.IndexIVF", cells: Array) -> None:
    assert index.invlists is not None
    resize = index.invlists.resize
    for cell, count in enumerate(np.bincount(cells[cells >= 0]).tolist()):
        resize(cell, int(SPARE * count) + 2)
        resize(cell, 0)


def _add(index: "faiss.IndexIVF", entries: Array, keys: Array, cells: Array) -> None:
    # For so little work, threads cost more than they save. The caller's own setting is put back.
    threads = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(1)
    try:
        index.add_core(len(keys), faiss.swig_ptr(keys), faiss.swig_ptr(entries), faiss.swig_ptr(cells))
    finally:
        faiss.omp_set_num_threads(threads)


def _last_indexed(entries: int) -> int:
    return (entries - LOCK_OUT) // ADD_EVERY * ADD_EVERY


def _new_index(centroids: Array) -> "faiss.IndexIVF":
    cells, width = centroids.shape
    quantizer = faiss.IndexFlatL2(width)
    quantizer.add(centroids)
    index = faiss.IndexIVFScalarQuantizer(
        quantizer, width, cells, faiss.ScalarQuantizer.QT_8bit, faiss.METRIC_L2, False
    )
    low, span = centroids.min(axis=0), np.ptp(centroids, axis=0) + 1e-6
    faiss.copy_array_to_vector(np.r_[low - MARGIN * span, (1 + 2 * MARGIN) * span].astype(np.float32), index.sq.trained)
    index.is_trained = True
    index.parallel_mode = index.PARALLEL_MODE_NO_HEAP_INIT  # which also spares sorting the neighbours
    return index
