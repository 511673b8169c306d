"""What Home Assistant's side knows of the streams' sources, and which readings are our own sensors come back."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any

from ...messages.message import Message
from ...store import Ledger
from ..input.origins import Origins
from .descriptions import Descriptions
from .echoes import Echoes

log = logging.getLogger("ktstream.daemon")


class Sources:
    """Adds to what the `origins` know. It runs on the engine's thread."""

    def __init__(self, prefix: str, origins: Origins, ledger: Ledger) -> None:
        self._origins = origins
        self.descriptions = Descriptions(prefix, origins, ledger.shelf("source"))
        self.echoes = Echoes(ledger.shelf("echo"))
        self._changed: list[str] = []

    def hear(self, discovery: Sequence[Message], streams: Iterable[str]) -> None:
        """Take the sources' discovery messages."""
        self._changed += self.descriptions.hear(discovery, streams)

    def take_changed(self) -> list[str]:
        """Return the streams for which `stated` may give something else than at the last call."""
        changed, self._changed = self._changed, []
        return changed

    def stated(self, stream: str) -> dict[str, Any]:
        """Return settings for `StreamRules`."""
        stated = self.descriptions.stated(stream) | self._origins.stated(stream)
        return stated | {"ignore": True} if self.echoes.is_proven(stream) else stated

    def is_echo(self, stream: str, value: float, message: Message, is_new: bool) -> bool:
        """Whether a reading is the state of one of our own sensors."""
        if "/sensor/" not in message.topic or self.descriptions.is_described(stream, message.topic):
            return False
        was_proven = self.echoes.is_proven(stream)
        verdict = self.echoes.is_echo(stream, value, message, is_new)
        if self.echoes.is_proven(stream) != was_proven:
            if not was_proven:
                log.info("%s only repeats a sensor of ours, so it is left out", message.topic)
            self._changed.append(stream)
        return verdict
