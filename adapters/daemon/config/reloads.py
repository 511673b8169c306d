"""Reading the config again while the daemon runs."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import replace

from ...errors import AdapterError
from .model import Config

# These change between two batches. Any other change needs new connections or another store.
_IN_PLACE = ("topics", "options", "limit", "topic_rules", "stream_rules", "horizon", "step", "rate")

log = logging.getLogger("ktstream.daemon")


class Reloads:
    """Hands the daemon a new config after each `request`. `load` makes it, or raises `AdapterError`."""

    def __init__(self, load: Callable[[], Config]) -> None:
        self._load = load
        self._requested = asyncio.Event()

    def request(self) -> None:
        """Call this on the daemon's event loop."""
        self._requested.set()

    async def next(self) -> Config:
        """Wait for a request that gives a sound config."""
        while True:
            await self._requested.wait()
            self._requested.clear()
            try:
                return await asyncio.to_thread(self._load)
            except (AdapterError, OSError) as error:
                keep_old(error)


def keep_old(error: Exception) -> None:
    """Say why a new config is not used."""
    log.error("The config was not reloaded, and the old one stays: %s", error)


def needs_restart(old: Config, new: Config) -> bool:
    """Whether a running daemon cannot go from one config to the other."""
    return new.results != old.results or replace(new, **{name: getattr(old, name) for name in _IN_PLACE}) != old
