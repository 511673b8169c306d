"""The FAISS index over one view of one channel's history.

Its contents follow from the history and the centroids alone, so a loaded filter rebuilds exactly the index that
it had, and finds the same neighbours.
"""

import math

import faiss
import numpy as np
from numpy.typing import NDArray

from .._jit import entry
from .analogs import LOCK_OUT, NEIGHBORS_PER_ROOT
from .history import AGE, READING, SETTLING
from .layout import Array

CELL_SIZE = 96  # entries for each centroid
MOST_CELLS = 128  # bounds the pause when all entries are sorted into new cells
SCAN_FACTOR = 6.0  # entries scanned for each neighbour wanted; more finds truer neighbours, more slowly
ADD_EVERY = 32  # entries join in blocks
EVICTIONS = 10  # the oldest entries leave in this many blocks for each turn of the ring
_GOLDEN = (math.sqrt(5) - 1) / 2


@entry
def make_keys(vectors: Array, entries: Array, level: Array, scale: Array, keys: Array) -> None:
    for n in range(len(entries)):
        row = entries[n] % len(vectors)
        for column in range(keys.shape[1]):
            keys[n, column] = level[column] * vectors[row, 0] + scale[column] * vectors[row, column]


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


class Index:
    """Finds the neighbours of a view's query, and writes them where the kernels expect them."""

    def __init__(self, lanes: Array, c: int, v: int, neighbors: Array, fixed: bool) -> None:
        self.centroids: NDArray[np.float32] | None = None
        self.trained_at, self.restarts = 0, int(lanes["restarts"][c])
        embedding, view = lanes["channel"]["embedding"][c : c + 1], lanes["channel"]["views"][c, v : v + 1]
        self._c, self._view, self._fixed = c, view[0], fixed
        self._capacity = int(embedding["capacity"][0])
        self._entries, self._restarts, self._found = embedding["entries"], lanes["restarts"][c:], view["found"]
        self._distances = np.empty(len(neighbors), np.float32)
        self._pointers = [faiss.swig_ptr(part) for part in (view["query"][0], self._distances, neighbors)]
        self._faiss: faiss.IndexIVFFlat | None = None
        self._cells = np.empty(0, np.int16)  # of the entries from _first up to _last; -1 for an unusable one
        self._first = self._last = self._wanted = 0

    def search(self, vectors: Array, outcomes: Array) -> None:
        """Search for the view's query. Places that FAISS cannot fill are negative."""
        if self._restarts.item(0) != self.restarts:
            self.centroids, self._faiss, self.restarts = None, None, self._restarts.item(0)
        last = (self._entries.item() - LOCK_OUT) // ADD_EVERY * ADD_EVERY
        if last != self._last or self._faiss is None:
            self._catch_up(last, vectors[self._c], outcomes[self._c])
        assert self._faiss is not None
        query, distances, neighbors = self._pointers
        self._faiss.search_c(1, query, self._wanted, distances, neighbors)  # type: ignore[attr-defined]
        self._found[0] = self._wanted

    def _catch_up(self, last: int, vectors: Array, outcomes: Array) -> None:
        block = max(self._capacity // EVICTIONS, 1)
        first = max(-((self._capacity - last - LOCK_OUT - ADD_EVERY) // block) * block, 0)
        if self.centroids is None or last >= self.trained_at + min(self.trained_at, self._capacity):
            self._train(first, last, vectors)
        assert self.centroids is not None
        if self._faiss is None or first >= self._last:
            self._cells, self._first, self._last = self._cells[:0], first, first
        start = max(self._last, first)
        new = np.arange(start, last)
        rebuild = self._faiss is None or first != self._first or not len(self._cells)
        cells = self._sort(new, vectors, outcomes)
        self._cells = np.concatenate([self._cells[first - self._first :], cells])
        if rebuild:
            self._faiss, new, cells = _new_index(self.centroids), np.arange(first, last), self._cells
        self._add(new[cells >= 0], cells[cells >= 0], vectors)
        self._first, self._last = first, last
        most = len(self._distances)
        self._wanted = most if self._fixed else min(most, int(NEIGHBORS_PER_ROOT * math.sqrt(last - first)))
        assert self._faiss is not None
        self._faiss.nprobe = math.ceil(SCAN_FACTOR * self._wanted * len(self.centroids) / (last - first))

    def _train(self, first: int, last: int, vectors: Array) -> None:
        """Take centroids from the history itself, so that cells are small where it is dense."""
        cells = min(max((last - first) // CELL_SIZE, 1), MOST_CELLS)
        chosen = first + (np.arange(cells) * _GOLDEN % 1 * (last - first)).astype(np.int64)
        self.centroids = np.unique(self._keys(chosen, vectors), axis=0)
        self.trained_at, self._faiss = last, None

    def _keys(self, entries: Array, vectors: Array) -> Array:
        keys = np.empty((len(entries), self._view["width"]), np.float32)
        make_keys(vectors, entries, self._view["key_level"], self._view["key_scale"], keys)
        return keys

    def _sort(self, entries: Array, vectors: Array, outcomes: Array) -> Array:
        assert self.centroids is not None
        cells, rows = np.empty(len(entries), np.int16), entries % len(vectors)
        columns = np.ascontiguousarray(self.centroids.T)
        find_cells(self._keys(entries, vectors), columns, np.empty(len(self.centroids), np.float32), cells)
        cells[np.isnan(outcomes[READING, rows]) | (outcomes[AGE, rows] < SETTLING)] = -1
        return cells

    def _add(self, entries: Array, cells: Array, vectors: Array) -> None:
        assert self._faiss is not None
        keys, cells = self._keys(entries, vectors), cells.astype(np.int64)
        # For so little work, threads cost more than they save. The caller's own setting is put back.
        threads = faiss.omp_get_max_threads()
        faiss.omp_set_num_threads(1)
        try:
            self._faiss.add_core(len(keys), faiss.swig_ptr(keys), faiss.swig_ptr(entries), faiss.swig_ptr(cells))
        finally:
            faiss.omp_set_num_threads(threads)


def _new_index(centroids: Array) -> "faiss.IndexIVFFlat":
    cells, width = centroids.shape
    quantizer = faiss.IndexFlatL2(width)
    quantizer.add(centroids)
    return faiss.IndexIVFFlat(quantizer, width, cells)
