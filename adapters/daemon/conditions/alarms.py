"""Gives each stream with a limit its alarm, keeps that between runs, and publishes each change."""

from collections.abc import Mapping
from typing import Any

from ktstream import Alarm

from ...pipeline import Clock, Records, alarm_reason
from ...pipeline.records import format_time
from ...store import Shelf
from ..output.topics import ALARM
from ..problems import Problems
from ..streams.roster import Roster
from .notices import Notices


class Alarms:
    """The alarms themselves are in the roster's bank, which runs them."""

    def __init__(self, roster: Roster, notices: Notices, shelf: Shelf[dict[str, Any]], problems: Problems) -> None:
        self._known = roster.known
        self._alarms = roster.bank.alarms
        self._notices = notices
        self._shelf = shelf
        self._problems = problems
        self._limits: dict[str, Mapping[str, Any]] = {}  # that each alarm was made with

    def arrange(self, stream: str) -> None:
        """See that a stream has the alarm that its settings ask for."""
        limit = self._known[stream].settings.limit
        if limit == self._limits.get(stream, {}) and (limit or stream not in self._shelf.data):
            return
        self._store(stream)
        self._limits[stream], stored, alarm = limit, self._shelf.get(stream), self._new_alarm(stream, limit)
        if stored and alarm and stored["limits"] == _limits_of(alarm):
            alarm.state = stored["state"]
        elif stored:
            del self._shelf[stream]
            self._notices.withdraw(ALARM, stream)
        self._alarms.pop(stream, None)
        if alarm:
            self._alarms[stream] = alarm

    def note(self, records: Records) -> None:
        """Take a stream's new records."""
        if records.alarm is None or records.times is None:
            return
        stream, alarm = records.stream, self._alarms[records.stream]
        values = records.estimates.value.tolist()
        for time, on, value in zip(records.times.tolist(), records.alarm.tolist(), values, strict=True):
            self._publish(stream, on, value, time, records.clock)
        stored = self._shelf.get(stream)
        if stored is None or (stored["on"], stored["due"]) != (alarm.on, alarm.due):
            self._store(stream, values[-1])

    def sweep(self, now: float) -> None:
        """Let the delays of silent streams run out."""
        for stream, stored in [item for item in self._shelf.data.items() if item[1]["due"] is not None]:
            alarm, presence = self._alarms.get(stream), self._known.get(stream)
            if not (alarm and presence and (last := presence.last) and (due := alarm.due) is not None):
                continue
            if last.time + now - last.arrived >= due:  # on the stream's own clock
                self._publish(stream, alarm.tick(due), stored["value"], due, last.clock)
                self._store(stream)

    def finish(self) -> None:
        """Store even what only tunes an alarm's next switch."""
        for stream in self._alarms:
            self._store(stream)

    def forget(self, stream: str) -> None:
        for held in (self._alarms, self._limits, self._shelf):
            held.pop(stream, None)

    def _new_alarm(self, stream: str, limit: Mapping[str, Any]) -> Alarm | None:
        try:
            return Alarm(**limit) if limit else None
        except ValueError as error:  # each rule was sound by itself
            self._problems.mention(f"{stream} has no alarm, as the settings that match it disagree: {error}")
            return None

    def _store(self, stream: str, value: float | None = None) -> None:
        if (alarm := self._alarms.get(stream)) and (value is not None or stream in self._shelf.data):
            value = self._shelf[stream]["value"] if value is None else value
            facts = {"limits": _limits_of(alarm), "state": alarm.state, "on": alarm.on, "due": alarm.due}
            self._shelf[stream] = facts | {"value": value}

    def _publish(self, stream: str, on: bool, value: float, time: float, clock: Clock) -> None:
        alarm, shown = self._alarms[stream], self._notices.alarm(stream)
        if shown and not on and not shown["alarm"]:
            return
        side = self._known[stream].settings.side_of(value)
        if shown and on and shown["alarm"] and side in (None, shown["limit"]):
            return
        limit = (side or _nearer(value, *_limits_of(alarm))) if on else None
        notice = {"time": format_time(time, clock), "alarm": on, "reason": alarm_reason(alarm, value), "limit": limit}
        self._notices.put(ALARM, stream, notice)
        self._notices.show(stream, self._known[stream])


def _limits_of(alarm: Alarm) -> list[Any]:
    options = alarm.options
    return [options["above"], options["below"]]


def _nearer(value: float, above: float | None, below: float | None) -> str:
    return "above" if below is None or (above is not None and abs(value - above) < abs(value - below)) else "below"
