"""What each stream's own messages have shown of it, and the settings that follow from that."""

import math
from typing import Any, TypedDict

from ...payloads import Sample
from ...store import Shelf
from ..config.rules import TopicRules


class Origin(TypedDict):
    """The topic that feeds a stream, and what its last sample said; see `Sample`."""

    topic: str
    unit: str | None
    on_change: bool
    gone: bool


class Origins:
    """Keeps each stream's `Origin` between runs."""

    def __init__(self, shelf: Shelf[Origin], topics: TopicRules) -> None:
        self._shelf = shelf
        self._topics = topics
        self.get = shelf.data.get

    def note(self, stream: str, topic: str, sample: Sample) -> bool:
        """Take a sample of a stream, and return whether its origin has changed."""
        old, unit = self.get(stream), sample.unit
        if old is not None:
            unit = unit or old["unit"]
            if old["topic"] != topic and self._topics.get(old["topic"]):
                topic = old["topic"]  # several topics feed it, and any one will do
        new = Origin(topic=topic, unit=unit, on_change=sample.on_change, gone=sample.gone)
        if changed := new != old:
            self._shelf[stream] = new
        return changed

    def forget(self, stream: str) -> None:
        self._shelf.pop(stream, None)

    def stated(self, stream: str) -> dict[str, Any]:
        """Return settings for `StreamRules`."""
        if (origin := self.get(stream)) is None:
            # Its topic is not on record until its next reading, but its name starts with that.
            levels = stream.split("/")
            return {"ignore": any(self._topics.ignores("/".join(levels[:k])) for k in range(1, len(levels) + 1))}
        reading = self._topics.get(origin["topic"])
        stated: dict[str, Any] = {"ignore": self._topics.ignores(origin["topic"]), "unit": origin["unit"]}
        stated["cut_off"] = origin["gone"] or reading is None
        if origin["on_change"]:
            stated |= {"on_change": True, "unavailable_after": math.inf}
        if reading and reading.fields and stream != origin["topic"]:
            paths = (stream[k + 1 :] for k, character in enumerate(stream) if character == "/")
            if not any(map(reading.fields.fullmatch, paths)):
                stated["unavailable_after"] = None  # the rule may have dropped its field, which silence will show
        return stated
