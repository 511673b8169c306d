"""The work on one batch of messages: decode, filter, store. It all runs on the pipeline's worker thread."""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TypeVar

import numpy as np

from ktstream import Forecast

from ..messages.intake import samples_of, time_of
from ..messages.message import Message, Outgoing
from ..messages.topics import MAX_NAME_LENGTH, MAX_NAME_LEVELS, fits
from ..payloads import PayloadError, Sample
from ..pipeline import Readings, Records
from ..status import Status
from ..store import Entry, Ledger, StateStore, StoreError
from .config import Config
from .problems import Problems
from .roster import Active, Roster
from .rules import Rules
from .ticker import Ticker
from .watch import Watch

RETRY_WAIT = 1.0  # seconds between attempts on a store that fails

log = logging.getLogger("ktstream.daemon")
T = TypeVar("T")
_Entries = dict[str, list[Entry]]


@dataclass(slots=True)
class Outcome:
    """A batch once it is safe on disk. `changes` says which streams became available, unavailable or (None) gone."""

    records: list[Records] = field(default_factory=list)
    outgoing: list[Outgoing] = field(default_factory=list)
    changes: dict[str, bool | None] = field(default_factory=dict)
    outbox_id: int = 0


class Engine:
    """Owns the store and the filters."""

    def __init__(self, config: Config, store: StateStore, rules: Rules, status: Status, problems: Problems) -> None:
        self._config = config
        self._rules = rules
        self._status = status
        self._problems = problems
        self._roster = Roster(store, rules, config)
        self._watch = Watch(self._roster.known)
        self._ticker = Ticker(self._roster, self._activate)
        self._busy = threading.Lock()
        self.ledger = Ledger(store)
        self.giving_up = threading.Event()  # once set, a store that fails is no longer waited for
        self.readings = 0

    def process(self, messages: Sequence[Message], now: float, sweep: bool) -> Outcome:
        """Take messages. A `sweep` also looks after resets, ticks and idle filters."""
        with self._busy:
            outcome, entries = Outcome(), _Entries()
            if sweep:
                self._carry_out_resets(outcome)
            for message in messages:
                self._take(message, entries)
            if sweep and self._status.broker_problem is None:
                entries |= self._ticker.due(entries, now)
            entries = {stream: added for stream, added in entries.items() if self._filter(stream, added, outcome, now)}
            if entries or sweep:
                outcome.outbox_id = self._stubbornly(lambda: self.ledger.commit(entries, outcome.outgoing))
                self._stubbornly(lambda: self._roster.tidy(now))
            outcome.changes |= self._watch.changes(entries, now)
            self._status.streams = len(self._roster.known)
            return outcome

    def forecast(self, stream: str, horizon: int) -> Forecast | None:
        """Look ahead for a stream that is in memory. Any thread may call this."""
        if not self._busy.acquire(timeout=RETRY_WAIT):
            return None
        try:
            model = self._roster.bank.filters.get(stream)
            return None if model is None else model.forecast(horizon)
        finally:
            self._busy.release()

    def finish(self, subscriptions: Sequence[str] | None) -> None:
        """Leave the next start little to replay, nothing to send again, and the session's subscriptions if known."""
        with self._busy:
            try:
                self.ledger.commit({}, [])
                if subscriptions:
                    self.ledger.set_note("subscriptions", sorted(subscriptions))
                self._roster.save_for_exit()
            except StoreError as error:
                log.warning("%s. Nothing is lost", error)

    def _take(self, message: Message, entries: _Entries) -> None:
        if self.ledger.has_taken(message):
            self._status.repeats += 1
            return
        if (settings := self._rules.topic(message.topic)) is None:
            return
        try:
            samples = settings.chosen(samples_of(message, settings.decoder))
        except Exception as error:  # even a payload that trips up the decoder itself must not stop the rest
            reason = error.reason if isinstance(error, PayloadError) else "malformed"
            self._problems.rejected(reason, message.topic, str(error))
            return
        if sum(self._admit(sample, message, entries) for sample in samples):
            self.ledger.take(message)

    def _admit(self, sample: Sample, message: Message, entries: _Entries) -> bool:
        stream = sample.stream
        active = self._roster.active.get(stream)
        if active is None and self._is_wanted(stream, sample, message):
            active = self._activate(stream, message.arrived)
        if active is None:
            return False
        presence, (time, timed) = self._roster.known[stream], time_of(sample, message)
        if not active.repeats.admit(sample, time, timed, message.retained, presence.settings.hold):
            self._status.repeats += 1
            return False
        if math.isnan(sample.value):
            self._problems.missing(stream)
        entry = Entry(time.seconds, sample.value, time.clock, "payload" if timed else "arrival", message.arrived)
        if not timed and not presence.settings.needs_every_time:
            queued = bool(message.packet)
            entry = entry._replace(source="rush") if presence.arrivals.rushed(message.arrived, queued) else entry
        entries.setdefault(stream, []).append(entry)
        self.readings += 1
        return True

    def _is_wanted(self, stream: str, sample: Sample, message: Message) -> bool:
        if not fits(stream):
            detail = f"a stream's name may have {MAX_NAME_LENGTH:,} characters and {MAX_NAME_LEVELS} levels"
            self._problems.rejected("name_too_long", message.topic, detail)
            return False
        if self._rules.stream(stream).ignore:
            return False
        if stream in self._roster.known:
            return True
        if math.isnan(sample.value):
            return False  # only a number starts a stream
        if len(self._roster.known) >= (limit := self._config.limits.streams):
            text = f"{stream} would be one more than {limit:,} streams: narrow the topics, or raise limits.streams"
            self._problems.dropped("too_many_streams", "", text)
            return False
        return True

    def _activate(self, stream: str, now: float) -> Active | None:
        try:
            return self._stubbornly(lambda: self._roster.activate(stream, now))
        except Exception as error:  # one stream must not stop the rest
            if isinstance(error, StoreError) and not error.damaged:
                raise
            self._failed(stream, error, 1)
            return None

    def _filter(self, stream: str, added: list[Entry], outcome: Outcome, now: float) -> bool:
        presence, records = self._roster.known[stream], []
        output, settings = self._config.output, presence.settings
        try:
            for clock, group in groupby(added, lambda entry: entry.clock):
                times, values, _, sources, _ = zip(*group, strict=True)
                rushed = np.array([source == "rush" for source in sources]) if "rush" in sources else None
                readings = Readings(stream, np.array(values), np.array(times), clock, rushed=rushed)
                records += self._roster.bank.process(readings)
            lagged = bool(settings.options.get("lag"))
            outgoing = [out for some in records for out in output.messages(some, settings.hold, lagged)]
        except Exception as error:  # one stream must not stop the rest
            self._failed(stream, error, len(added))
            return False
        outcome.records += records
        outcome.outgoing += outgoing
        for entry in added:
            presence.note(entry)
        if presence.wants_ticks:
            self._ticker.watch(stream)
        self._roster.advanced(stream, len(added), float(records[-1].estimates.value[-1]), now)
        return True

    def _failed(self, stream: str, error: Exception, readings: int) -> None:
        # The filter may be half way through a step. The store rebuilds it without these readings.
        self._roster.release(stream)
        text = f"The filter of {stream} failed ({error!r}). If it goes on failing, clear it with `ktstream reset`"
        for _ in range(readings):
            self._problems.dropped("stream_failed", stream, text)

    def _carry_out_resets(self, outcome: Outcome) -> None:
        for stream in self._stubbornly(self.ledger.take_resets):
            self._roster.release(stream)
            self._watch.forget(stream)
            outcome.changes[stream] = None
            if self._roster.known.pop(stream, None):
                log.info("%s was reset", stream)

    def _stubbornly(self, step: Callable[[], T]) -> T:
        """Repeat a step until the store takes it. Meanwhile nothing is acknowledged, so the broker holds the rest."""
        while True:
            try:
                result = step()
            except StoreError as error:
                if error.damaged or self.giving_up.is_set():
                    raise
                if self._status.store_problem is None:
                    log.error("%s. Readings wait until it can be written", error)
                self._status.store_problem = str(error)
                self.giving_up.wait(RETRY_WAIT)
            else:
                if self._status.store_problem is not None:
                    log.info("The state can be written again")
                    self._status.store_problem = None
                return result
