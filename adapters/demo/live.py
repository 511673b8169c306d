"""`ktstream demo --live`: the real daemon and its page, fed by simulated devices through an embedded broker."""

import asyncio
import logging
import tempfile
from collections.abc import Callable
from pathlib import Path

from ..daemon import Config, run_daemon
from ..mqtt.running import in_background, run_until_signalled
from ..status import Status
from ..web.access import LOOPBACK
from .broker import embedded_broker
from .devices import DEVICES, publish

POLL = 0.05  # seconds between looks at whether the daemon has subscribed


def run_live(say: Callable[[str], None]) -> None:
    """Run until Ctrl-C or SIGTERM, and leave nothing behind."""

    async def main(stop: asyncio.Event) -> None:
        async with embedded_broker() as port:
            status = Status()
            url = f"mqtt://{LOOPBACK}:{port}"
            config = Config.simple(url, ["demo/#"], Path(state), protocol="3.1.1", http=f"{LOOPBACK}:0")
            async with in_background(_simulate(status, port, stop, say)):
                try:
                    await run_daemon(config, status=status, stop=stop)
                finally:
                    stop.set()

    logging.getLogger("ktstream").setLevel(logging.WARNING)  # the daemon would say the addresses a second time
    with tempfile.TemporaryDirectory(prefix="ktstream-demo-") as state:
        run_until_signalled(main)


async def _simulate(status: Status, port: int, stop: asyncio.Event, say: Callable[[str], None]) -> None:
    # Readings sent before the daemon subscribes would be lost, and `Status` has no event to wait on.
    while status.broker_problem is not None:  # noqa: ASYNC110
        await asyncio.sleep(POLL)
    say(
        f"Open {status.page_url}\n\n"
        f"{len(DEVICES)} simulated sensors publish to demo/# on mqtt://{LOOPBACK}:{port},\n"
        "and the daemon answers on ktstream/#. Press Ctrl-C to stop."
    )
    await publish(LOOPBACK, port, stop)
