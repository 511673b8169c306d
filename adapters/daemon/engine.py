"""The work on one batch of messages: decode, filter, store. It all runs on the pipeline's worker thread."""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import filterfalse, groupby

import numpy as np

from ktstream import Forecast

from ..messages.message import Message, Outgoing
from ..pipeline import Readings, Records
from ..status import Status
from ..store import Entry, Ledger, StateStore, StoreError
from .conditions.conditions import Conditions
from .config.model import Config
from .config.rules import StreamRules, TopicRules
from .home_assistant import Sensors, Sources
from .home_assistant.api.reports import Report, States, stream_of
from .input.admission import Admission
from .input.origins import Origins
from .output.forecasts import LongForecasts
from .output.results import Results
from .problems import Problems
from .streams.availability import Availability
from .streams.expiry import Expiry
from .streams.presence import Presence
from .streams.repeater import Repeater
from .streams.retries import RETRY_WAIT, Retries
from .streams.roster import Roster

log = logging.getLogger("ktstream.daemon")
_Entries = dict[str, list[Entry]]


@dataclass(slots=True)
class Outcome:
    """A batch once it is safe on disk.

    Attributes
    ----------
    outgoing, notices
        The messages for the records, and for each change of health or alarm. Both are in the outbox.
    removed
        Streams that were reset or have expired, even if they have since begun again.
    changes
        Streams that became available, unavailable or (None) gone.
    configs, subscriptions
        For Home Assistant: our sensors' configs, and further topics on which sources speak of themselves.
    """

    records: list[Records] = field(default_factory=list)
    outgoing: list[Outgoing] = field(default_factory=list)
    notices: list[Outgoing] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    changes: dict[str, bool | None] = field(default_factory=dict)
    configs: list[Outgoing] = field(default_factory=list)
    subscriptions: list[str] = field(default_factory=list)
    outbox_id: int = 0


class Engine:
    """Owns the store and the filters. `on_stalled` hears when a wait for the disk begins and ends."""

    def __init__(
        self,
        config: Config,
        store: StateStore,
        status: Status,
        problems: Problems,
        on_stalled: Callable[[bool], object],
    ) -> None:
        self._status = status
        self._busy = threading.Lock()
        self.readings = 0
        self.retries = Retries(status, on_stalled)
        self.ledger = ledger = Ledger(store)
        self.topics = TopicRules(config)
        origins = Origins(ledger.shelf("origin"), self.topics)
        self._sources = sources = Sources(config, self.topics, origins, ledger) if config.home_assistant else None
        self._rules = rules = StreamRules(config, (sources or origins).stated)
        self._sensors = Sensors(config, rules, sources, ledger) if sources else None
        self._roster = roster = Roster(store, rules, config, self.retries, problems)
        self._admission = Admission(roster, self.topics, rules, origins, sources, ledger, status, problems)
        self._availability = Availability(roster.known)
        self._repeater = Repeater(roster)
        self._forecasts = LongForecasts(config.outlook)
        self._results = Results(config.results, self._forecasts, self._sensors)
        self._expiry = Expiry(roster, store)
        self._conditions = Conditions(config.results, roster, ledger, status, problems)
        self.notices = self._conditions.notices

    def process(
        self,
        messages: Sequence[Message],
        now: float,
        sweep: bool,
        discovery: Sequence[Message] = (),
        reports: Sequence[Report] = (),
    ) -> Outcome:
        """Take messages, and Home Assistant's reports. A `sweep` also looks after resets and silent streams."""
        with self._busy:
            outcome, listening = Outcome(), self._status.broker_problem is None
            if sweep:
                self._remove_streams(outcome, now, listening)
            entries = self._admit(messages, discovery, reports, now)
            self.readings += sum(map(len, entries.values()))
            if sweep and listening:
                entries |= self._repeater.due(entries, now)
            past = {stream_of(each.entity) for each in reports if isinstance(each, States) and each.kind == "past"}
            entries = {
                stream: added
                for stream, added in entries.items()
                if self._filter(stream, added, None if stream in past else outcome, now)
            }
            refreshed = self._roster.take_refreshed()
            outcome.changes |= self._availability.changes([*filterfalse(past.__contains__, entries), *refreshed], now)
            hearing = listening and not self._status.home_assistant_problem
            outcome.notices = self._conditions.changes(outcome.changes, refreshed, now, hearing if sweep else None)
            if self._sources and self._sensors:
                outcome.configs = self._sensors.configs(outcome.changes, refreshed, now, listening)
                outcome.subscriptions = self._sources.take_subscriptions()
            outcome.outbox_id = self.retries(lambda: self.ledger.commit(entries, outcome.outgoing + outcome.notices))
            self.retries(lambda: self._roster.tidy(now))
            self._status.streams = len(self._roster.known)
            return outcome

    def wanted_after(self, stream: str) -> float | None:
        """Return the time after which an entity's readings are wanted, if they are. Any thread may call this."""
        with self._busy:
            return self._admission.wanted_after(stream)

    def warm(self, now: float) -> bool:
        """Load some of the stored streams, and return whether any are left."""
        with self._busy:
            self._roster.warm(now)
            return bool(self._roster.cold)

    def reload(self, config: Config, subscriptions: Sequence[str]) -> None:
        """Follow a config that differs only in its topics, rules and what the records hold."""
        with self._busy:
            ever = sorted({*subscriptions, *self.retries(lambda: self.ledger.note("subscriptions"))})
            self.retries(lambda: self.ledger.set_note("subscriptions", ever))
            self.topics.reload(config)
            self._rules.reload(config)
            self._roster.bank.horizon, self._roster.bank.rate = config.outlook.horizon, config.rate
            self._forecasts.outlook = config.outlook
            if self._sensors:
                self._sensors.reload(config)
            if self._sources:
                self._sources.choose_routes()
            for stream in list(self._roster.known):
                self._roster.refresh(stream)

    def forecast(self, stream: str, horizon: int) -> Forecast | None:
        """Look ahead for a stream in memory, by the long forecast if there is one. Any thread may call this."""
        if not self._busy.acquire(timeout=RETRY_WAIT):
            return None
        try:
            model = self._roster.bank.filters.get(stream)
            return None if model is None else self._forecasts.ahead(model) or model.forecast(horizon)
        finally:
            self._busy.release()

    def finish(self, subscriptions: Sequence[str] | None) -> None:
        """Leave the next start little to replay, nothing to send again, and the session's subscriptions if known."""
        with self._busy:
            try:
                if self._sensors:
                    self._sensors.finish()
                self._conditions.finish()
                self.ledger.commit({}, [])
                if subscriptions:
                    self.ledger.set_note("subscriptions", sorted(subscriptions))
                self._roster.save_for_exit()
            except StoreError as error:
                log.warning("%s. Nothing is lost", error)

    def _admit(
        self, messages: Sequence[Message], discovery: Sequence[Message], reports: Sequence[Report], now: float
    ) -> _Entries:
        entries = _Entries()
        if self._sources:
            self._sources.hear(
                discovery, (each for each in reports if not isinstance(each, States)), self._roster.known
            )
            for stream in self._sources.take_changed():
                self._roster.refresh(stream)
        for message in messages:
            self._admission.take(message, entries)
        for report in reports:
            if isinstance(report, States):
                self._admission.take_states(report, now, entries)
        return entries

    def _filter(self, stream: str, added: list[Entry], outcome: Outcome | None, now: float) -> bool:
        """Return whether the filter took the entries. Without an `outcome` they are learned and not published."""
        if self._roster.activate(stream, now) is None:
            return False
        presence = self._roster.known[stream]
        self._conditions.expect(stream, added, is_past=outcome is None)
        try:
            if outcome:
                records = self._run_soundly(stream, added, now)
                model = self._roster.bank.filters[stream]
                outcome.outgoing += self._results.messages(records, added[-1], presence, model, now)
            else:
                self._learn(stream, added)
        except Exception as error:  # one stream must not stop the rest
            if isinstance(error, StoreError) and not error.damaged:
                raise
            self._roster.failed(stream, error, len(added))
            return False
        for entry in added:
            presence.note(entry)
        if outcome:
            outcome.records += records
            self._conditions.note(records, added[-1], now)
            self._repeater.note(stream, added[-1], records[-1])
        self._roster.advanced(stream, len(added), now)
        return True

    def _learn(self, stream: str, added: list[Entry]) -> None:
        past, bank = _readings(stream, added), self._roster.bank
        out = bank.filters[stream].filter(past.values, past.times)
        if alarm := bank.alarms.get(stream):
            alarm.filter(out, past.times)
        self._repeater.forget(stream)

    def _run_soundly(self, stream: str, added: list[Entry], now: float) -> list[Records]:
        """Filter the entries, again with a new filter if the old one has lost its value for good."""
        records = self._run(stream, added)
        if not _has_no_value(records[-1], self._roster.known[stream]):
            return records
        if not self._roster.restart(stream, "its filter gives no number", now):
            raise ArithmeticError("it gives no number")
        return self._run(stream, added)

    def _run(self, stream: str, added: list[Entry]) -> list[Records]:
        bank = self._roster.bank
        if added[-1].source != "repeat":
            groups = (list(group) for _, group in groupby(added, lambda entry: entry.clock))
            return [records for group in groups for records in bank.process(_readings(stream, group))]
        # Repeats are no readings, so only where they lead is published.
        for entry in added:
            (records,) = bank.process(_readings(stream, [entry]))
        records.raw = np.array([math.nan])
        return [records]

    def _remove_streams(self, outcome: Outcome, now: float, listening: bool) -> None:
        reset = self.retries(self.ledger.take_resets)
        expired = self.retries(lambda: self._expiry.carry_out(now)) if listening else []
        for stream in [*reset, *expired]:
            self._roster.remove(stream)
            self._availability.forget(stream)
            self._admission.forget(stream)
            self._forecasts.forget(stream)
            self._conditions.forget(stream)
            outcome.removed.append(stream)
            if self._sources:
                self._sources.forget(stream, now)
            outcome.changes[stream] = None
        for streams, what in ((reset, "was reset"), (expired, "came only once, and has expired")):
            if streams:
                log.info("%s %s%s", streams[0], what, f" (and {len(streams) - 1:,} more)" * (len(streams) > 1))


def _has_no_value(records: Records, presence: Presence) -> bool:
    """Whether a filter that has had readings before answers a valid one with no number."""
    if math.isfinite(records.estimates.value[-1]) and math.isfinite(records.estimates.std[-1]):
        return False
    return presence.last is not None and all(map(presence.settings.is_valid, (records.raw[-1], presence.last.value)))


def _readings(stream: str, entries: Sequence[Entry]) -> Readings:
    times, values, clocks, _, _ = zip(*entries, strict=True)
    untimed = [entry.is_untimed for entry in entries]
    return Readings(
        stream, np.array(values), np.array(times), clocks[0], rushed=np.array(untimed) if any(untimed) else None
    )
