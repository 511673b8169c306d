"""Joins health and alarms into the few calls that the engine makes."""

from collections.abc import Iterable, Mapping, Sequence

from ...messages.message import Outgoing
from ...pipeline import Records
from ...status import Status
from ...store import Entry, Ledger
from ..output.topics import Output
from ..problems import Problems
from ..streams.roster import Roster
from .alarms import Alarms
from .health import Health
from .notices import Notices
from .silence import Silence


class Conditions:
    """Keeps `Status.conditions` current from the start, for the stored streams too."""

    def __init__(self, output: Output, roster: Roster, ledger: Ledger, status: Status, problems: Problems) -> None:
        self._known = roster.known
        self.notices = Notices(output, ledger, status)
        silence = Silence(roster.known, ledger.shelf("habit"))
        self._health = Health(roster.known, self.notices, silence, ledger.shelf("overruled"))
        self._alarms = Alarms(roster, self.notices, ledger.shelf("alarm_state"), problems)
        status.conditions.clear()
        self._arrange(roster.known)

    def expect(self, stream: str, added: Sequence[Entry], is_past: bool) -> None:
        """Take entries that are about to be filtered."""
        self._alarms.arrange(stream)
        self._health.learn(stream, added, is_past)

    def note(self, records: Sequence[Records], last: Entry, now: float) -> None:
        """Take a stream's new records, which end with the entry `last`."""
        for some in records:
            self._health.note(some, last, now)
            self._alarms.note(some)

    def changes(
        self, availability: Mapping[str, bool | None], refreshed: Iterable[str], now: float, listening: bool | None
    ) -> list[Outgoing]:
        """Return the notices of a batch. `listening` is None unless this is a sweep."""
        for stream, available in availability.items():
            if available is None:
                self.forget(stream)
        self._arrange(refreshed)
        self._health.follow(availability, now)
        if listening is not None:
            self._health.sweep(listening, now)
        if listening:
            self._alarms.sweep(now)
        return self.notices.take()

    def forget(self, stream: str) -> None:
        for part in (self.notices, self._health, self._alarms):
            part.forget(stream)

    def finish(self) -> None:
        self._alarms.finish()

    def _arrange(self, streams: Iterable[str]) -> None:
        for stream in streams:
            presence = self._known[stream]
            if not presence.settings.ignore:
                self._alarms.arrange(stream)
                self.notices.show(stream, presence)
