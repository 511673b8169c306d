"""Owns one stream's memory, and answers the kernel's requests for searches and room."""

import math
import threading
from datetime import timedelta
from functools import lru_cache

import numpy as np

from .._options import MAX_HORIZON, Options
from . import channel, forecast, slow
from .advice import MOST, Jitter, measure_jitter
from .analogs import DESIGN_ROWS, NEIGHBORS, VIEWS
from .coupling import PAIR, TIE
from .estimates import RECENT, RESULT
from .history import MOST_PEERS, OUTCOMES, WIDTH
from .index import Index
from .lane import LANE
from .layout import Array
from .stream import NEEDS_REVIEW, NEEDS_ROOM, REVIEW_EVERY, STREAM, WORKSPACE, run
from .surprises import LONGEST_EPISODE

FIRST_ROWS = 16  # of history; it doubles from there, so that a new stream is small

_threads = threading.local()


def _workspace(neighbors: int) -> tuple[Array, Array, Array]:
    """Return scratch arrays, which all filters on one thread share."""
    known: dict[int, tuple[Array, Array, Array]] = _threads.__dict__.setdefault("workspaces", {})
    if neighbors not in known:
        design = np.zeros((DESIGN_ROWS, neighbors), np.float32)
        known[neighbors] = np.zeros(1, WORKSPACE), design, np.zeros((forecast.PATHS, MAX_HORIZON))
    return known[neighbors]


@lru_cache(maxsize=64)
def _fresh_lanes(options: Options, channels: int) -> Array:
    lanes = np.zeros(channels, LANE)
    lanes["known_std"], lanes["gauge"]["period"] = options.noise_std or 0.0, options.period or 0.0
    lanes["value"] = lanes["std"] = lanes["last_raw"] = lanes["noise_std"] = lanes["process_std"] = math.nan
    for lane in lanes:
        channel.begin(lane["channel"], options.history, min(channels - 1, MOST_PEERS), options.delays)
        forecast.begin(lane["skill"])
    return lanes


def _fresh_stream(options: Options, channels: int) -> Array:
    stream = np.zeros(1, STREAM)
    stream["last_time"] = stream["clock"]["last"] = stream["clock"]["before"] = stream["clock"]["suspect"] = math.nan
    stream["lowest"], stream["highest"] = options.valid_range or (-math.inf, math.inf)
    stream["hold"], stream["timescale_is_seconds"] = options.hold, isinstance(options.timescale, timedelta)
    timescale = options.timescale
    stream["timescale"] = timescale.total_seconds() if isinstance(timescale, timedelta) else timescale or 0.0
    told = timescale or options.noise_std or options.hold
    stream["next_review"] = -1 if told or channels > 1 else REVIEW_EVERY
    return stream


def _bytes(array: Array) -> Array:
    return array.reshape(-1).view(np.uint8)


class Engine:
    """The state of one stream with a fixed number of channels."""

    def __init__(self, options: Options, channels: int) -> None:
        self.options, self.channels = options, channels
        self._most_neighbors = neighbors = options.neighbors or NEIGHBORS
        self._fresh = _fresh_lanes(options, channels)
        self.stream = _fresh_stream(options, channels)
        self.lanes = _bytes(self._fresh).copy().view(LANE)
        self.saved = np.zeros(channels, channel.MEMO)  # each channel as it was before an open question
        self.ties, self.pairs = np.zeros(channels, TIE), np.zeros((channels, channels), PAIR)
        self.recent = np.zeros((channels, options.lag + 1), RECENT)
        self.last_results = np.zeros(channels, RESULT)
        self.vectors = np.zeros((channels, FIRST_ROWS, WIDTH), np.float32)
        self.outcomes = np.zeros((channels, OUTCOMES, FIRST_ROWS), np.float32)
        self.neighbors = np.zeros((channels, VIEWS, neighbors), np.int64)
        self.influence = np.zeros((channels, VIEWS, neighbors), np.float32)
        self.indexes: dict[int, Index] = {}  # by the view's bit in the kernel's answer
        self.noise_std, self.process_std = self.lanes["noise_std"], self.lanes["process_std"]
        self.step = self.stream["clock"]["step"]
        self.set_slow(bool(options.timescale))

    def set_slow(self, wanted: bool) -> None:
        """Give each channel a new stage for the slow signal, or none."""
        self.slow = np.zeros(self.channels if wanted else 0, slow.SLOW)
        for stage in self.slow:
            slow.begin(stage)
        self._gather()

    def _gather(self) -> None:
        self._state = (
            *(self.stream, self.lanes, self.saved, self._fresh, self.slow, self.ties, self.pairs, self.recent),
            *(self.last_results, self.vectors, self.outcomes, self.neighbors, self.influence),
        )

    def run(self, values: Array, times: Array, results: Array, forecasts: Array) -> None:
        """Filter readings into `results`; see `stream.run`."""
        scratch = _workspace(self._most_neighbors)
        try:
            while wanted := run(values, times, results, forecasts, *self._state, *scratch):
                if wanted == NEEDS_ROOM:
                    self.resize(min(2 * self.vectors.shape[1], self.options.history))
                elif wanted == NEEDS_REVIEW:
                    self._review()
                while wanted > 0:
                    bit = wanted.bit_length() - 1
                    wanted ^= 1 << bit
                    (self.indexes.get(bit) or self.index(bit)).search(self.vectors, self.outcomes)
        except BaseException:
            # After Ctrl-C, the next call must start at its own first reading, and not trust a search that never ran.
            self.stream["position"] = self.stream["gap"] = self.stream["timed"] = 0
            self.lanes["channel"]["views"]["found"] = 0
            raise

    def jitter(self, c: int) -> Jitter | None:
        state = self.lanes["channel"][c]
        return measure_jitter(self.vectors[c], self.outcomes[c], state["embedding"]["entries"], state["noise"]["R"])

    def _review(self) -> None:
        """Take up, change or drop a timescale of the filter's own choosing."""
        stream, jitter = self.stream[0], self.jitter(0)
        stream["next_review"] += REVIEW_EVERY
        present = stream["timescale"]
        chosen = jitter.timescale if jitter and jitter.is_noise(leeway=1.15 if present else 1.0) else 0
        if not present / 2 <= chosen <= present * 2:
            entries = self.lanes["channel"]["embedding"]["entries"][0]
            stream["timescale"], stream["rehearse"] = chosen, min(entries, self.vectors.shape[1], MOST) if chosen else 0
            self.set_slow(bool(chosen))

    def index(self, bit: int) -> Index:
        c, v = divmod(bit, VIEWS)
        self.indexes[bit] = Index(self.lanes, c, v, self.neighbors[c, v], self.options.neighbors is not None)
        return self.indexes[bit]

    def resize(self, rows: int) -> None:
        more = rows - self.vectors.shape[1]
        self.vectors = np.pad(self.vectors, ((0, 0), (0, more), (0, 0)))
        self.outcomes = np.pad(self.outcomes, ((0, 0), (0, 0), (0, more)))
        self._gather()

    def smoothed_tail(self) -> Array:
        readings, lag = int(self.stream["readings"][0]), self.options.lag
        return self.recent["value"][:, np.arange(max(readings - lag, 0), readings) % (lag + 1)].T.copy()

    def preview(self, values: Array, times: Array, results: Array, forecasts: Array) -> bool:
        """Filter one reading and undo it. Returns False, with nothing written, if that would take a search."""
        changing = (self.stream, self.lanes, self.saved, self.slow, self.pairs, self.recent, self.last_results)
        kept = [(_bytes(array), _bytes(array).copy()) for array in (*changing, self.ties, self.influence)]
        entries = self.lanes["channel"]["embedding"]["entries"]
        rows = (entries[:, None] + np.arange(-LONGEST_EPISODE, 2 * channel.LONG_GAP)).ravel() % self.vectors.shape[1]
        vectors, outcomes = self.vectors[:, rows], self.outcomes[:, :, rows]
        self.stream["preview"] = True
        try:
            return not run(values, times, results, forecasts, *self._state, *_workspace(self._most_neighbors))
        finally:
            self.vectors[:, rows], self.outcomes[:, :, rows] = vectors, outcomes
            for array, before in kept:
                array[:] = before
