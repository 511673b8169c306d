"""Running connections: beside other work, on the right event loop, and until a signal says stop."""

import asyncio
import secrets
import signal
import sys
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def new_client_id() -> str:
    """Return an id that, with a short suffix, stays within the 23 letters and digits that every broker must take."""
    return f"ktstream{secrets.token_hex(6)}"


@asynccontextmanager
async def in_background(*jobs: Coroutine[Any, Any, Any]) -> AsyncIterator[None]:
    """Run jobs for as long as the body. A failure of either ends both, and is raised as itself."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(job) for job in jobs]
            yield
            for task in tasks:
                task.cancel()
    except BaseExceptionGroup as failures:
        raise failures.exceptions[0] from None


def run_until_signalled(
    main: Callable[[asyncio.Event], Coroutine[Any, Any, None]], on_hangup: Callable[[], None] | None = None
) -> None:
    """Run `main` with an event that Ctrl-C or SIGTERM sets. A second signal ends the process at once.

    `on_hangup` is called on the event loop after each SIGHUP.
    """

    async def guarded() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()

        def on_signal(number: int, frame: object) -> None:
            for each in _SIGNALS:
                signal.signal(each, signal.SIG_DFL)
            loop.call_soon_threadsafe(stop.set)

        former = {number: signal.signal(number, on_signal) for number in _SIGNALS}
        if on_hangup and sys.platform != "win32":
            former[signal.SIGHUP] = signal.signal(signal.SIGHUP, lambda *_: loop.call_soon_threadsafe(on_hangup))
        try:
            await main(stop)
        finally:
            for number, handler in former.items():
                signal.signal(number, handler)

    with asyncio.Runner(loop_factory=loop_factory()) as runner:
        runner.run(guarded())


def loop_factory() -> Callable[[], asyncio.AbstractEventLoop]:
    """Return what makes a loop that paho can use. Windows' default one cannot watch a socket."""
    return asyncio.SelectorEventLoop if sys.platform == "win32" else asyncio.new_event_loop
