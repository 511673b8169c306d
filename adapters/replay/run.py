"""One replay, from opening the input to the summary."""

import asyncio
import logging
import sys
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AsyncExitStack, ExitStack, closing, contextmanager
from datetime import timedelta

from ktstream import KalmanTakens
from ktstream._for_adapters import prepare

from .. import pipeline
from ..errors import AdapterError, UsageError
from ..files.recording import BATCH_READINGS, Recording
from ..files.writers import WRITERS
from ..files.writers.destination import destination
from ..pipeline import Batch, Filtered, Sink
from .endings import Endings
from .interrupts import stop_on_signals
from .job import Job
from .output import Output
from .pacing import paced
from .progress import Progress, progress_bar
from .renames import Renames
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
        open_filter = store.load if store else lambda _, options: KalmanTakens(**options)
        stage = Stage(job, lambda stream: open_filter(stream, job.options_of(stream)))
        stack.callback(stage.close)
        summary = Summary(job)
        with _filtered(job, recording, stage, summary, stop):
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
    needs_times = {
        "--speed": (job.speed, ""),
        "--timescale": (isinstance(job.options.get("timescale"), timedelta), ", or give a number of samples"),
        "--delay-on": (isinstance(job.limit.get("delay_on"), timedelta), ", or give a number of readings"),
        "--delay-off": (isinstance(job.limit.get("delay_off"), timedelta), ", or give a number of readings"),
        "--horizon": (job.outlook.ahead, ", or give a number of samples"),
        f"--rate {job.outlook.rate}": (job.outlook.rate in ("min", "h"), ", or give --rate alone, for each sample"),
    }
    for flag, (given, otherwise) in needs_times.items():
        if given and not recording.layout.timing:
            recording.close()
            raise UsageError(f"{flag} needs times, but {recording.name} has none: name them with --time{otherwise}")
    if job.smooth and recording.live:
        recording.account.say("  --smooth waits for the end of the input")
    return recording


@contextmanager
def _filtered(job: Job, recording: Recording, stage: Stage, summary: Summary, stop: threading.Event) -> Iterator[None]:
    """Run the pipeline, and complete the files. They replace older ones only if the block then succeeds too."""
    waits = recording.live and not job.smooth
    live = waits or bool(job.speed or job.to)
    sinks: list[Sink] = [summary]
    with ExitStack() as stack:
        output = report = endings = None
        if job.report:
            from ..web.report import Report

            title = job.path.name if job.path else recording.name
            sinks.append(
                report := Report(job.report, title, job.options, job.smooth, options_of=job.options_of, limit=job.limit)
            )
        if job.outlook.ahead:
            sinks.append(endings := Endings())
        if form := job.written_format:
            # Live results must be seen as they come, but only --follow may give up an existing file for that.
            in_place = (
                live and form != "parquet" and bool(job.request.follow or not (job.output and job.output.exists()))
            )
            file = stack.enter_context(destination(job.output, in_place))
            writer = WRITERS[form](file, recording.account, bool(endings))
            sinks.append(output := Output(file, writer, job.options.get("lag", 0), live, job.writes_health))
        shown = sys.stderr.isatty() and not waits and bool(job.output or not form or not sys.stdout.isatty())
        sinks.append(progress := stack.enter_context(progress_bar()) if shown else Progress())
        renames = Renames(job.renames)
        batches: Iterator[Batch] = map(renames.apply, _batches(job, recording, stop))
        step: Callable[[Batch], Filtered] = stage
        if job.smooth:
            from .smoothing import Smoother

            smoother = Smoother(job, stage, stack, progress, stop)
            batches, step = smoother.prepare(batches), smoother
        asyncio.run(_flow(job, batches, step, sinks, stop))
        if stop.is_set() and not live:
            raise KeyboardInterrupt
        renames.warn_of_unused()
        forecasts = stage.forecasts()
        futures = endings.futures(forecasts, recording.layout) if endings else []
        if output:
            output.finish(futures)
        if report:
            report.finish(stage.filters, forecasts, stack.enter_context(destination(job.report, in_place=False)))
        yield


def _batches(job: Job, recording: Recording, stop: threading.Event) -> Iterator[Batch]:
    speed = job.speed or (1.0 if job.to and recording.layout.timing else None)
    size = max(1, BATCH_READINGS // (1 + job.outlook.horizon // _FORECASTS_A_READING))
    blocks = recording.parsed(size, merge=speed is not None)
    for block in paced(blocks, speed, stop) if speed else blocks:
        if stop.is_set() and not recording.live:
            return
        if speed:
            block.ranks = None  # paced rows go out when they are due, not in the file's order
        yield recording.batch(block)


async def _flow(
    job: Job, batches: Iterator[Batch], stage: Callable[[Batch], Filtered], sinks: list[Sink], stop: threading.Event
) -> None:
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
