"""Recognises a reading that a stream has already had."""

import math
from array import array

from ..payloads import Sample, Stamp
from .message import Message

WINDOW = 1000  # timed readings that each stream remembers
_RESET_AFTER = 3  # new readings in a row from before the newest: the clock was set back, and times will recur
_HOUR = 3600
_NIGHT = (23, 0, 1, 2, 3)  # the hours that some country lives through twice as its summer time ends
_LATE = 2.5  # usual pauses within which the first reading of the repeated hour is due
_DRIFT = 60.0  # seconds by which its arrival may differ from what its time says


class Repeats:
    """What one stream has had lately."""

    __slots__ = (
        "_arrived",
        "_behind",
        "_known",
        "_last_time",
        "_last_value",
        "_marks",
        "_newest",
        "_repeated",
        "_times",
    )

    def __init__(self, known: bool = False) -> None:
        self._known = known
        self._times = array("d")
        self._marks = array("q")
        self._newest = -math.inf
        self._behind = 0
        self._last_time = self._last_value = self._arrived = math.nan
        self._repeated = math.nan  # the last hour that came twice

    def admit(self, sample: Sample, time: Stamp, timed: bool, message: Message, hold: bool) -> bool:
        """Return whether a reading is new, and remember it if so. `timed` says that its time is the sender's own."""
        seconds, value = time.seconds, sample.value
        same_value = value == self._last_value or (math.isnan(value) and math.isnan(self._last_value))
        if same_value and abs(seconds - self._last_time) < sample.burst:
            return False
        if message.retained and self._known:
            # Without a time its age is unknown. Only for a source in hold mode does it still tell the present value.
            is_news = seconds > self._newest if timed else hold and not same_value
            if not is_news:
                return False
        if timed and seconds <= self._newest and not self._falls_back(time, message.arrived):
            # Loggers that stamp whole seconds may rightly send 5, 6, 5 under one time.
            seen = same_value if seconds == self._last_time else _mark(seconds, value) in self._marks[-WINDOW:]
            if seen:
                return False
        self.remember(time, value, timed, message.arrived)
        return True

    def _falls_back(self, time: Stamp, arrived: float) -> bool:
        """Whether a wall clock has just been put back an hour: this is the reading that was due, but for that."""
        hour = time.seconds // _HOUR
        if time.clock != "local" or hour != self._newest // _HOUR or hour % 24 not in _NIGHT or hour == self._repeated:
            return False
        pause = time.seconds + _HOUR - self._newest
        usual = self._newest - self._times[-2] if len(self._times) > 1 else 0
        return pause <= min(_LATE * usual, _HOUR / 2) or abs(arrived - self._arrived - pause) < _DRIFT

    def remember(self, time: Stamp, value: float, timed: bool, arrived: float) -> None:
        """Note a reading that the filter has taken."""
        seconds = time.seconds
        if timed and seconds <= self._newest and self._falls_back(time, arrived):
            self._repeated = seconds // _HOUR
            self._forget_after(self._repeated * _HOUR - 1)
        self._arrived = arrived
        self._known, self._last_time, self._last_value = True, seconds, value
        if not timed:
            return
        self._behind = self._behind + 1 if seconds < self._newest else 0
        if self._behind >= _RESET_AFTER:
            self._forget_after(seconds)
        self._newest = max(self._newest, seconds)
        self._times.append(seconds)
        self._marks.append(_mark(seconds, value))
        if len(self._times) > WINDOW + WINDOW // 8:
            del self._times[:-WINDOW], self._marks[:-WINDOW]

    def _forget_after(self, seconds: float) -> None:
        kept = [k for k, when in enumerate(self._times) if when <= seconds]
        self._marks = array("q", (self._marks[k] for k in kept))
        self._times = array("d", (self._times[k] for k in kept))
        self._newest, self._behind = seconds, 0


def _mark(seconds: float, value: float) -> int:
    # Through bytes, since Python hashes -1.0 and -2.0 alike and every NaN differently.
    return hash(array("d", (seconds, math.inf if math.isnan(value) else value)).tobytes())
