"""Stays connected to Home Assistant."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import NoReturn

from ....mqtt.reconnect import FIRST_DELAY, RefusedError
from ...config.home_assistant import Api
from .client import CallError, LinkError, connected
from .follower import Follower, WantedAfter
from .reports import Feed, Lost

LONGEST_DELAY = 10.0  # seconds between attempts
REFUSED_DELAY = 600.0  # and after a refusal, since Home Assistant may ban an address that keeps failing to log in
AWAY = 60.0  # seconds without a connection, after which the entities' last states no longer stand

log = logging.getLogger("ktstream.daemon")


async def follow(
    api: Api, feed: Feed, wanted_after: WantedAfter, backlog: int, report: Callable[[str | None], None]
) -> NoReturn:
    """Connect, and again whenever the link fails, until cancelled. `report` gets each problem, or None on success.

    A refusal is raised unless some connection has been accepted before.
    """
    delay, problem = FIRST_DELAY, ""
    accepted_at: float | None = None
    giving_up: asyncio.TimerHandle | None = None

    def on_following() -> None:
        nonlocal accepted_at, giving_up, problem
        if problem:
            log.info("Connected to %s", api)
        if giving_up:
            giving_up.cancel()
        accepted_at, giving_up, problem = time.monotonic(), None, ""
        report(None)

    while True:
        try:
            async with connected(api) as client:
                await Follower(api, client, feed, wanted_after, backlog).run(on_following)
        except (CallError, LinkError, RefusedError) as error:
            refused = isinstance(error, RefusedError)
            if refused and accepted_at is None:
                raise
            if not problem and accepted_at and time.monotonic() - accepted_at > LONGEST_DELAY:
                delay = FIRST_DELAY
            if str(error) != problem:
                log.warning("%s. Trying again", error)
            report(problem := str(error))
        giving_up = giving_up or asyncio.get_running_loop().call_later(AWAY, feed.put, Lost())
        await feed.flushed()
        await asyncio.sleep(REFUSED_DELAY if refused else delay)
        delay = min(2 * delay, LONGEST_DELAY)
