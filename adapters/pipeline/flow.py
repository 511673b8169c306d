"""Joins a source, the filters and the sinks with bounded queues."""

import asyncio
from collections.abc import AsyncIterable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol

from .readings import Readings
from .records import Records

QUEUED_BATCHES = 2  # enough for reading, filtering and writing to overlap; more only costs memory and latency


@dataclass(slots=True)
class Batch:
    """Readings that came in together. `origin` is the source's own, for a sink that needs the rows or messages."""

    readings: list[Readings]
    origin: Any = None


@dataclass(slots=True)
class Filtered:
    """The records of one batch, in the order of its readings and their channels."""

    records: list[Records]
    origin: Any = None


class Sink(Protocol):
    """Takes each filtered batch in order. A slow sink holds the source back."""

    async def write(self, batch: Filtered) -> None: ...


async def run(source: AsyncIterable[Batch], stage: Callable[[Batch], Filtered], sinks: Sequence[Sink]) -> None:
    """Pass every batch through `stage` and on to the sinks, until the source ends or any part fails.

    `stage` always runs on the same worker thread, so filtering never stalls the event loop.
    """
    waiting: asyncio.Queue[Batch | None] = asyncio.Queue(QUEUED_BATCHES)
    finished: asyncio.Queue[Filtered | None] = asyncio.Queue(QUEUED_BATCHES)

    async def read() -> None:
        async for batch in source:
            await waiting.put(batch)
        await waiting.put(None)

    async def work(thread: ThreadPoolExecutor) -> None:
        while (batch := await waiting.get()) is not None:
            await finished.put(await asyncio.get_running_loop().run_in_executor(thread, stage, batch))
        await finished.put(None)

    async def write() -> None:
        while (batch := await finished.get()) is not None:
            for sink in sinks:
                await sink.write(batch)

    with ThreadPoolExecutor(1, "ktstream-filter") as thread:
        try:
            async with asyncio.TaskGroup() as parts:
                for part in (read(), work(thread), write()):
                    parts.create_task(part)
        except ExceptionGroup as group:
            raise group.exceptions[0] from None
