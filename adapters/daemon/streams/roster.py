"""The streams that the daemon knows, and which of their filters are in memory."""

import logging
import time
import zlib
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from ktstream._for_adapters import build_indexes

from ...messages.repeats import Repeats
from ...payloads import Stamp
from ...pipeline import FilterBank
from ...store import StateStore, StoreError
from ..config.model import Config
from ..config.rules import StreamRules
from ..problems import Problems
from .presence import MOST_REPEATS, READINGS_FOR_PACE, Presence
from .retries import Retries

# Readings between a stream's snapshots: from this to twice this, so that streams do not all take theirs at once.
# Fewer would wear an SD card; more would take longer to replay after a crash.
SNAPSHOT_EVERY = 3000
WORTH_A_SNAPSHOT = 200  # readings; a shorter journal replays faster than a snapshot is written
IDLE = 3600.0  # seconds after which a filter leaves memory
_WARMING_TIME = 0.02  # seconds of loading for which a new message may have to wait
_SAVING_TIME = 0.2  # seconds of snapshots between two batches
_EXIT_SAVING_TIME = 3.0  # seconds of snapshots at exit; they only make the next start quicker

log = logging.getLogger("ktstream.daemon")
T = TypeVar("T")


@dataclass(slots=True)
class Active:
    """What goes with a filter in memory."""

    repeats: Repeats
    unsaved: int
    snapshot_at: int
    used: float


class Roster:
    """Brings filters from the store when their streams speak, and puts them back when they fall idle."""

    def __init__(
        self, store: StateStore, rules: StreamRules, config: Config, retries: Retries, problems: Problems
    ) -> None:
        self._store = store
        self._rules = rules
        self._retries = retries
        self._problems = problems
        self._refreshed: set[str] = set()
        self.limits = config.limits
        self._due: set[str] = set()
        self._explained: set[str] = set()
        outlook = config.outlook
        self.bank = FilterBank(
            lambda stream: store.load(stream, rules.get(stream).options), outlook.horizon, outlook.rate
        )
        self.active: OrderedDict[str, Active] = OrderedDict()  # least recently used first
        # To be loaded when there is time, last first.
        self.cold = store.lately_fed(IDLE)[-self.limits.streams_in_memory :]
        self.known = {stream: self._presence(stream) for stream in store.names()}
        self._ignored = {stream for stream, presence in self.known.items() if presence.settings.ignore}

    @property
    def is_full(self) -> bool:
        """Whether no further stream may start. Those that are ignored take no place."""
        return len(self.known) - len(self._ignored) >= self.limits.streams

    def _presence(self, stream: str) -> Presence:
        presence = Presence(self._rules.get(stream))
        for entry in self._store.recent(stream, READINGS_FOR_PACE + (MOST_REPEATS if presence.settings.hold else 0)):
            presence.note(entry)
            if entry.source in ("arrival", "rush"):
                presence.arrivals.rushed(entry.arrived)
                presence.arrivals.away = True
        return presence

    def activate(self, stream: str, now: float) -> Active | None:
        """Bring a stream into memory unless it is there, making it if it is new. Return None if that fails."""
        return self.active.get(stream) or self._guarded(stream, lambda: self._activate(stream, now))

    def _guarded(self, stream: str, step: Callable[[], T]) -> T | None:
        try:
            return self._retries(step)
        except Exception as error:  # one stream must not stop the rest
            if isinstance(error, StoreError) and not error.damaged:
                raise
            self.failed(stream, error, 1)
            return None

    def failed(self, stream: str, error: Exception, readings: int) -> None:
        """Count readings that a filter failed on. It may be half way through a step, so the store will rebuild it."""
        self.release(stream)
        text = f"The filter of {stream} failed ({error!r}). If it goes on failing, clear it with `ktstream reset`"
        for _ in range(readings):
            self._problems.dropped("stream_failed", stream, text)

    def _activate(self, stream: str, now: float) -> Active:
        settings, repeats = self._rules.get(stream), Repeats(known=stream in self.known)
        model = self._store.load(stream, settings.options)
        for entry in self._store.recent(stream):
            if not entry.is_own:
                repeats.remember(Stamp(entry.time, entry.clock), entry.value, entry.source == "payload", entry.arrived)
        snapshot_at = SNAPSHOT_EVERY + zlib.crc32(stream.encode()) % SNAPSHOT_EVERY
        active = self.active[stream] = Active(repeats, self._store.unsaved(stream), snapshot_at, now)
        self.bank.filters[stream] = model
        if stream not in self.known:
            self.known[stream] = Presence(settings)
        self._explain(settings.implied)
        return active

    def _explain(self, implied: str | None) -> None:
        if implied and implied not in self._explained:
            self._explained.add(implied)
            log.info("%s", implied)

    def restart(self, stream: str, why: str, now: float) -> bool:
        """Set aside a filter that has gone wrong, and return whether a new one is in its place."""
        data = self.bank.filters[stream].to_bytes()
        self.release(stream)
        self._retries(lambda: self._store.restart(stream, data, why))
        return self.activate(stream, now) is not None

    def remove(self, stream: str) -> None:
        """Let go of a stream that the store has forgotten."""
        self.release(stream)
        self.bank.forget(stream)
        self._rules.forget(stream)
        self._ignored.discard(stream)
        if (presence := self.known.pop(stream, None)) and presence.settings.implied:
            self._explained.discard(presence.settings.implied)

    def warm(self, now: float) -> None:
        """Spend an idle moment loading the streams that were in use before the start, so that no reading waits."""
        deadline = time.monotonic() + _WARMING_TIME
        while self.cold and time.monotonic() < deadline and len(self.active) < self.limits.streams_in_memory:
            presence = self.known.get(stream := self.cold.pop())
            if presence and not presence.settings.ignore and stream not in self.active and self.activate(stream, now):
                self._guarded(stream, partial(build_indexes, self.bank.filters[stream]))
        if len(self.active) >= self.limits.streams_in_memory:
            self.cold.clear()

    def refresh(self, stream: str) -> None:
        """Look a stream's settings up again. Its filter must have seen nothing that is not committed."""
        self._rules.forget(stream)
        if (presence := self.known.get(stream)) is None:
            return
        before, presence.settings = presence.settings, self._rules.get(stream)
        self._refreshed.add(stream)
        (self._ignored.add if presence.settings.ignore else self._ignored.discard)(stream)
        options = presence.settings.options
        if stream in self.active and options != before.options:
            self._explain(presence.settings.implied)
            self._guarded(stream, lambda: self.bank.filters.update({stream: self._store.load(stream, options)}))

    def take_refreshed(self) -> set[str]:
        """Return the streams whose settings have been looked up again since the last call."""
        refreshed, self._refreshed = self._refreshed, set()
        return {stream for stream in refreshed if stream in self.known}

    def advanced(self, stream: str, count: int, now: float) -> None:
        """Note that a filter has taken more entries."""
        active = self.active[stream]
        active.unsaved, active.used = active.unsaved + count, now
        self.active.move_to_end(stream)
        if active.unsaved >= active.snapshot_at:
            self._due.add(stream)

    def release(self, stream: str) -> None:
        """Let go of a filter. The store can rebuild it, up to the last commit."""
        self.active.pop(stream, None)
        self.bank.filters.pop(stream, None)
        self._due.discard(stream)

    def tidy(self, now: float) -> None:
        """Take the snapshots that are due, and release idle filters. Every entry must have been committed."""
        deadline = time.monotonic() + _SAVING_TIME
        while self._due and time.monotonic() < deadline:
            self._save(next(iter(self._due)))
        while self.active:
            stream, active = next(iter(self.active.items()))
            crowded = len(self.active) > self.limits.streams_in_memory
            if not crowded and (now - active.used < IDLE or time.monotonic() > deadline):
                return
            if active.unsaved >= WORTH_A_SNAPSHOT:
                self._save(stream)
            self.release(stream)

    def save_for_exit(self) -> None:
        """Take snapshots of the streams with the longest journals, for as long as an exit can wait."""
        deadline = time.monotonic() + _EXIT_SAVING_TIME
        for stream, active in sorted(self.active.items(), key=lambda item: -item[1].unsaved):
            if active.unsaved < WORTH_A_SNAPSHOT or time.monotonic() > deadline:
                return
            self._save(stream)

    def _save(self, stream: str) -> None:
        self._store.save({stream: self.bank.filters[stream]})
        self.active[stream].unsaved = 0
        self._due.discard(stream)
