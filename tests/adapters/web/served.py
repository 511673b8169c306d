"""A live page on a thread of its own, so that a test can be its browser."""

import asyncio
import http.client
import threading
from contextlib import AsyncExitStack
from urllib.parse import urlsplit

from ktstream.adapters.pipeline import Filtered
from ktstream.adapters.status import Status
from ktstream.adapters.web.live import live_page
from tests.broker import DEADLINE


class Served:
    def __init__(self, token=None, forecast=None):
        self.status, self.port = Status(broker_problem=None), 0
        self._token, self._forecast = token, forecast
        self._loop, self._stack = asyncio.new_event_loop(), AsyncExitStack()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()
        self.start()

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(DEADLINE)

    def start(self):
        serving = live_page(str(self.port), self.status, self._token, self._forecast)
        self.sink = self._run(self._stack.enter_async_context(serving))
        self.url, self.port = self.sink.url, urlsplit(self.sink.url).port

    def stop(self):
        self._run(self._stack.aclose())

    def close(self):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def feed(self, *records):
        self._run(self.sink.write(Filtered(list(records))))

    def ask(self, path, method="GET", **headers):
        """Return the response, with its body as `text`."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=DEADLINE)
        try:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response
        finally:
            connection.close()
