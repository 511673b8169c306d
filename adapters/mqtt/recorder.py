"""Writes a broker's traffic to a recording."""

import asyncio
import logging
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import UsageError
from ..messages.recording import HEADER, is_recording, to_line
from .broker import Broker
from .connection import Session
from .inbox import Inbox
from .reconnect import stay_connected
from .running import in_background, new_client_id

_PATIENCE = 1.0  # seconds; lets Python look for a signal even where one does not wake the event loop

log = logging.getLogger("ktstream.mqtt")


@contextmanager
def open_recording(path: Path) -> Iterator[BinaryIO]:
    """Open standard output for `-`, or a file to add to. Traffic cannot be had again, so nothing is overwritten."""
    if str(path) == "-":
        yield sys.stdout.buffer
        return
    ends_mid_line = False
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as existing:
            if not is_recording(existing.readline(len(HEADER) * 2)):
                raise UsageError(f"{path} exists and is not a recording: choose another name, or remove it")
            existing.seek(-1, os.SEEK_END)
            ends_mid_line = existing.read() != b"\n"
        log.info("Adding to %s.", path)
    with path.open("ab") as file:
        if ends_mid_line:
            file.write(b"\n")
        yield file


async def record(
    broker: Broker,
    topics: Sequence[str],
    wanted: Callable[[str], bool],
    file: BinaryIO,
    limit: int,
    stop: asyncio.Event,
) -> None:
    """Write each message on a `wanted` topic as it comes, until `stop` is set. At most `limit` wait for the disk."""
    counts: Counter[str] = Counter()
    inbox = Inbox(topics, limit, lambda message: counts.update(["dropped"]))

    def report(problem: str | None) -> None:
        if problem is None:
            log.info("Recording %s from %s. Press Ctrl-C to stop.", ", ".join(topics), broker)

    def write(data: bytes) -> None:
        file.write(data)
        file.flush()

    async def close_on_stop() -> None:
        await stop.wait()
        inbox.close()

    # Never the configured client id: the broker would throw out a daemon that is using it.
    link = stay_connected(
        broker, Session(new_client_id(), window=limit), inbox, report, role="input", wait_for_it=False
    )
    header = HEADER
    async with in_background(link, close_on_stop()):
        while (messages := await inbox.take(_PATIENCE)) is not None:
            if lines := [to_line(message) for message in messages if wanted(message.topic)]:
                await asyncio.to_thread(write, b"".join([header, *lines]))
                header = b""
                counts["written"] += len(lines)
            inbox.done(messages)
    write(header)
    log.info("Recorded %s messages.", f"{counts['written']:,}")
    if counts["dropped"]:
        log.warning("%s more came faster than they could be written, and are missing.", f"{counts['dropped']:,}")
