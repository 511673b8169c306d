"""Decides which readings, of a message or of an entity, become entries in their streams' journals."""

import math
from itertools import dropwhile

from ktstream._for_adapters import last_time

from ...messages.intake import Intake, time_of
from ...messages.message import Message
from ...messages.topics import MAX_NAME_LENGTH, MAX_NAME_LEVELS, fits
from ...payloads import PayloadError, Sample
from ...status import Status
from ...store import Entry, Ledger
from ..config.rules import StreamRules, TopicRules
from ..home_assistant import Sources
from ..home_assistant.api.reports import States, stream_of
from ..problems import Problems
from ..streams.roster import Roster
from .origins import Origins

_GATEWAYS = 1.0  # seconds within which the same value through another gateway is the same reading
_EXPORTED = 0.001  # seconds; Home Assistant's exports cut their times to this


class Admission:
    """Counts all that it turns away. `sources` is None without Home Assistant."""

    def __init__(
        self,
        roster: Roster,
        topics: TopicRules,
        rules: StreamRules,
        origins: Origins,
        sources: Sources | None,
        ledger: Ledger,
        status: Status,
        problems: Problems,
    ) -> None:
        self._roster = roster
        self._topics = topics
        self._rules = rules
        self._sources = sources
        self._origins = origins
        self._ledger = ledger
        self._status = status
        self._problems = problems
        self._intake = Intake(roster.known, ledger.shelf, self._skipped)

    def take(self, message: Message, entries: dict[str, list[Entry]]) -> None:
        """Add a message's new readings to `entries`. Their streams are then in memory."""
        if self._ledger.has_taken(message):
            self._status.repeats += 1
            return
        if (settings := self._topics.get(message.topic)) is None:
            return
        try:
            samples = settings.chosen(self._intake.samples(message, settings.decoder))
        except Exception as error:  # even a payload that trips up the decoder itself must not stop the rest
            reason = error.reason if isinstance(error, PayloadError) else "malformed"
            self._problems.rejected(reason, message.topic, str(error))
            return
        taken = False
        for sample in samples:
            stream = self._intake.stream_of(sample)
            if self._sources:
                stream = self._sources.joined(stream, message.topic, is_new=stream not in self._roster.known)
                if self._sources.has_gateways(stream):
                    sample = sample._replace(burst=max(sample.burst, _GATEWAYS))
            if self._is_wanted(stream, sample, message) and (entry := self._entry(stream, sample, message)):
                entries.setdefault(stream, []).append(entry)
                taken = True
        if taken:
            self._ledger.take(message)

    def take_states(self, states: States, now: float, entries: dict[str, list[Entry]]) -> None:
        """Do the same for an entity's states from Home Assistant's API."""
        stream, readings = stream_of(states.entity), states.readings
        if stream not in self._roster.known:
            readings = list(dropwhile(lambda reading: math.isnan(reading[1]), readings))
        if not readings or self.wanted_after(stream) is None or self._roster.activate(stream, now) is None:
            return
        if states.kind != "change":
            learned = entries[stream][-1].time if stream in entries else self._learned_until(stream)
            readings = [reading for reading in readings if reading[0] > learned]
        for time, value in readings:
            arrived = now if states.kind == "change" else min(time, now)
            entries.setdefault(stream, []).append(Entry(time, value, "utc", "payload", arrived))

    def wanted_after(self, stream: str) -> float | None:
        """Return the time after which an entity's readings are wanted, or None if it is left out."""
        presence = self._roster.known.get(stream)
        if not self._sources or self._rules.get(stream).ignore or not (presence or self._has_room(stream)):
            return None
        return max(presence.newest if presence else -math.inf, self._sources.entities.reset_at(stream))

    def _learned_until(self, stream: str) -> float:
        presence, told = self._roster.known[stream], last_time(self._roster.bank.filters[stream])
        # A filter that a replay has warmed is ahead of its journal.
        return told + _EXPORTED if told > presence.newest and not presence.repeats else presence.newest

    def _skipped(self, topic: str, error: PayloadError) -> None:
        self._problems.rejected(error.reason, topic, str(error))

    def forget(self, stream: str) -> None:
        """Treat a stream as new when it is next seen."""
        self._intake.release(stream)
        self._origins.forget(stream)

    def _is_wanted(self, stream: str, sample: Sample, message: Message) -> bool:
        presence = self._roster.known.get(stream)
        if presence is None and not self._may_start(stream, sample, message):
            return False
        if self._sources:
            is_copy = self._sources.is_copy(stream, sample.value, message, is_new=presence is None)
            for changed in self._sources.take_changed():
                self._roster.refresh(changed)
            if is_copy:
                return False
        if self._origins.note(stream, message.topic, sample):
            self._roster.refresh(stream)
        self._intake.claim(stream, sample)
        return not (sample.gone or (presence and presence.settings.ignore))

    def _may_start(self, stream: str, sample: Sample, message: Message) -> bool:
        if not fits(stream):
            detail = f"a stream's name may have {MAX_NAME_LENGTH:,} characters and {MAX_NAME_LEVELS} levels"
            self._problems.rejected("name_too_long", message.topic, detail)
            return False
        if math.isnan(sample.value) or self._rules.ignores(stream):
            return False  # only a number starts a stream
        return self._has_room(stream)

    def _has_room(self, stream: str) -> bool:
        if self._roster.is_full:
            limit = self._roster.limits.streams
            text = f"{stream} would be one more than {limit:,} streams: narrow the topics, or raise limits.streams"
            self._problems.dropped("too_many_streams", "", text)
        return not self._roster.is_full

    def _entry(self, stream: str, sample: Sample, message: Message) -> Entry | None:
        if (active := self._roster.activate(stream, message.arrived)) is None:
            return None
        presence, (time, timed) = self._roster.known[stream], time_of(sample, message)
        if not active.repeats.admit(sample, time, timed, message, presence.settings.hold):
            self._status.repeats += 1
            return None
        if math.isnan(sample.value):
            self._problems.missing(stream)
        entry = Entry(time.seconds, sample.value, time.clock, "payload" if timed else "arrival", message.arrived)
        if timed or presence.settings.needs_every_time:
            return entry
        return (
            entry._replace(source="rush") if presence.arrivals.rushed(message.arrived, bool(message.packet)) else entry
        )
