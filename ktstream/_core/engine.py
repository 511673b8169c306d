"""Allocates one stream's state, and calls the compiled kernel on it."""

import gc
import logging
import math
import threading
from datetime import timedelta
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numba import typeof
from numba.core import event

from .._jit import interpreted
from .._options import MAX_HORIZON, Options
from . import channel
from .base.records import Array, aligned, records
from .channel import Channel, Result, Scratch
from .kalman.coupling import Pair, Tie
from .kalman.regression import Regression
from .memory.coarse import SLOTS
from .memory.history import MOST_PEERS, OUTCOMES, WIDTH, History
from .mixing.counter import is_counting
from .mixing.mixer import new_workspace
from .mixing.weights import shipped_weights
from .outlook.forecast import PATHS
from .outlook.lag import Recent
from .outlook.timescale import Slow
from .predict.analogs import NEIGHBORS, VIEWS, new_fit
from .predict.linear import Trial
from .search import Searcher
from .stream import HEADROOM, Batch, State, Stream, Tools, Trace, run

FIRST_ROWS = 64  # of history; it doubles from there, so that a new stream is small
NO_FORECASTS, NO_TRACES = np.empty((0, 0, 0, 0)), np.empty(0, Trace.dtype)


class _Threads(threading.local):
    def __init__(self) -> None:
        self.scratch = _Scratches()


class _Scratches(dict[int, Scratch]):
    """By the most neighbours that a fit may have."""

    def __missing__(self, neighbors: int) -> Scratch:
        fit = new_fit(neighbors)
        self[neighbors] = Scratch(new_workspace(), records(1, Trial), fit, np.zeros((PATHS, MAX_HORIZON)))
        return self[neighbors]


_threads = _Threads()


def new_batch(values: Array, times: Array, horizon: int = 0) -> Batch:
    """Return readings of the shape (readings, channels), with room for their results."""
    forecasts = np.empty((max(len(values), 1), values.shape[1], 2, horizon)) if horizon else NO_FORECASTS
    values, times = np.ascontiguousarray(values, float), np.ascontiguousarray(times, float)  # the kernel does not check
    return Batch(values, times, np.empty(values.shape, Result.dtype), forecasts, NO_TRACES)


class Engine:
    """The state of one stream with a fixed number of channels."""

    def __init__(self, options: Options, channels: int, weights: Array = None) -> None:
        self.options, self.channels, self.timed = options, channels, False
        self._neighbors = neighbors = options.neighbors or NEIGHBORS
        fresh = _fresh_channels(options, channels)
        self.state = State(
            stream=_fresh_stream(options),
            channels=_bytes(fresh).copy().view(Channel.dtype),
            slow=records(channels if options.timescale else 0, Slow),
            regressions=_fresh_regressions(channels if channels > 1 else 0),
            ties=records(channels, Tie),
            pairs=records((channels, channels), Pair),
            recent=records((channels, options.lag + 1), Recent),
            means=np.empty((channels, 0), np.float32),
            history=History(
                vectors=np.zeros((channels, FIRST_ROWS, WIDTH), np.float32),
                outcomes=np.zeros((channels, OUTCOMES, FIRST_ROWS), np.float32),
                neighbors=np.zeros((channels, VIEWS, neighbors), np.int64),
                influence=np.zeros((channels, VIEWS, neighbors), np.float32),
            ),
        )
        self.searcher = Searcher(self.arrays()["channels"], self.state.history, options.neighbors is not None)
        self._tools = Tools(fresh, shipped_weights() if weights is None else weights, self.searcher.address)
        self._changing: list[Array] = []  # what a preview must put back, besides a few rows of history
        self.records = self.arrays()["channels"]
        self.stream, self.views = Stream.each(self.state.stream)[0], Channel.each(self.records)
        self.noise_std, self.process_std = (self.records["estimate"][name] for name in ("noise_std", "process_std"))

    def run(self, batch: Batch) -> None:
        """Filter the batch's readings; see `stream.run`. Call `expect_times` first if any has a time."""
        scratch = _threads.scratch[self._neighbors]
        while (done := _kernel()(self.state, self._tools, scratch, batch)) != len(batch.values):
            self.searcher.raise_failure()
            self.resize(min(max(2 * self.rows, FIRST_ROWS), self.options.history))
            batch = Batch(*(part[done:] for part in batch))

    def arrays(self) -> dict[str, Array]:
        """Return the parts of the state that are in use, by name."""
        parts = self.state._asdict()
        parts.update(parts.pop("history")._asdict())
        return {name: part for name, part in parts.items() if part.size}

    def expect_times(self) -> None:
        if not self.timed:
            self.state = self.state._replace(means=np.full((self.channels, SLOTS), np.nan, np.float32))
            self.timed = True

    def forget_the_time(self) -> None:
        """Take the next stamp for the first."""
        _unset_time(self.stream)

    def forecast(self, horizon: int) -> Array:
        """Return an array of the shape (channels, mean and std, horizon)."""
        batch = new_batch(np.empty((0, self.channels)), np.empty(0), horizon)
        self.run(batch)
        return batch.forecasts[0]

    def smoothed_tail(self) -> Array:
        readings, lag = int(self.stream.readings), self.options.lag
        return self.arrays()["recent"]["shown"][:, np.arange(max(readings - lag, 0), readings) % (lag + 1)].T.copy()

    @property
    def counting(self) -> Array:
        """Which channels are taken for counters."""
        return np.array([interpreted(is_counting)(view.mixer.counter) for view in self.views], bool)

    @property
    def rows(self) -> int:
        return int(self.state.history.vectors.shape[1])

    def resize(self, rows: int) -> None:
        history, kept = self.state.history, min(rows, self.rows)
        vectors, outcomes = (
            aligned((self.channels, rows, WIDTH), np.float32),
            np.zeros((self.channels, OUTCOMES, rows), np.float32),
        )
        vectors[:, :kept], outcomes[:, :, :kept] = history.vectors[:, :kept], history.outcomes[:, :, :kept]
        self.searcher.history = history._replace(vectors=vectors, outcomes=outcomes)
        self.state = self.state._replace(history=self.searcher.history)

    def preview(self, batch: Batch) -> bool:
        """Filter one reading and undo it. Returns False if that would change an index for good."""
        history, entries = self.state.history, self.searcher.entries.tolist()
        if not self._changing:
            large = ("means", "vectors", "outcomes")
            self._changing = [_bytes(array) for name, array in self.arrays().items() if name not in large]
        parts = self._changing + [
            part
            for c, count in enumerate(entries)
            for rows in _ring_slices(count, HEADROOM, self.rows)
            for part in (history.vectors[c, rows], history.outcomes[c, :, rows])
        ]
        kept = [part.copy() for part in parts]
        state = self.state._replace(means=np.empty((self.channels, SLOTS), np.float32))  # no result depends on them
        try:
            with self.searcher.looking_ahead():
                return bool(_kernel()(state, self._tools, _threads.scratch[self._neighbors], batch) == 1)
        finally:
            for part, before in zip(parts, kept, strict=True):
                part[...] = before


@cache
def prepare() -> None:
    """Load the compiled kernels now, compiling them first, and saying so, if this is the first run."""
    Engine(Options(), 1).run(new_batch(np.sin(np.arange(120.0))[:, None], np.full(120, math.nan)))


class _Notice(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] is run:
            logging.getLogger("ktstream").warning(
                "ktstream is compiling its kernels. This happens once, in about half a minute."
            )

    def on_end(self, compilation: Any) -> None:
        pass


@cache
def _kernel() -> Any:
    """Return `run` without Numba's dispatcher, which would work out the types of all its arrays at each call."""
    engine, batch = Engine(Options(), 1), new_batch(np.empty((1, 1)), np.empty(1))
    compiler: Any = run
    usual = gc.get_threshold()
    gc.set_threshold(100_000)  # Numba makes millions of objects; looking for garbage often takes a tenth of its time
    try:
        with event.install_listener("numba:compile", _Notice()):
            return compiler.compile(
                tuple(map(typeof, (engine.state, engine._tools, _threads.scratch[NEIGHBORS], batch)))
            )
    finally:
        gc.set_threshold(*usual)


@lru_cache(maxsize=64)
def _fresh_channels(options: Options, count: int) -> Array:
    channels = records(count, Channel)
    channels["sensor"]["known_std"] = options.noise_std or 0.0
    channels["sensor"]["units"]["period"] = options.period or 0.0
    for view in Channel.each(channels):
        channel.begin(view, options.history, min(count - 1, MOST_PEERS), options.delays, options.counter)
    return channels


def _fresh_stream(options: Options) -> Array:
    streams = records(1, Stream)
    stream, scale = Stream(streams[0]), options.timescale
    _unset_time(stream)
    stream.settings.lowest, stream.settings.highest = options.valid_range or (-math.inf, math.inf)
    stream.settings.declared.hold, stream.settings.declared.bursts = options.hold, options.bursts
    stream.settings.timescale_is_seconds, stream.spacing.step = isinstance(scale, timedelta), 1.0
    stream.settings.timescale = scale.total_seconds() if isinstance(scale, timedelta) else scale or 0.0
    return streams


def _unset_time(stream: Stream) -> None:
    stream.last_time = stream.clock.last = stream.clock.before = stream.clock.suspect = math.nan


def _fresh_regressions(count: int) -> Array:
    regressions = records(count, Regression)
    regressions["model"]["size"] = count
    return regressions


def _ring_slices(start: int, count: int, size: int) -> list[slice]:
    start %= size
    return [slice(start, start + count)] + [slice(start + count - size)] * (start + count > size)


def _bytes(array: Array) -> Array:
    return array.reshape(-1).view(np.uint8)
