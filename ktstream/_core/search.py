"""Answers the compiled kernel's calls for a search, by passing them on to FAISS."""

import ctypes
import sys
from collections.abc import Generator, Iterator
from contextlib import contextmanager

from .base.records import Array
from .memory.history import History
from .predict.analogs import VIEWS
from .predict.index import Index, TooFarError

_Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
_FOUND, _FAILED = 0, 1


class _Indexes:
    def __init__(self, channels: Array, history: History, fixed: bool) -> None:
        self.channels, self.history, self.fixed = channels, history, fixed
        self.made: dict[int, Index] = {}  # by channel * VIEWS + view
        self.failure: BaseException | None = None
        self.settled: list[int] | None = None  # while looking ahead: each channel's entries before that

    def index(self, number: int) -> Index:
        if number not in self.made:
            c, v = divmod(number, VIEWS)
            sensor, neighbors = self.channels["sensor"][c : c + 1], self.history.neighbors[c, v]
            kalman = sensor["kalman"]
            views = kalman["predictors"]["views"][0]
            self.made[number] = Index(kalman["embedding"], views[v : v + 1], sensor["restarts"], neighbors, self.fixed)
        return self.made[number]

    def serve(self) -> Generator[int, int, None]:
        """A request holds a channel's number and a bit for each view.

        ctypes swallows what a callback raises. Unlike a function, a generator is inside its `try` from the very
        moment that it is called, and so catches even Ctrl-C.
        """
        status = _FOUND
        while True:
            try:
                request = yield status
                c, status = request >> VIEWS, _FOUND
                for v in range(VIEWS):
                    if request >> v & 1:
                        index = self.made.get(c * VIEWS + v) or self.index(c * VIEWS + v)
                        index.search(self.history, c, self.settled[c] if self.settled else None)
            except GeneratorExit:
                return
            except BaseException as error:
                self.failure, status = error, _FAILED


class Searcher:
    """One stream's indexes, and the address at which the kernel asks them."""

    def __init__(self, channels: Array, history: History, fixed: bool) -> None:
        self._own = own = _Indexes(channels, history, fixed)
        self.indexes, self.index = own.made, own.index
        self.entries = channels["sensor"]["kalman"]["embedding"]["entries"]
        server = own.serve()
        next(server)
        self._callback = _Callback(server.send)
        self.address = int.from_bytes(bytes(self._callback), sys.byteorder)  # ctypes.cast would make a cycle

    @property
    def history(self) -> History:
        return self._own.history

    @history.setter
    def history(self, history: History) -> None:
        self._own.history = history

    def build(self) -> None:
        for number, index in self.indexes.items():
            index.build(self.history, number // VIEWS)

    def raise_failure(self) -> None:
        failure, self._own.failure = self._own.failure, None
        if failure is not None:
            raise failure

    @contextmanager
    def looking_ahead(self) -> Iterator[None]:
        """Fail any search that would leave an index other than the next real reading will want it."""
        self._own.settled = self.entries.tolist()
        try:
            yield
        finally:
            self._own.settled = None
            if isinstance(self._own.failure, TooFarError):
                self._own.failure = None
            self.raise_failure()
