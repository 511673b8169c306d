"""The topics that the daemon publishes to, and the form of what it sends."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from ...errors import UsageError
from ...messages.message import Outgoing
from ...messages.topics import fits, has_forbidden
from ...pipeline.records import encode

_STREAM = "{stream}"
FORECASTS, RECORDS = "forecast/", "record/"
HEALTH, ALARM = "health/", "alarm/"


@dataclass(frozen=True)
class Output:
    """`topic` holds `{stream}` once. Each stream's availability goes beneath `status_topic`.

    `asides` are the levels in use for other results, which stand before the stream's name.
    """

    topic: str = "ktstream/{stream}"
    status_topic: str = "ktstream/status"
    format: Literal["record", "number"] = "record"
    retain: bool = False
    asides: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, topic in (("topic", self.topic), ("status_topic", self.status_topic)):
            if not topic or topic.startswith("$") or has_forbidden(topic) or not fits(topic):
                raise UsageError(f"the output {name} {topic[:80]!r} is empty, too long, or holds +, # or a leading $")
        if self.topic.count(_STREAM) != 1 or self.topic == _STREAM:
            raise UsageError(
                f"the output topic {self.topic!r} must hold {_STREAM} once, with something to tell it from the "
                f"input: for example 'ktstream/{_STREAM}' or '{_STREAM}/denoised'"
            )
        if self.topic.startswith(f"{self.status_topic}/"):
            raise UsageError(f"the output topic {self.topic!r} lies beneath status_topic: move one of them")

    @cached_property
    def _around(self) -> tuple[str, str]:
        before, _, after = self.topic.partition(_STREAM)
        return before, after

    def topic_of(self, stream: str) -> str:
        """Return where a stream's records go."""
        before, after = self._around
        topic = f"{before}{stream}{after}"
        if topic.startswith("$") or self._is_status(topic) or stream.startswith(self.asides):
            # No other stream is spelled so, since names escape a percent sign that would read as an escape.
            first = "".join(f"%{byte:02X}" for byte in stream[0].encode())
            return f"{before}{first}{stream[1:]}{after}"
        return topic

    def record_topic(self, stream: str) -> str:
        """Return where Home Assistant finds a stream's whole records."""
        return self.aside(RECORDS, stream) if RECORDS in self.asides else self.topic_of(stream)

    def aside(self, level: str, stream: str) -> str:
        """Return a stream's topic beneath one of the `asides`."""
        before, after = self._around
        return f"{before}{level}{stream}{after}"

    def notice_topic(self, level: str, stream: str) -> str:
        """Return where a stream's `HEALTH` or `ALARM` goes. No stream's own topic moves for these, as for `asides`."""
        topic = self.aside(level, stream)
        return self.aside(f"%{ord(level[0]):02X}{level[1:]}", stream) if self._is_status(topic) else topic

    @cached_property
    def notice_filters(self) -> list[str]:
        """Topic filters that take in every notice."""
        return [f"{self.notice_topic(level, '#').partition('#')[0]}#" for level in (HEALTH, ALARM)]

    def retained_topics(self, stream: str) -> list[str]:
        """Return every topic that holds a result of a stream."""
        asides = [self.aside(level, stream) for level in self.asides]
        return [self.topic_of(stream)] * self.retain + asides + [self.notice_topic(n, stream) for n in (HEALTH, ALARM)]

    def availability_of(self, stream: str) -> str:
        """Return the topic that says whether a stream is alive."""
        return f"{self.status_topic}/{stream}"

    def is_own(self, topic: str) -> bool:
        """Whether the daemon itself may publish here."""
        before, after = self._around
        return (topic.startswith(before) and topic.endswith(after)) or self._is_status(topic)

    def _is_status(self, topic: str) -> bool:
        return topic == self.status_topic or topic.startswith(f"{self.status_topic}/")

    def messages(self, stream: str, records: Iterable[dict[str, Any]], held: bool) -> Iterator[Outgoing]:
        """Yield what to publish for some records. If they are `held`, one with no reading is no mere prediction."""
        topic = self.topic_of(stream)
        for record in records:
            if self.format == "record":
                yield Outgoing(topic, encode(record), self.retain)
                continue
            # A bare number could not say that it is only a prediction, and would make a dead sensor look alive.
            if math.isfinite(record["value"]) and (held or not math.isnan(record["raw"])):
                yield Outgoing(topic, repr(record["value"]).encode(), self.retain)
            if RECORDS in self.asides:
                yield Outgoing(self.record_topic(stream), encode(record), self.retain)
