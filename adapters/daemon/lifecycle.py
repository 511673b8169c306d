"""Starts the daemon once its disk has room, and again whenever a new config needs that."""

import asyncio
import logging
import os
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, ExitStack, suppress

from ktstream import Forecast

from ..errors import AdapterError
from ..pipeline import Sink
from ..status import Status
from ..store import StateStore, StoreError
from .config.model import HTTP_TOKEN_VARIABLE, Config
from .config.reloads import Reloads, keep_old
from .service import Service
from .streams.retries import RETRY_WAIT

log = logging.getLogger("ktstream.daemon")


async def run_daemon(
    config: Config,
    *,
    status: Status | None = None,
    sinks: Sequence[Sink] = (),
    stop: asyncio.Event | None = None,
    reloads: Reloads | None = None,
) -> None:
    """Serve until `stop` is set, and then finish what has been received. Cancelling also loses nothing.

    Parameters
    ----------
    status
        Is kept current. Its `broker_problem` turns None once the daemon is subscribed.
    sinks
        Also get every filtered batch. A slow one holds the daemon back.
    reloads
        Gives new configs while it runs.
    """
    status, stop = status or Status(), stop or asyncio.Event()
    proven: Config | None = None
    while True:
        run = _Run(config, status, stop)
        try:
            successor = await run.serve(list(sinks), reloads)
        except AdapterError as error:
            if proven is None or (run.service and run.service.is_proven):
                raise
            keep_old(error)
            config, proven = proven, None
            continue
        if successor is None or run.service is None or stop.is_set():
            return
        config, proven = successor, run.service.config


class _Run:
    """All that is open under one config."""

    def __init__(self, config: Config, status: Status, stop: asyncio.Event) -> None:
        self._config, self._status, self._stop = config, status, stop
        self.service: Service | None = None

    async def serve(self, sinks: list[Sink], reloads: Reloads | None) -> Config | None:
        async with AsyncExitStack() as stack:
            if self._config.http is not None:
                sinks.append(await self._open_page(stack, self._config.http))
            self.service = await self._once_there_is_room(stack.push)
            return await self.service.run(sinks, self._stop, reloads)

    async def _once_there_is_room(self, close_later: Callable[[ExitStack], object]) -> Service:
        while True:
            try:
                with ExitStack() as opened:
                    service = Service(self._config, opened.enter_context(StateStore(self._config.state)), self._status)
                    close_later(opened.pop_all())
            except StoreError as error:
                if not error.full or self._stop.is_set():
                    raise
                if self._status.store_problem is None:
                    log.error("%s. The start waits until it can be written", error)
                self._status.store_problem = str(error)
                with suppress(TimeoutError):
                    async with asyncio.timeout(RETRY_WAIT):
                        await self._stop.wait()
            else:
                self._status.store_problem = None
                return service

    async def _open_page(self, stack: AsyncExitStack, address: str) -> Sink:
        from ..web.live import live_page  # its server library is slow to import, and most daemons go without

        async def forecast(stream: str, horizon: int) -> Forecast | None:
            return await asyncio.to_thread(self.service.engine.forecast, stream, horizon) if self.service else None

        token = os.environ.get(HTTP_TOKEN_VARIABLE) or None
        page = await stack.enter_async_context(live_page(address, self._status, token, forecast))
        self._status.page_url = page.url
        return page
