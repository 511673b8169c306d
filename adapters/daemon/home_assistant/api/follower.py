"""Follows Home Assistant's entities over one connection: first what each has missed, and then every change."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from fnmatch import filter as matching
from typing import Any, NoReturn

from ...config.home_assistant import Api
from ..source import Source
from .client import CallError, Client, LinkError
from .history import fetch_history
from .registry import Registry, is_numeric
from .reports import Feed, Found, Lost, Reading, States, reading_of, stream_of

COMMIT_WAIT = 6.0  # seconds; by default the recorder writes every 5
BACKLOG_WAIT = 120.0  # seconds at most for a recorder that is behind; the entities show nothing meanwhile
_SMALL_BACKLOG = 10  # events, which even a recorder that keeps up may have
_POLL = 1.0  # seconds between questions to a Home Assistant that is starting, or to a recorder that is behind
_CHUNK = 10_000  # past readings in one batch; more would hold up the other streams

# Gives the time after which a stream wants its readings, or None if it is left out.
WantedAfter = Callable[[str], Awaitable[float | None]]

log = logging.getLogger("ktstream.daemon")


class Follower:
    """Once `backlog` reports wait it gives the connection up, and the next one catches up from the recorder."""

    def __init__(self, api: Api, client: Client, feed: Feed, wanted_after: WantedAfter, backlog: int) -> None:
        self._api = api
        self._client = client
        self._feed = feed
        self._wanted_after = wanted_after
        self._backlog = backlog
        self._registry = Registry()
        self._states: dict[str, dict[str, Any]] = {}  # of the selected entities, numeric or not
        self._sources: dict[str, Source] = {}
        self._behind: dict[str, list[Reading]] = {}  # entities yet to catch up, with their states since they came
        self._stirred = asyncio.Event()
        self._lacking: set[str] = set()

    async def run(self, on_following: Callable[[], None]) -> NoReturn:
        await self._until_started()
        await self._client.call("subscribe_entities", self._take_event)
        on_following()
        await self._stirred.wait()
        self._feed.put(Lost(list(self._behind)))
        self._mention_unmatched()
        first = True
        while True:
            await self._stirred.wait()
            self._stirred.clear()
            await self._catch_up(list(self._behind), first)
            first = False

    async def _until_started(self) -> None:
        """The API answers before the recorder's history can be asked for."""
        while True:
            config = await self._client.call("get_config")
            if config.get("state") == "RUNNING" or "history" in config["components"]:
                return
            await asyncio.sleep(_POLL)

    def _mention_unmatched(self) -> None:
        for pattern in self._api.patterns:
            if not matching(self._behind, pattern):
                log.warning("No numeric entity matches %r yet. Ids are like sensor.porch_temperature", pattern)

    def _take_event(self, event: dict[str, Any]) -> None:
        if "a" in event:
            self._stirred.set()
        for entity, state in event.get("a", {}).items():
            if self._api.selects(entity):
                self._states[entity] = state
                self._note(entity, changed=True, redescribed=True)
        for entity, difference in event.get("c", {}).items():
            if (state := self._states.get(entity)) is not None:
                added, removed = difference.get("+", {}), difference.get("-", {}).get("a", ())
                attributes = {name: value for name, value in state.get("a", {}).items() if name not in removed}
                state |= added | {"a": attributes | added.get("a", {})}
                self._note(entity, changed="s" in added or "lc" in added, redescribed="a" in added or bool(removed))
        for entity in event.get("r", ()):
            self._states.pop(entity, None)
            self._behind.pop(entity, None)
            if self._sources.pop(entity, None):
                self._feed.put(Lost(list(self._sources)))
        if len(self._feed) > self._backlog:
            raise LinkError(f"States come from {self._api} faster than they can be dealt with")

    def _note(self, entity: str, changed: bool, redescribed: bool) -> None:
        state = self._states[entity]
        if entity in self._behind:
            self._behind[entity] += [reading_of(state)] * changed
        elif entity in self._sources:
            if redescribed:
                self._describe(entity)
            if changed and not self._sources[entity].ours:
                self._feed.put(States(entity, "change", [reading_of(state)]))
        elif is_numeric(state):
            self._behind[entity] = [reading_of(state)]
            self._stirred.set()

    def _describe(self, entity: str) -> None:
        source = self._registry.describe(entity, self._states[entity].get("a", {}))
        before = self._sources.get(entity)
        if source != before and not (source.ours and (before is None or before.ours)):
            self._feed.put(Found(entity, source))
        self._sources[entity] = source

    async def _catch_up(self, entities: list[str], is_first: bool) -> None:
        try:
            await self._registry.fetch(self._client, entities)
        except CallError as error:
            self._mention_once("registry", error, "so sensors get no device, and may be filtered from MQTT as well")
        for entity in filter(self._behind.__contains__, entities):
            self._describe(entity)
        await self._feed.flushed()
        wanted, learned, written = 0, 0, None
        for entity in entities:
            source = self._sources.get(entity)
            after = await self._wanted_after(stream_of(entity)) if source and not source.ours else None
            if after is not None and entity in self._behind:
                wanted, written = wanted + 1, written or await self._until_recorded()
                learned += await self._learn(entity, after, self._behind[entity][0][0], written)
            if entity not in self._sources:
                continue  # it was removed meanwhile, and if it is back it has the next turn
            if (readings := self._behind.pop(entity, None)) and after is not None:
                self._feed.put(States(entity, "present", readings))
        if learned or is_first:
            counts = (f"{wanted:,}", self._api, f"{learned:,}")
            log.info("Following %s entities of %s, after learning %s readings from its recorder", *counts)

    async def _until_recorded(self) -> float:
        """Wait for a recorder that is behind, and return by when it will have written all that it has been given."""
        with suppress(CallError, TimeoutError):
            async with asyncio.timeout(BACKLOG_WAIT):
                while ((await self._client.call("recorder/info"))["backlog"] or 0) > _SMALL_BACKLOG:  # noqa: ASYNC110
                    await asyncio.sleep(_POLL)
        return time.monotonic() + COMMIT_WAIT

    async def _learn(self, entity: str, after: float, present: float, written: float) -> int:
        """Hand over what the recorder has between two times, and return how many readings that is."""
        try:
            readings = await fetch_history(self._client, entity, after, present)
            last = readings[-1][0] if readings else after
            while last < present and time.monotonic() < written and time.time() - present < BACKLOG_WAIT:
                await asyncio.sleep(_POLL)
                readings += await fetch_history(self._client, entity, last, present)
                last = readings[-1][0] if readings else after
        except CallError as error:
            self._mention_once("history", error, "so streams start without it")
            return 0
        past = [reading for reading in readings if reading[0] < present]
        for first in range(0, len(past), _CHUNK):
            self._feed.put(States(entity, "past", past[first : first + _CHUNK]))
            await self._feed.flushed()
        return len(past)

    def _mention_once(self, what: str, error: CallError, result: str) -> None:
        if what not in self._lacking:
            self._lacking.add(what)
            log.warning("%s does not give its %s (%s), %s", self._api, what, error, result)
