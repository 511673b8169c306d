"""What the live page's server answers. Browsers poll, so a slow one only asks less often and nothing queues for it."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable

import orjson
from aiohttp import web
from prometheus_client.exposition import choose_encoder

from ktstream import Forecast

from ..status import Status
from .figure import HORIZON
from .metrics import Metrics
from .recent import Recent
from .standing import lines
from .static import PLOT_SCRIPTS, asset, plotly_gzipped, plotly_script

Forecaster = Callable[[str, int], Awaitable[Forecast | None]]

FORECAST_WAIT = 1.0  # seconds; a daemon too busy to answer by then has its plot drawn without a forecast
LIST_REST = 50  # a list is reused for this many times as long as it took to make, however many browsers ask

_ASSETS = {
    "/": ("text/html", ["live.html"]),
    "/page/live.css": ("text/css", ["theme.css", "live.css"]),
    "/page/live.js": ("text/javascript", [*PLOT_SCRIPTS, "stream-list.js", "live.js"]),
}


class Routes:
    """Only `/`, `/healthz` and `/metrics` are public. What lies under `/page/` changes with the page."""

    def __init__(self, status: Status, recent: Recent, metrics: Metrics, forecast: Forecaster | None) -> None:
        self._status, self._recent, self._metrics, self._forecast = status, recent, metrics, forecast
        self._assets = {path: asset(*names) for path, (_, names) in _ASSETS.items()}
        self._list, self._list_expires = b"", 0.0

    def table(self) -> list[web.RouteDef]:
        return [
            *(web.get(path, self._asset) for path in _ASSETS),
            web.get("/page/plotly.js", self._plotly),
            web.get("/page/streams", self._streams),
            web.get("/page/figure", self._figure),
            web.get("/healthz", self._health),
            web.get("/metrics", self._scrape),
        ]

    async def _asset(self, request: web.Request) -> web.Response:
        return web.Response(text=self._assets[request.path], content_type=_ASSETS[request.path][0])

    async def _plotly(self, request: web.Request) -> web.Response:
        headers = {"Cache-Control": "private, max-age=3600", "Vary": "Accept-Encoding"}
        if gzipped := "gzip" in request.headers.get("Accept-Encoding", ""):
            headers["Content-Encoding"] = "gzip"
        body = await asyncio.to_thread(plotly_gzipped if gzipped else plotly_script)
        return web.Response(body=body, content_type="text/javascript", charset="utf-8", headers=headers)

    def _problems(self) -> dict[str, str]:
        parts = {part: getattr(self._status, f"{part}_problem") for part in ("broker", "home_assistant", "store")}
        return {part: problem for part, problem in parts.items() if problem is not None}

    async def _streams(self, request: web.Request) -> web.Response:
        if (now := time.monotonic()) >= self._list_expires:
            self._list = orjson.dumps(list(lines(self._status, self._recent)))
            self._list_expires = now + LIST_REST * (time.monotonic() - now)
        problems = self._problems() | ({"compiling": ""} if self._status.compiling else {})
        answer = {"problems": problems, "streams": orjson.Fragment(self._list)}
        return web.Response(body=orjson.dumps(answer), content_type="application/json")

    async def _figure(self, request: web.Request) -> web.Response:
        name, figure = request.query.get("stream", ""), None
        if (stream := self._recent.streams.get(name)) is not None:
            forecast = stream.forecast
            if forecast is None and self._forecast is not None:
                with contextlib.suppress(TimeoutError):
                    forecast = await asyncio.wait_for(self._forecast(name, HORIZON), FORECAST_WAIT)
            figure = stream.figure(forecast)
        return web.Response(body=orjson.dumps(figure), content_type="application/json")

    async def _health(self, request: web.Request) -> web.Response:
        problems = [f"{part}: {problem}\n" for part, problem in self._problems().items()]
        return web.Response(text="".join(problems) or "ok\n", status=503 if problems else 200)

    async def _scrape(self, request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(self._metrics.registry), headers={"Content-Type": content_type})
