"""Gives a filter the last reading of a silent source again, until its value has reached that reading.

A source that reports on change is saying by its silence that the reading still stands. In hold mode that is certain.
Otherwise the source may be a steady one that is waiting for its next turn, which will show whether the reading was a
glitch, so the first repeat waits longer.
"""

import math
from collections.abc import Container, Sequence
from statistics import median

from ...pipeline import Records
from ...store import Entry
from .presence import MOST_REPEATS, Presence
from .roster import Roster

STREAMS_A_SWEEP = 200  # bounds the delay to other streams when many must be loaded, as after a restart
HELD_PAUSES = (1.0, 10.0)  # seconds between repeats in hold mode, around the stream's own pace
SILENCE = (
    8.0  # seconds after which a doubted reading stands; fewer would pass glitches of a source that corrects itself
)
_DOUBTED_A_SWEEP = 4  # repeats of such a reading in one sweep,
_DOUBTED_IN_ALL = 64  # and in all
_OVERDUE = 2.5  # turns of silence after which even a steady source's last word stands
_JITTER = 0.2  # of a turn, within which a report is on schedule
_STEADY = 0.6  # the share of reports that a steady source has on schedule
_MISSED = 3  # turns at most from one report to the next on schedule, for radio loses some
# A value is short of a reading beyond so many noise deviations, or so large a share of it: usually, and after a leap.
_SHORT, _STILL_SHORT = (3.0, 0.1), (1.0, 0.005)
_HELD_SHORT = 0.01  # noise deviations, in hold mode


class Repeater:
    """Keeps the streams whose value is short of their last reading, each with the time of its next repeat."""

    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        # Whether a stored stream is short shows only once its filter is loaded.
        self._unchecked = {stream for stream, presence in roster.known.items() if _is_holding(presence)}
        self._due = {stream: _next_held(roster.known[stream]) for stream in sorted(self._unchecked)}

    def note(self, stream: str, entry: Entry, records: Records) -> None:
        """Take a stream's newest entry, and the records that end with it."""
        presence = self._roster.known[stream]
        self.forget(stream)  # so that its turn comes after those that have waited longer
        if presence.settings.hold:
            if _is_holding(presence) and _is_short_of_held(presence, records.estimates.value[-1], records.noise_std):
                self._due[stream] = _next_held(presence)
        elif presence.settings.on_change and _is_doubted(presence, entry, records):
            self._due[stream] = entry.arrived + (0 if entry.is_own else _wait(presence.spacings))

    def forget(self, stream: str) -> None:
        """Repeat nothing until the stream's next entry."""
        self._due.pop(stream, None)
        self._unchecked.discard(stream)

    def due(self, busy: Container[str], now: float) -> dict[str, list[Entry]]:
        """Return the repeats that are due, leaving out the streams that are `busy` with real readings."""
        repeats = {}
        for stream in [name for name, due in self._due.items() if due <= now and name not in busy][:STREAMS_A_SWEEP]:
            del self._due[stream]
            presence = self._roster.known.get(stream)
            if presence is None or (last := presence.last) is None or presence.settings.ignore:
                continue
            time = last.time + now - last.arrived  # on the stream's own clock
            if not presence.settings.hold:
                repeats[stream] = [Entry(time, last.value, last.clock, "repeat", now)] * _DOUBTED_A_SWEEP
            elif now <= presence.available_until() and self._is_still_short(stream, presence, now):
                # A filter in hold mode takes a missing reading for the last one again.
                repeats[stream] = [Entry(time, math.nan, last.clock, "tick", now)]
        return repeats

    def _is_still_short(self, stream: str, presence: Presence, now: float) -> bool:
        if stream not in self._unchecked:
            return True
        self._unchecked.discard(stream)
        if self._roster.activate(stream, now) is None:
            return False
        model = self._roster.bank.filters[stream]
        return _is_short_of_held(presence, model.forecast(1).mean.flat[0], model.noise_std)


def _is_holding(presence: Presence) -> bool:
    return presence.settings.hold and not presence.missing and presence.repeats < MOST_REPEATS


def _next_held(presence: Presence) -> float:
    return presence.stirred + min(max(presence.pause, HELD_PAUSES[0]), HELD_PAUSES[1])


def _is_short_of_held(presence: Presence, value: float, noise_std: float) -> bool:
    return presence.last is not None and not _distance(presence.last.value, value, presence) <= _HELD_SHORT * noise_std


def _is_doubted(presence: Presence, entry: Entry, records: Records) -> bool:
    value, predicted = float(records.estimates.value[-1]), float(records.estimates.predicted[-1])

    def is_far(other: float, distance: float, share: float) -> bool:
        return _distance(entry.value, other, presence) > min(distance, share * max(abs(other), abs(entry.value)))

    deviations, share = _STILL_SHORT if entry.is_own or is_far(predicted, math.inf, _SHORT[1]) else _SHORT
    # An alarm too waits for the next reading to bear a surprising one out.
    waits = (
        records.alarm is not None and not entry.is_own and records.alarm[-1] != bool(presence.settings.side_of(value))
    )
    return (waits or is_far(value, deviations * records.noise_std, share)) and _may_stand(entry, value, presence)


def _distance(reading: float, value: float, presence: Presence) -> float:
    period = presence.settings.options.get("period")
    return abs((value - reading + period / 2) % period - period / 2 if period else value - reading)


def _may_stand(entry: Entry, value: float, presence: Presence) -> bool:
    options = presence.settings.options
    if not presence.settings.is_valid(entry.value):
        return False
    if options.get("counter") and entry.value < value:
        return False  # it may be a dropout; a real reset shows as the count goes on
    return presence.repeats < _DOUBTED_IN_ALL and not options.get("timescale")


def _wait(spacings: Sequence[float]) -> float:
    """Return the seconds of silence after which the last report stands."""
    if len(spacings) < 2:
        return SILENCE
    *earlier, last = spacings
    turn = median(earlier)

    def on_schedule(spacing: float) -> bool:
        return any(abs(spacing / turn - turns) <= _JITTER for turns in range(1, _MISSED + 1))

    steady = sum(map(on_schedule, earlier)) >= _STEADY * len(earlier) and on_schedule(last)
    return max(SILENCE, _OVERDUE * turn) if steady else SILENCE
