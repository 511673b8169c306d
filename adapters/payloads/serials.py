"""Tells whether a whole number called `serial` names a device or counts its messages."""

from collections.abc import Mapping, MutableMapping
from typing import Any

_SHELLY_FIELDS = frozenset({"wifi_sta", "meters", "emeters"})  # of the first generation's status, whose serial counts
# Rises in a row that make a counter. More would leave more stray streams; fewer would mix a small fleet's devices.
_RISES = 10
_LARGEST_RISE = 3  # allows for lost messages
_TOPICS_WATCHED = 10_000


class Serials:
    """Watches each topic's `serial`.

    Devices that report in the order of their numbers look like a counter until the first one comes round again. From
    then on, that topic's serials are names.

    Parameters
    ----------
    verdicts
        Its memory, which the caller may keep between runs. By topic: where a counter began, or None for names.
    """

    def __init__(self, verdicts: MutableMapping[str, int | None]) -> None:
        self._verdicts = verdicts
        self._runs: dict[str, tuple[int, int, int]] = {}  # the first serial, the last, and the rises between them

    def counts(self, topic: str, serial: int) -> bool:
        """Note a message's serial, and return whether it only counts messages."""
        if topic in self._verdicts:
            if self._verdicts[topic] == serial:
                self._verdicts[topic] = None
            return self._verdicts[topic] is not None
        if len(self._runs) >= _TOPICS_WATCHED:
            self._runs.clear()
        first, last, rises = self._runs.get(topic, (serial, serial, 0))
        if not 0 <= serial - last <= _LARGEST_RISE:
            first, last, rises = serial, serial, 0
        self._runs[topic] = (first, serial, rises + (serial > last))
        if self._runs[topic][2] >= _RISES:
            self._verdicts[topic] = first
        return topic in self._verdicts


def has_message_counter(fields: Mapping[str, Any], topic: str, serials: Serials | None) -> bool:
    """Whether a message's `serial` counts, which also shows that one device has the topic to itself."""
    if type(serial := fields.get("serial")) is not int:
        return False
    return not _SHELLY_FIELDS.isdisjoint(fields) or bool(serials and serials.counts(topic, serial))
