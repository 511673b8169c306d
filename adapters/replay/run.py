"""One replay, from opening the input to the summary."""

import asyncio
import logging
import sys
import threading
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, ExitStack, closing
from datetime import timedelta

from ktstream import KalmanTakens
from ktstream._filter import prepare

from .. import pipeline
from ..errors import AdapterError, UsageError
from ..files.recording import BATCH_READINGS, Recording
from ..files.writers import WRITERS
from ..files.writers.destination import destination
from ..pipeline import Batch, Sink
from .interrupts import stop_on_signals
from .job import Job
from .output import Output
from .pacing import paced
from .stage import Stage
from .summary import Summary

log = logging.getLogger(__name__)

_FORECASTS_A_READING = 8  # take as much memory as the rest of its record


def replay(job: Job, stop: threading.Event | None = None) -> None:
    """Run a job. Setting `stop`, as Ctrl-C does, is the normal end of a live run, and abandons any other."""
    stop = stop or threading.Event()
    with ExitStack() as stack:
        store = None
        if job.state:
            from ..store import StateStore

            store = stack.enter_context(StateStore(job.state))
        prepare()
        stack.enter_context(stop_on_signals(stop))
        recording = stack.enter_context(closing(_open(job, stop)))
        stage = Stage(job, lambda stream: store.load(stream, job.options) if store else KalmanTakens(**job.options))
        stack.callback(stage.close)
        summary = Summary()
        _filter(job, recording, stage, summary, stop)
        if store:
            store.save(stage.filters)
    recording.account.close()
    for line in summary.lines(stage.filters):
        log.info("%s", line)
    if recording.failure:
        raise AdapterError(recording.failure)


def _open(job: Job, stop: threading.Event) -> Recording:
    try:
        recording = Recording(job.path, job.request, stop)
    except AdapterError:
        if stop.is_set():  # then the input only seemed to end too soon
            raise KeyboardInterrupt from None
        raise
    needs_times = (
        "--speed" if job.speed else "--timescale" if isinstance(job.options.get("timescale"), timedelta) else None
    )
    if needs_times and not recording.layout.timing:
        recording.close()
        otherwise = "" if job.speed else ", or give a number of samples"
        raise UsageError(f"{needs_times} needs times, but {recording.name} has none: name them with --time{otherwise}")
    return recording


def _filter(job: Job, recording: Recording, stage: Stage, summary: Summary, stop: threading.Event) -> None:
    """Run the pipeline, and complete the files."""
    live = recording.live or bool(job.speed or job.to)
    sinks: list[Sink] = [summary]
    with ExitStack() as stack:
        output = report = None
        if job.report:
            from ..web.report import Report

            sinks.append(report := Report(job.report, job.path.name if job.path else recording.name, job.options))
        if form := job.written_format:
            # Live results must be seen as they come, but only --follow may give up an existing file for that.
            in_place = (
                live and form != "parquet" and bool(job.request.follow or not (job.output and job.output.exists()))
            )
            file = stack.enter_context(destination(job.output, in_place))
            writer = WRITERS[form](file, recording.account)
            sinks.append(output := Output(file, writer, job.options.get("lag", 0), live))
        if sys.stderr.isatty() and not recording.live and (job.output or not form or not sys.stdout.isatty()):
            from .progress import progress_bar

            sinks.append(stack.enter_context(progress_bar()))
        asyncio.run(_flow(job, _batches(job, recording, stop), stage, sinks, stop))
        if stop.is_set() and not live:
            raise KeyboardInterrupt
        if output:
            output.finish()
        if report:
            report.finish(stage.filters)


def _batches(job: Job, recording: Recording, stop: threading.Event) -> Iterator[Batch]:
    speed = job.speed or (1.0 if job.to and recording.layout.timing else None)
    size = max(1, BATCH_READINGS // (1 + job.horizon // _FORECASTS_A_READING))
    blocks = recording.parsed(size, merge=speed is not None)
    for block in paced(blocks, speed, stop) if speed else blocks:
        if stop.is_set() and not recording.live:
            return
        if speed:
            block.ranks = None  # paced rows go out when they are due, not in the file's order
        yield recording.batch(block)


async def _flow(job: Job, batches: Iterator[Batch], stage: Stage, sinks: list[Sink], stop: threading.Event) -> None:
    async def source() -> AsyncIterator[Batch]:
        while (batch := await asyncio.to_thread(next, batches, None)) is not None:
            yield batch

    try:
        async with AsyncExitStack() as stack:
            if job.to:
                from ..mqtt.raw import raw_publisher

                sinks = [await stack.enter_async_context(raw_publisher(job.to)), *sinks]
            await pipeline.run(source(), stage, sinks)
    except BaseException:
        stop.set()  # the reading thread may be waiting for input, and must end before the loop can
        raise
