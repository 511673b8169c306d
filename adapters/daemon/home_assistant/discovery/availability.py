"""Follows a source's several availability topics as Home Assistant does in the modes `latest` and `any`."""

from collections.abc import Mapping
from typing import Any

from ....messages.message import Message
from ....messages.topics import fits, has_forbidden
from ....payloads import parse_json
from ..source import Source
from .templates import shown_by

_LARGEST = 16 << 10  # bytes of a payload that says whether a source is up


def can_follow(entry: Mapping[str, str]) -> bool:
    """Whether an entry of a config's `availability` names one topic, and takes its payload or one field as it is."""
    shown = shown_by(entry.get("value_template"))
    return shown is not None and shown.line == (1, 0) and fits(entry["topic"]) and not has_forbidden(entry["topic"])


class FollowedTopics:
    """Keeps the last payload of each topic that was asked for, in the order of their coming."""

    def __init__(self) -> None:
        self.wanted: set[str] = set()
        self._last: dict[str, tuple[int, bytes]] = {}
        self._count = 0

    def take(self, message: Message) -> bool:
        """Return whether a message was on a wanted topic."""
        if taken := message.topic in self.wanted and len(message.payload) <= _LARGEST:
            self._count += 1
            self._last[message.topic] = (self._count, message.payload)
        return taken

    def is_away(self, source: Source) -> bool:
        """Whether a source has said that it is unavailable."""
        said = sorted(
            (heard[0], is_up)
            for entry in source.followed
            if (heard := self._last.get(entry["topic"])) and (is_up := _is_up(entry, heard[1])) is not None
        )
        return bool(said) and not any(is_up for _, is_up in (said if source.follow_mode == "any" else said[-1:]))


def _is_up(entry: Mapping[str, str], payload: bytes) -> bool | None:
    shown = shown_by(entry.get("value_template"))
    try:
        word: Any = parse_json(payload) if shown and shown.field else payload.decode()
        for level in shown.field.split("/") if shown and shown.field else ():
            word = word[int(level) if isinstance(word, list) else level]
    except (LookupError, TypeError, ValueError):
        return None
    words = {entry.get("payload_available", "online"): True, entry.get("payload_not_available", "offline"): False}
    return words.get(str(word))
