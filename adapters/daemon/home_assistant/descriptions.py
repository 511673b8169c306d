"""What each stream is: by its source's own word, else by its payload and name, and in the end by the user's rules."""

import math
from dataclasses import asdict, replace
from typing import Any

from ...store import Shelf
from ..config.rules import Quantity, StreamSettings
from ..input.origins import Origins
from .source import CONTROL, GUESS, NEIGHBOUR, Source, guess, names_a_quantity

_UNKNOWN = Source()


class Descriptions:
    """What the sources say is kept on the `shelf`, since a counter must be known from its first reading in a run."""

    def __init__(self, origins: Origins, shelf: Shelf[dict[str, Any]]) -> None:
        self._origins = origins
        self._shelf = shelf
        self.sources = {stream: Source(**fields) for stream, fields in shelf.items()}
        self._heard: set[str] = set()  # streams whose source has spoken in this run

    def configured(self, stream: str) -> Source:
        """Return only what the source says."""
        return self.sources.get(stream, _UNKNOWN)

    def update(self, stream: str, new: Source | None) -> bool:
        """Take what a stream's source now says, and return whether that changes its description."""
        old = self.sources.get(stream)
        if new and (old is None or new.rank >= old.rank):
            self._heard.add(stream)
        elif old and stream in self._heard:
            # Its config was withdrawn, so silence counts again.
            new = replace(old, availability=[], followed=[], expires=None)
        else:
            return False
        if new != old:
            self.sources[stream], self._shelf[stream] = new, asdict(new)
        return new != old

    def stated(self, stream: str) -> dict[str, Any]:
        """Return settings for `StreamRules`."""
        source = self.configured(stream)
        stated: dict[str, Any] = {"on_change": True, "only_changes": source.entity is not None}
        if source.expires is not None:
            stated |= {"unavailable_after": source.expires or math.inf, "described": source.rank >= CONTROL}
        if source.rank >= CONTROL:
            state_class = "total_increasing" if source.resets else source.state_class
            stated["quantity"] = Quantity(source.unit, source.device_class, state_class, source.scale)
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
        device_class = settings.device_class or source.device_class
        counts = settings.options.get("counter") and source.rank == GUESS
        total = "total" if device_class == "monetary" else "total_increasing"
        state_class = settings.state_class or (total if counts else source.state_class)
        return replace(source, device_class=device_class, state_class=state_class)

    def forget(self, stream: str) -> None:
        self._heard.discard(stream)
        self.sources.pop(stream, None)
        self._shelf.pop(stream, None)
