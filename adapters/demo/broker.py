"""An MQTT broker inside this process."""

import asyncio
import functools
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from amqtt.broker import Broker

from ..web.access import LOOPBACK


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[int]:
    """Serve anyone on loopback while the block runs, and yield the port."""
    # amqtt warns of ordinary events, such as a client that leaves without a goodbye.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.ERROR)
    broker = Broker(
        {
            # We listen ourselves, since amqtt would not say which free port it had picked.
            "listeners": {"default": {"type": "external"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    server = await asyncio.start_server(
        functools.partial(broker.stream_connected, listener_name="default"), LOOPBACK, 0
    )
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        await broker.shutdown()
