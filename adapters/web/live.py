"""The server behind `serve --http`: the live page, `/healthz` and `/metrics`."""

import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from ..errors import AdapterError
from ..status import Status
from .access import Address, guards
from .metrics import Metrics
from .recent import Recent
from .routes import Forecaster, Routes

log = logging.getLogger(__name__)

SHUTDOWN_WAIT = 0.5  # seconds that a browser in mid-download may delay the daemon's exit

_HEADERS = {
    "Cache-Control": "no-store",
    # Plotly styles its elements inline. Frames stay allowed, for dashboards, since nothing here can be changed.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'self'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class LivePage(Recent):
    """The sink that feeds the page at `url`."""

    url = ""


@asynccontextmanager
async def live_page(
    address: str, status: Status, token: str | None, forecast: Forecaster | None = None
) -> AsyncIterator[LivePage]:
    """Serve the page while the block runs.

    Parameters
    ----------
    address
        `[HOST:]PORT`. The host defaults to loopback, and port 0 picks a free one.
    token
        Required of every request if given, and any host but loopback must have one.
    forecast
        Called with a stream and a horizon, only while a browser watches a stream whose records carry no forecast.
    """
    where, page = Address.parse(address), LivePage()
    metrics = Metrics(status, page)
    app = web.Application(middlewares=guards(where, token))
    app.add_routes(Routes(status, page, metrics, forecast).table())
    app.on_response_prepare.append(_add_headers)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=SHUTDOWN_WAIT)  # a log would record tokens in links
    await runner.setup()
    status.on_latency.append(metrics.latency.observe)
    status.on_reset.append(page.forget)
    try:
        try:
            await web.TCPSite(runner, where.host, where.port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise AdapterError(f"cannot serve the live page on {where}: {cause}. Choose another address") from error
        page.url = f"http://{Address(where.host, runner.addresses[0][1])}/"
        log.info("Live page: %s", page.url)
        yield page
    finally:
        status.on_latency.remove(metrics.latency.observe)
        status.on_reset.remove(page.forget)
        await runner.cleanup()


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
