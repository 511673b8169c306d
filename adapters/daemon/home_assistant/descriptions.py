"""What each stream is: by its source's config, else by its payload and name, and in the end by the user's rules."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

from ...messages.message import Message
from ...store import Shelf
from ..config.rules import StreamSettings
from ..input.origins import Origins
from .discovery.catalog import Catalog
from .source import CONTROL, GUESS, NEIGHBOUR, Source, guess, names_a_quantity

_UNKNOWN = Source()


class Descriptions:
    """What the configs say is kept on the `shelf`, since a counter must be known from its first reading in a run."""

    def __init__(self, prefix: str, origins: Origins, shelf: Shelf[dict[str, Any]]) -> None:
        self._catalog = Catalog(prefix)
        self._origins = origins
        self._shelf = shelf
        self._sources = {stream: Source(**fields) for stream, fields in shelf.items()}
        self._heard: set[str] = set()  # streams whose config has come in this run

    def hear(self, discovery: Sequence[Message], streams: Iterable[str]) -> list[str]:
        """Take the sources' discovery messages, and return those of the streams that they describe anew."""
        return list(filter(self._look_up, streams)) if sum(map(self._catalog.take, discovery)) else []

    def is_described(self, stream: str, topic: str) -> bool:
        """Whether any config speaks of a stream, which need not exist."""
        return self._catalog.find(stream, topic) is not None

    def configured(self, stream: str) -> Source:
        """Return only what the configs say."""
        return self._sources.get(stream, _UNKNOWN)

    def stated(self, stream: str) -> dict[str, Any]:
        """Return settings for `StreamRules`."""
        if origin := self._origins.get(stream):
            self._look_up(stream)
        source, stated = self.configured(stream), dict[str, Any](on_change=True)
        if source.expires is not None:
            stated["unavailable_after"] = source.expires or math.inf
        if source.rank < CONTROL:
            source = guess(stream, origin and origin["unit"])
        if source.state_class == "total_increasing" and source.scale > 0:
            stated["counter"] = True
        return stated

    def describe(self, stream: str, settings: StreamSettings) -> Source:
        """Return all that is known."""
        source, origin, guessed = self.configured(stream), self._origins.get(stream), guess(stream, settings.unit)
        if source.rank < CONTROL:
            # What a device has given no sensor is seldom a measurement.
            measured = names_a_quantity(stream) if source.rank == NEIGHBOUR else guessed.measured
            source = replace(guessed, measured=measured).beside(source)
        elif settings.unit not in (origin and origin["unit"], source.unit):
            # A rule's unit is that of the stream's own numbers, and may not suit the source's class.
            source = replace(source, unit=settings.unit, device_class=guessed.device_class, scale=1.0, offset=0.0)
        counter = "total_increasing" if settings.options.get("counter") and source.rank == GUESS else None
        return replace(
            source,
            device_class=settings.device_class or source.device_class,
            state_class=settings.state_class or counter or source.state_class,
        )

    def forget(self, stream: str) -> None:
        self._heard.discard(stream)
        self._sources.pop(stream, None)
        self._shelf.pop(stream, None)

    def _look_up(self, stream: str) -> bool:
        """Bring a stream's description up to date, and return whether it has changed."""
        origin, old = self._origins.get(stream), self._sources.get(stream)
        # A stream with no origin has had no reading since the first release stored it, and starts with its topic.
        topics = [origin["topic"]] if origin else [stream.rsplit("/", cut)[0] for cut in range(stream.count("/") + 1)]
        new = next(filter(None, (self._catalog.find(stream, topic) for topic in topics)), None)
        if new and (old is None or new.rank >= old.rank):
            self._heard.add(stream)
        elif old and stream in self._heard:
            new = replace(old, availability=[], expires=None)  # its config was withdrawn, so silence counts again
        else:
            return False
        if new != old:
            self._sources[stream], self._shelf[stream] = new, asdict(new)
        return new != old
