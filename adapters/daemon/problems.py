"""Counts everything that goes wrong with input, and logs it at a rate that a person can read."""

import logging
import threading
import time
from collections.abc import Callable
from typing import get_args

from ..payloads.samples import Reason, excerpt
from ..status import Status

REJECTED = (*get_args(Reason), "name_too_long")
DROPPED = ("backlog_full", "too_many_streams", "stream_failed", "refused_by_broker")

LINES_A_MINUTE = 20
_REMIND = 3600.0  # seconds before the same thing is said of the same topic again
_REMEMBERED = 10_000

log = logging.getLogger("ktstream.daemon")


class Problems:
    """Keeps the counters of a `Status`. Any thread may call it."""

    def __init__(self, status: Status, clock: Callable[[], float] = time.monotonic) -> None:
        self._status = status
        self._clock = clock
        self._lock = threading.Lock()
        self._said: dict[int, float] = {}
        self._minute_began, self._lines = clock(), 0
        # With every reason there from the start, observers see zeros, and never a counter that grows under them.
        status.rejected.update(dict.fromkeys(REJECTED, 0))
        status.dropped.update(dict.fromkeys(DROPPED, 0))

    def rejected(self, reason: str, topic: str, detail: str) -> None:
        """Count something that was unusable."""
        self._status.rejected[reason] += 1
        self._say((reason, topic), f"Skipped a message on {excerpt(topic)}: {detail}")

    def dropped(self, reason: str, about: str, text: str) -> None:
        """Count something usable that was lost. One line is logged for each `about`."""
        self._status.dropped[reason] += 1
        self._say((reason, about), text)

    def missing(self, stream: str) -> None:
        """Mention a sensor that has no value to give."""
        self._say(("missing", stream), f"{stream} reports no value; such readings count as missing")

    def mention(self, text: str) -> None:
        """Log something that may recur, and that costs nothing yet."""
        self._say(("mention", text), text)

    def _say(self, subject: tuple[str, str], text: str) -> None:
        with self._lock:
            now, key = self._clock(), hash(subject)
            if key in self._said and now - self._said[key] < _REMIND:
                return
            if now - self._minute_began >= 60:
                self._minute_began, self._lines = now, 0
            self._lines += 1
            if self._lines == LINES_A_MINUTE + 1:
                log.warning("More problems follow; for a minute they are only counted")
            if self._lines > LINES_A_MINUTE:
                return
            if len(self._said) >= _REMEMBERED:
                self._said.clear()
            self._said[key] = now
        log.warning("%s", text)

    def summary(self) -> str:
        """Return the counts that are not zero, as the end of a sentence."""
        text = ""
        for verb, counts in (("rejected", self._status.rejected), ("dropped", self._status.dropped)):
            if reasons := [f"{count:,} {reason}" for reason, count in counts.items() if count]:
                text += f"; {verb} {', '.join(reasons)}"
        return text
