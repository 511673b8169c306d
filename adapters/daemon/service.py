"""Puts the daemon together, runs it and shuts it down."""

import asyncio
import gc
import logging
import os
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import partial

from ktstream import Forecast
from ktstream._filter import prepare

from .. import pipeline
from ..messages.message import Message
from ..mqtt.connection import Session
from ..mqtt.inbox import Delivery, Inbox, acknowledge
from ..mqtt.reconnect import stay_connected
from ..mqtt.running import in_background, new_client_id
from ..pipeline import Batch, Filtered, Sink
from ..status import Status
from ..store import StateStore
from .announcer import Announcer
from .config import HTTP_TOKEN_VARIABLE, Config
from .engine import Engine, Outcome
from .problems import Problems
from .rules import Rules

SWEEP_EVERY = 0.5  # seconds between looks at silent streams and at requests to reset
DRAIN_WAIT = 5.0  # seconds that an exit waits for the broker; what it has not confirmed is sent by the next run

log = logging.getLogger("ktstream.daemon")


async def run_daemon(
    config: Config, *, status: Status | None = None, sinks: Sequence[Sink] = (), stop: asyncio.Event | None = None
) -> None:
    """Serve until `stop` is set, and then finish what has been received. Cancelling also loses nothing.

    Parameters
    ----------
    status
        Is kept current. Its `broker_problem` turns None once the daemon is subscribed.
    sinks
        Also get every filtered batch. A slow one holds the daemon back.
    """
    if config.home_assistant:
        # Home Assistant subscribes only after it has seen a config, and would miss the record that follows it.
        config = replace(config, output=replace(config.output, retain=True))
    with StateStore(config.state) as store:
        await _Daemon(config, store, status or Status()).run(list(sinks), stop or asyncio.Event())


class _Daemon:
    """The source, stage and first sink of the pipeline. Only `_stage` runs off the event loop."""

    def __init__(self, config: Config, store: StateStore, status: Status) -> None:
        self._config = config
        self._status = status
        self._problems = Problems(status)
        self._rules = Rules(config)
        self._engine = Engine(config, store, self._rules, status, self._problems)
        self._announcer = Announcer(config, self._rules, status, self._problems)
        self._link_problems: dict[str, str | None] = dict.fromkeys(("input", "output"), "not connected yet")
        self._in_hand = 0  # messages out of the inbox whose records the broker has not confirmed

        ledger = self._engine.ledger
        # The broker keeps a session by client id, so the id lives with the state.
        (self._client_id,) = ledger.note("client_id") or [new_client_id()]
        ledger.set_note("client_id", [self._client_id])
        former = ledger.note("subscriptions")
        self._inbox = Inbox(config.topics, config.limits.backlog, self._overflowed, former)
        ledger.set_note("subscriptions", sorted({*former, *self._inbox.subscriptions}))
        self._inbox.on_queued = partial(self._count_in_hand, 0)
        self._has_subscribed = False

    async def run(self, sinks: list[Sink], stop: asyncio.Event) -> None:
        async with AsyncExitStack() as stack:
            if self._config.http is not None:
                sinks.append(await self._open_page(stack, self._config.http))
            await asyncio.to_thread(prepare)
            # Numba leaves so many objects that each full collection would stall every stream, only to keep them all.
            gc.collect()
            gc.freeze()
            stack.callback(gc.unfreeze)
            for outbox_id, messages in self._engine.ledger.owed():
                self._announcer.publish_records(messages, partial(self._confirmed, outbox_id, ()))
            flowed = asyncio.Event()
            async with in_background(self._link_input(), self._link_output(), self._flow(sinks, flowed)):
                try:
                    await stop.wait()
                finally:
                    self._inbox.close()
                    self._announcer.stop_waiting()
                    self._engine.giving_up.set()
                await flowed.wait()
                with suppress(TimeoutError):
                    async with asyncio.timeout(DRAIN_WAIT if self._announcer.connected else 0):
                        await self._announcer.drained()
        await asyncio.to_thread(self._finish)

    async def _open_page(self, stack: AsyncExitStack, address: str) -> Sink:
        from ..web.live import live_page  # its server library is slow to import, and most daemons go without

        async def forecast(stream: str, horizon: int) -> Forecast | None:
            return await asyncio.to_thread(self._engine.forecast, stream, horizon)

        token = os.environ.get(HTTP_TOKEN_VARIABLE) or None
        page = await stack.enter_async_context(live_page(address, self._status, token, forecast))
        self._status.page_url = page.url
        return page

    async def _link_input(self) -> None:
        broker = self._config.broker
        session = Session(broker.client_id or self._client_id, persistent=True, window=self._config.limits.backlog)
        await stay_connected(broker, session, self._inbox, partial(self._report, "input"), role="input")

    async def _link_output(self) -> None:
        # Its own connection even to the same broker, so that confirmations never queue behind a backlog of input.
        separate, broker = self._config.output_broker, self._config.broker
        client_id = (separate and separate.client_id) or f"{broker.client_id or self._client_id}out"
        session = Session(client_id, will=self._announcer.will)
        await stay_connected(
            separate or broker, session, self._announcer, partial(self._report, "output"), role="output"
        )

    def _report(self, link: str, problem: str | None) -> None:
        self._link_problems[link] = problem
        self._status.broker_problem = self._link_problems["input"] or self._link_problems["output"]
        self._announcer.set_online(self._link_problems["input"] is None)
        if self._status.broker_problem is None and not self._has_subscribed:
            self._has_subscribed = True
            config = self._config
            log.info(
                "Filtering %s from %s to %s, with state in %s",
                *(", ".join(config.topics), config.broker, config.output.topic, config.state),
            )

    async def _flow(self, sinks: Sequence[Sink], finished: asyncio.Event) -> None:
        await pipeline.run(self._source(), self._stage, [self, *sinks])
        finished.set()

    def _overflowed(self, message: Message) -> None:
        if self._rules.topic(message.topic):
            text = "The backlog is full, so messages of QoS 0 are being dropped: publish at QoS 1, raise limits.backlog"
            self._problems.dropped("backlog_full", "", f"{text}, or split the topics among several daemons")

    async def _source(self) -> AsyncIterator[Batch]:
        next_sweep = 0.0
        yield Batch([], ([], time.time(), True))  # so that stored streams are announced at once
        while (deliveries := await self._inbox.take(SWEEP_EVERY)) is not None:
            if sweep := time.monotonic() >= next_sweep or not deliveries:
                next_sweep = time.monotonic() + SWEEP_EVERY
            self._count_in_hand(len(deliveries))
            # Silence is judged as of the last message taken, since under a backlog later ones are yet to be seen.
            now = deliveries[-1].message.arrived if deliveries else time.time()
            # Messages become readings in the stage, because telling a repeat may need the store.
            yield Batch([], (deliveries, now, sweep))

    def _stage(self, batch: Batch) -> Filtered:
        deliveries, now, sweep = batch.origin
        outcome = self._engine.process([message for message, _ in deliveries], now, sweep)
        return Filtered(outcome.records, (deliveries, outcome))

    async def write(self, batch: Filtered) -> None:
        """Acknowledge a batch that is on disk, and publish its records."""
        deliveries: list[Delivery] = batch.origin[0]
        outcome: Outcome = batch.origin[1]
        acknowledge(deliveries)
        self._announcer.apply(outcome.changes)
        if outcome.outgoing:
            self._announcer.publish_records(outcome.outgoing, partial(self._confirmed, outcome.outbox_id, deliveries))
        else:
            self._count_in_hand(-len(deliveries))
        await self._announcer.room()

    def _confirmed(self, outbox_id: int, deliveries: Sequence[Delivery]) -> None:
        self._engine.ledger.confirmed = outbox_id
        self._count_in_hand(-len(deliveries))
        now = time.time()
        for observe in self._status.on_latency:
            for message, _ in deliveries:
                observe(max(now - message.arrived, 0.0))

    def _count_in_hand(self, change: int) -> None:
        self._in_hand += change
        self._status.backlog = self._in_hand + len(self._inbox)

    def _finish(self) -> None:
        self._engine.finish(self._inbox.subscriptions if self._has_subscribed else None)
        if unsent := len(self._announcer):
            log.warning("The broker has not confirmed %s messages; records among them go out at the next start", unsent)
        counts = (f"{self._engine.readings:,}", f"{self._status.streams:,}", self._problems.summary())
        log.info("Stopped after %s readings, with %s streams stored%s", *counts)
