"""The topics that the daemon publishes to, and the form of what it sends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ..errors import UsageError
from ..messages.message import Outgoing
from ..messages.topics import fits, has_forbidden
from ..pipeline import Records
from ..pipeline.records import encode

_STREAM = "{stream}"


@dataclass(frozen=True)
class Output:
    """`topic` holds `{stream}` once. Each stream's availability goes beneath `status_topic`."""

    topic: str = "ktstream/{stream}"
    status_topic: str = "ktstream/status"
    format: Literal["record", "number"] = "record"
    retain: bool = False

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
        if topic.startswith("$") or self._is_status(topic):
            # No other stream is spelled so, since names escape a percent sign that would read as an escape.
            first = "".join(f"%{byte:02X}" for byte in stream[0].encode())
            return f"{before}{first}{stream[1:]}{after}"
        return topic

    def availability_of(self, stream: str) -> str:
        """Return the topic that says whether a stream is alive."""
        return f"{self.status_topic}/{stream}"

    def is_own(self, topic: str) -> bool:
        """Whether the daemon itself may publish here."""
        before, after = self._around
        return (topic.startswith(before) and topic.endswith(after)) or self._is_status(topic)

    def _is_status(self, topic: str) -> bool:
        return topic == self.status_topic or topic.startswith(f"{self.status_topic}/")

    def messages(self, records: Records, hold: bool, lagged: bool) -> Iterator[Outgoing]:
        """Yield what to publish for some records."""
        topic = self.topic_of(records.stream)
        if self.format == "record":
            for k, record in enumerate(records.dicts()):
                if lagged:  # not `smoothed`, which in a file is moved back to the reading that it describes
                    record["lagged"] = float(records.estimates.smoothed[k])
                yield Outgoing(topic, encode(record), self.retain)
            return
        for raw, value in zip(records.raw.tolist(), records.estimates.value.tolist(), strict=True):
            # A bare number could not say that it is only a prediction, and would make a dead sensor look alive.
            if math.isfinite(value) and (hold or not math.isnan(raw)):
                yield Outgoing(topic, repr(value).encode(), self.retain)
