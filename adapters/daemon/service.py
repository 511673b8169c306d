"""Joins the brokers, the engine and the sinks, and keeps them running."""

import asyncio
import gc
import logging
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from aiomqtt import MqttError

from ktstream._for_adapters import prepare

from .. import pipeline
from ..messages.message import Message
from ..mqtt.connection import Connection, Session
from ..mqtt.inbox import Inbox
from ..mqtt.reconnect import RefusedError, stay_connected
from ..mqtt.running import in_background, new_client_id
from ..pipeline import Batch, Filtered, Sink
from ..status import Status
from ..store import Spool, StateStore
from ..store.database import explained
from .config.model import Config
from .config.reloads import Reloads, needs_restart
from .engine import Engine, Outcome
from .home_assistant.api.reports import Feed, Report
from .output.announcer import Announcer
from .problems import Problems

SWEEP_EVERY = 0.5  # seconds between looks at silent streams and at requests to reset
WARM_EVERY = 0.01  # seconds without a message, after which stored streams are loaded
DRAIN_WAIT = 5.0  # seconds that an exit waits for the broker; what it has not confirmed is sent by the next run
SLOW_START = 3.0  # seconds; loading the compiled filter is quicker, and compiling it takes far longer
DISCOVERY_WAIT = 1.0  # seconds for the retained configs, which tell the entities that also come by MQTT
COMPILE_BACKLOG = 20  # times the usual backlog may gather until the filter is ready

log = logging.getLogger("ktstream.daemon")


class _Work(NamedTuple):
    """One turn of the engine. `discovery` has the sources' own configs, and `config` a reloaded one."""

    messages: list[Message]
    now: float
    sweep: bool
    discovery: Sequence[Message] = ()
    config: Config | None = None
    reports: Sequence[Report] = ()


class Service:
    """The source, stage and first sink of the pipeline. Only `_stage` runs off the event loop."""

    def __init__(self, config: Config, store: StateStore, status: Status) -> None:
        self.config = config
        self._status = status
        self._problems = Problems(status)
        loop = asyncio.get_running_loop()

        def on_stalled(stalled: bool) -> None:
            loop.call_soon_threadsafe(self._announcer.set_stalled, stalled)

        self.engine = Engine(config, store, status, self._problems, on_stalled)
        self._announcer = Announcer(config, status, self._problems, self.engine.notices.standing())
        self._link_problems: dict[str, str | None] = dict.fromkeys(("input", "output"), "not connected yet")
        self._in_hand = 0  # messages out of the inbox whose records the broker has not confirmed
        self._reloaded: Config | None = None
        self._successor: Config | None = None

        ledger = self.engine.ledger
        # The broker keeps a session by client id, so the id lives with the state.
        (self._client_id,) = ledger.note("client_id") or [new_client_id()]
        ledger.set_note("client_id", [self._client_id])
        former, room = ledger.note("subscriptions"), COMPILE_BACKLOG * config.limits.backlog
        with explained(store.folder):
            self._inbox = Inbox(
                config.topics,
                config.limits.backlog,
                self._overflowed,
                former,
                Spool(store.folder),
                on_queued=partial(self._count_in_hand, 0),
                on_paused=self._paused,
                on_subscribed=self._subscribed,
            )
        ledger.set_note("subscriptions", sorted({*former, *self._inbox.subscriptions}))
        self._inbox.limit = room
        self._feed = Feed(self._inbox.wake)
        self._subscribed_once = asyncio.Event()
        self._warming = bool(store.names())
        self._has_session = bool(former) and self._warming
        self._prepared = self._ready = self._has_greeted = False
        self._api_accepted = config.api is None

    async def run(self, sinks: Sequence[Sink], stop: asyncio.Event, reloads: Reloads | None) -> Config | None:
        """Serve until `stop` is set, or until a new config needs a new service. Return that config."""
        flowed, ending = asyncio.Event(), asyncio.Event()
        self._status.broker_problem = self._link_problems["input"]
        self._status.home_assistant_problem = "not connected yet" if self.config.api else None
        for outbox_id, messages in self.engine.ledger.owed():
            self._announcer.publish_records(messages, partial(self._confirmed, outbox_id, ()))

        async def relay_stop() -> None:
            await stop.wait()
            ending.set()

        jobs = (self._link_input(), self._link_output(), self._flow(sinks, flowed), self._mention_slow_start())
        try:
            async with in_background(*jobs, self._link_api(), relay_stop(), self._follow(reloads, ending)):
                try:
                    await ending.wait()
                finally:
                    self._inbox.close()
                    self._announcer.stop_waiting()
                    self.engine.retries.giving_up.set()
                await flowed.wait()
                with suppress(TimeoutError):
                    async with asyncio.timeout(DRAIN_WAIT if self._announcer.connected else 0):
                        await self._announcer.drained()
        finally:
            gc.unfreeze()
        await asyncio.to_thread(self._finish)
        return self._successor

    async def _follow(self, reloads: Reloads | None, ending: asyncio.Event) -> None:
        while reloads:
            config = await reloads.next()
            if needs_restart(self.config, config):
                log.info("Reloaded the config, which needs new connections")
                self._successor = config
                ending.set()
                return
            before, self.config, self._reloaded = self.config, config, config
            if config.topics != before.topics:
                self._inbox.set_topics(config.topics)
                try:
                    if self._inbox.connection:
                        await self._inbox.subscribe(self._inbox.connection)
                except RefusedError as error:
                    log.error("%s", error)
                except MqttError:
                    pass  # the next connection subscribes
            log.info("Reloaded the config")

    async def _link_input(self) -> None:
        broker = self.config.broker
        session = Session(broker.client_id or self._client_id, persistent=True, window=self.config.limits.backlog)
        await stay_connected(broker, session, self._inbox, partial(self._report, "input"), role="input")

    async def _link_output(self) -> None:
        # Its own connection even to the same broker, so that confirmations never queue behind a backlog of input.
        separate, broker = self.config.output_broker, self.config.broker
        client_id = (separate and separate.client_id) or f"{broker.client_id or self._client_id}out"
        session = Session(client_id, will=self._announcer.will)
        await stay_connected(
            separate or broker, session, self._announcer, partial(self._report, "output"), role="output"
        )

    async def _link_api(self) -> None:
        if (api := self.config.api) is None:
            return
        from .home_assistant.api.link import follow  # its client library is slow to import

        async def wanted_after(stream: str) -> float | None:
            return await asyncio.to_thread(self.engine.wanted_after, stream)

        if self.config.topics:
            await self._subscribed_once.wait()
            await asyncio.sleep(DISCOVERY_WAIT)
        await follow(api, self._feed, wanted_after, self.config.limits.backlog, self._report_api)

    def _report_api(self, problem: str | None) -> None:
        self._status.home_assistant_problem = problem
        self._api_accepted |= problem is None

    @property
    def is_proven(self) -> bool:
        """Whether every source has accepted this config."""
        return self._subscribed_once.is_set() and self._api_accepted

    def _subscribed(self, connection: Connection) -> None:
        if self._has_session and not connection.resumed and connection.broker.qos:
            self._status.lost_sessions += 1
            log.warning(
                "%s has lost our session, and with it any messages that it held for us. To keep them over its "
                "restarts, turn its persistence on (`persistence true` in Mosquitto)",
                connection.broker,
            )
        self._has_session = True

    def _report(self, link: str, problem: str | None) -> None:
        self._link_problems[link] = problem
        self._status.broker_problem = self._link_problems["input"] or self._link_problems["output"]
        self._announcer.set_online(self._link_problems["input"] is None)
        if self._status.broker_problem is None:
            self._subscribed_once.set()
        self._greet()

    def _greet(self) -> None:
        if self._subscribed_once.is_set() and self._ready and not self._has_greeted:
            self._has_greeted, config = True, self.config
            sources = [f"{', '.join(config.topics)} from {config.broker}"] * bool(config.topics)
            sources += [f"the sensors of {config.api}"] * bool(config.api)
            log.info("Filtering %s to %s, with state in %s", " and ".join(sources), config.output.topic, config.state)

    async def _mention_slow_start(self) -> None:
        await asyncio.sleep(SLOW_START)
        if not self._prepared:
            self._status.compiling = True
            log.info("Readings are kept until the filter is ready")

    async def _flow(self, sinks: Sequence[Sink], finished: asyncio.Event) -> None:
        await pipeline.run(self._source(), self._stage, [self, *sinks])
        finished.set()

    def _hindrance(self) -> str:
        """Say why messages pile up."""
        if self._status.store_problem:
            return "the state cannot be written"
        if self._link_problems["output"]:
            return "the broker for results is out of reach"
        if not self._ready:
            return "the filter is still being compiled"
        return (
            "they come faster than they are filtered: raise limits.backlog, or split the topics among several daemons"
        )

    def _overflowed(self, message: Message) -> None:
        if self.engine.topics.get(message.topic):
            text = f"The backlog is full, so messages of QoS 0 are being dropped, because {self._hindrance()}"
            self._problems.dropped("backlog_full", "", text)

    def _paused(self) -> None:
        why = self._hindrance()
        self._problems.mention(f"Reading is paused, and the broker holds further messages, because {why}")

    async def _source(self) -> AsyncIterator[Batch]:
        next_sweep, rebirths = 0.0, None
        if self.config.rebirth:
            from .input.rebirth import Rebirths  # only factories should wait for protobuf to load

            rebirths = Rebirths()
        yield Batch([], _Work([], time.time(), True))  # so that stored streams are announced at once
        while (messages := await self._next_messages()) is not None:
            reports = self._feed.take()
            if sweep := time.monotonic() >= next_sweep or not (messages or reports or self._warming):
                next_sweep = time.monotonic() + SWEEP_EVERY
            if self._ready and self._inbox.limit > self.config.limits.backlog > len(self._inbox):
                self._inbox.limit = self.config.limits.backlog
            if rebirths and self._inbox.connection:
                rebirths.ask(messages, self._inbox.connection)
            self._count_in_hand(len(messages))
            # Silence is judged as of the last message taken, since under a backlog later ones are yet to be seen.
            now = messages[-1].arrived if messages else time.time()
            config, self._reloaded = self._reloaded, None
            # Messages become readings in the stage, because telling a repeat may need the store.
            yield Batch([], _Work(messages, now, sweep, self._announcer.take_discovery(), config, reports))

    async def _next_messages(self) -> list[Message] | None:
        if self._feed:
            return await self._inbox.take(0)
        return await self._inbox.take(WARM_EVERY if self._warming and self._ready else SWEEP_EVERY)

    def _stage(self, batch: Batch) -> Filtered:
        if not self._prepared:
            prepare()  # here, so that the event loop takes messages meanwhile
            # Numba leaves so many objects that each full collection would stall every stream, only to keep them all.
            gc.collect()
            gc.freeze()
            self._prepared = True
        work: _Work = batch.origin
        if work.config:
            self.engine.reload(work.config, self._inbox.subscriptions)
        outcome = self.engine.process(work.messages, work.now, work.sweep, work.discovery, work.reports)
        if self._warming and not (self._status.backlog or self.engine.retries.giving_up.is_set()):
            self._warming = self.engine.warm(work.now)
            if not self._warming:
                log.info("Loaded the streams that were in use")
        return Filtered(outcome.records, (work, outcome))

    async def write(self, batch: Filtered) -> None:
        """Acknowledge a batch that is on disk, and publish its records."""
        work: _Work = batch.origin[0]
        outcome: Outcome = batch.origin[1]
        messages = work.messages
        if not self._ready:
            self._ready, self._status.compiling = True, False
            self._greet()
        self._inbox.done(messages)
        self._feed.done(len(work.reports))
        self._announcer.apply(outcome.changes, outcome.configs)
        for stream in {*outcome.removed, *(stream for stream, there in outcome.changes.items() if there is None)}:
            for observe in self._status.on_reset:
                observe(stream)
        if outcome.outgoing or outcome.notices:
            confirmed = partial(self._confirmed, outcome.outbox_id, messages)
            self._announcer.publish_records(outcome.outgoing, confirmed, outcome.notices)
        else:
            self._count_in_hand(-len(messages))
        await self._announcer.listen_to(outcome.subscriptions)
        await self._announcer.room()

    def _confirmed(self, outbox_id: int, messages: Sequence[Message]) -> None:
        self.engine.ledger.confirmed = outbox_id
        self._count_in_hand(-len(messages))
        now = time.time()
        for observe in self._status.on_latency:
            for message in messages:
                observe(max(now - message.arrived, 0.0))

    def _count_in_hand(self, change: int) -> None:
        self._in_hand += change
        self._status.backlog = self._in_hand + len(self._inbox)

    def _finish(self) -> None:
        self.engine.finish(self._inbox.subscriptions if self._subscribed_once.is_set() else None)
        if unsent := len(self._announcer):
            log.warning("The broker has not confirmed %s messages; records among them go out at the next start", unsent)
        counts = (f"{self.engine.readings:,}", f"{self._status.streams:,}", self._problems.summary())
        log.info("Stopped after %s readings, with %s streams stored%s", *counts)
