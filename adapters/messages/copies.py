"""Drops the second copy of a message that matches two of our topic filters."""

import zlib
from collections.abc import Sequence
from functools import lru_cache
from itertools import permutations

from .message import Message
from .topics import matcher, overlap

_TOGETHER = 1.0  # seconds within which a broker's copies arrive
_PROOF = 2  # different messages in a row that came once for each filter, after which the broker is known to copy


def number_of(pattern: str) -> int:
    """Return a filter's subscription identifier. It is the same in every run, as messages may wait between runs."""
    return zlib.crc32(pattern.encode()) % ((1 << 28) - 1) + 1


class Copies:
    """Under MQTT 5 each copy names its subscriptions. Otherwise the broker's habit has to be learned."""

    def __init__(self, patterns: Sequence[str]) -> None:
        self.overlapping = sorted({first for first, second in permutations(patterns, 2) if overlap(first, second)})
        self._matchers = [(matcher([pattern]), number_of(pattern)) for pattern in self.overlapping]
        self._numbers = lru_cache(10_000)(self._matching)
        self._first: Message | None = None
        self._came = self._expected = self._proof = 0

    def _matching(self, topic: str) -> list[int]:
        return [number for expression, number in self._matchers if expression.fullmatch(topic)]

    def is_copy(self, message: Message) -> bool:
        """Ask once for every message, in order."""
        if not self.overlapping or len(numbers := self._numbers(message.topic)) < 2:
            return False
        if message.subscriptions:
            return numbers[0] not in message.subscriptions and any(n in message.subscriptions for n in numbers)
        if message.retained or message.redelivered:
            return False  # these do not come side by side, and are recognised as repeats later
        first = self._first
        same = first is not None and first[:2] == message[:2] and message.arrived - first.arrived < _TOGETHER
        if same and self._came < self._expected:
            self._came += 1
            return self._proof >= _PROOF
        if not same:
            self._proof = self._proof + 1 if self._came == self._expected > 0 else 0
        self._first, self._came, self._expected = message, 1, len(numbers)
        return False
