"""The work on one batch of messages: decode, filter, store. It all runs on the pipeline's worker thread."""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from ktstream import Forecast

from ..messages.message import Message, Outgoing
from ..pipeline import Readings, Records
from ..pipeline.records import encode
from ..status import Status
from ..store import Entry, Ledger, StateStore, StoreError
from .config.model import Config
from .config.rules import StreamRules, TopicRules
from .home_assistant import Sensors, Sources
from .input.admission import Admission
from .input.origins import Origins
from .output.forecasts import LongForecasts
from .output.topics import FORECASTS
from .problems import Problems
from .streams.availability import Availability
from .streams.repeater import Repeater
from .streams.retries import RETRY_WAIT, Retries
from .streams.roster import Roster

log = logging.getLogger("ktstream.daemon")
_Entries = dict[str, list[Entry]]


@dataclass(slots=True)
class Outcome:
    """A batch once it is safe on disk.

    `changes` says which streams became available, unavailable or (None) gone. `configs` are for Home Assistant.
    """

    records: list[Records] = field(default_factory=list)
    outgoing: list[Outgoing] = field(default_factory=list)
    changes: dict[str, bool | None] = field(default_factory=dict)
    configs: list[Outgoing] = field(default_factory=list)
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
        self._output = config.results
        self._status = status
        self._busy = threading.Lock()
        self.readings = 0
        self.retries = Retries(status, on_stalled)
        self.ledger = ledger = Ledger(store)
        self.topics = TopicRules(config)
        origins = Origins(ledger.shelf("origin"), self.topics)
        self._sources = sources = Sources(config.discovery_prefix, origins, ledger) if config.home_assistant else None
        self._rules = rules = StreamRules(config, (sources or origins).stated)
        self._sensors = Sensors(config, rules, sources, ledger.shelf("sensors")) if sources else None
        self._roster = roster = Roster(store, rules, config, self.retries, problems)
        self._admission = Admission(roster, self.topics, rules, origins, sources, ledger, status, problems)
        self._availability = Availability(roster.known)
        self._repeater = Repeater(roster)
        self._forecasts = LongForecasts(config.outlook)

    def process(
        self, messages: Sequence[Message], now: float, sweep: bool, discovery: Sequence[Message] = ()
    ) -> Outcome:
        """Take messages. A `sweep` also looks after resets, silent streams and idle filters."""
        with self._busy:
            outcome, entries, listening = Outcome(), _Entries(), self._status.broker_problem is None
            if sweep:
                self._carry_out_resets(outcome)
            if self._sources:
                self._sources.hear(discovery, self._roster.known)
                for stream in self._sources.take_changed():
                    self._roster.refresh(stream)
            for message in messages:
                self._admission.take(message, entries)
            self.readings += sum(map(len, entries.values()))
            if sweep and listening:
                entries |= self._repeater.due(entries, now)
            entries = {stream: added for stream, added in entries.items() if self._filter(stream, added, outcome, now)}
            refreshed = self._roster.take_refreshed()
            outcome.changes |= self._availability.changes([*entries, *refreshed], now)
            if self._sensors:
                outcome.configs = self._sensors.configs(outcome.changes, refreshed, now, listening)
            outcome.outbox_id = self.retries(lambda: self.ledger.commit(entries, outcome.outgoing))
            self.retries(lambda: self._roster.tidy(now))
            self._status.streams = len(self._roster.known)
            return outcome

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
                self.ledger.commit({}, [])
                if subscriptions:
                    self.ledger.set_note("subscriptions", sorted(subscriptions))
                self._roster.save_for_exit()
            except StoreError as error:
                log.warning("%s. Nothing is lost", error)

    def _filter(self, stream: str, added: list[Entry], outcome: Outcome, now: float) -> bool:
        if self._roster.activate(stream, now) is None:
            return False
        presence = self._roster.known[stream]
        try:
            records = self._run(stream, added)
            held = presence.settings.hold or added[-1].is_own
            outgoing = list(self._output.messages(stream, self._lay_out(stream, records, held, now), held))
            outcome.outgoing += outgoing + self._long_forecast(stream, added[-1], now)
        except Exception as error:  # one stream must not stop the rest
            self._roster.failed(stream, error, len(added))
            return False
        outcome.records += records
        for entry in added:
            presence.note(entry)
        self._repeater.note(stream, added[-1], records[-1])
        self._roster.advanced(stream, len(added), now)
        return True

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

    def _lay_out(self, stream: str, records: list[Records], held: bool, now: float) -> list[dict[str, Any]]:
        presence = self._roster.known[stream]
        laid_out = [record for some in records for record in some.dicts()]
        if presence.settings.options.get("lag"):
            # Not `smoothed`, which in a file is moved back to the reading that it describes.
            lagged = (value for some in records for value in some.estimates.smoothed.tolist())
            for record, value in zip(laid_out, lagged, strict=True):
                record["lagged"] = value
        if self._sensors:
            standing = presence.last.value if held and presence.last else math.nan
            for record in laid_out:
                self._sensors.add_states(record, standing, now)
        return laid_out

    def _long_forecast(self, stream: str, last: Entry, now: float) -> list[Outgoing]:
        if (forecast := self._forecasts.due(stream, last, self._roster.bank.filters[stream])) is None:
            return []
        if self._sensors:
            self._sensors.add_forecast_states(forecast, now)
        return [Outgoing(self._output.aside(FORECASTS, stream), encode(forecast), retain=True)]

    def _carry_out_resets(self, outcome: Outcome) -> None:
        for stream in self.retries(self.ledger.take_resets):
            self._roster.release(stream)
            self._availability.forget(stream)
            self._admission.forget(stream)
            self._forecasts.forget(stream)
            outcome.changes[stream] = None
            if self._roster.known.pop(stream, None):
                log.info("%s was reset", stream)


def _readings(stream: str, entries: Sequence[Entry]) -> Readings:
    times, values, clocks, _, _ = zip(*entries, strict=True)
    untimed = [entry.is_untimed for entry in entries]
    return Readings(
        stream, np.array(values), np.array(times), clocks[0], rushed=np.array(untimed) if any(untimed) else None
    )
