"""What a running daemon says of itself, for the live page, the health check and the metrics."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(slots=True)
class Condition:
    """A stream's health, which may also be `silent`, and its alarm, which is None if it has no limit.

    `since` is when the health began, and `heard` when the last reading with a value came, in seconds since 1970.
    `value` and `heard` are as of the last change, or of the daemon's start.
    """

    health: str = "starting"
    reason: str = ""
    alarm: bool | None = None
    alarm_reason: str = ""
    value: float = math.nan
    heard: float = math.nan
    since: float = math.nan


@dataclass
class Status:
    """The daemon writes these fields and observers only read them.

    Attributes
    ----------
    broker_problem, home_assistant_problem, store_problem
        Why a source is out of reach or the store cannot be written; None while all is well.
    rejected, dropped
        Messages that were unusable, and usable ones lost to a limit, by reason. Reasons are a fixed set of words.
    backlog
        Messages received and not yet published.
    streams
        Streams known, in memory or in the store.
    unavailable
        Streams that have fallen silent.
    conditions
        Each stream that is not ignored, even one that has sent nothing since the start. Copy it before a loop.
    on_reset
        Each is called, on the event loop, with a stream that was reset, has expired or is now ignored.
    on_latency
        Each is called with the seconds from a message's arrival to the publishing of its records.
    repeats
        Readings passed over because their stream had already had them.
    page_url
        The live page's address, once it is being served.
    compiling
        Readings are being kept until the filter's code is ready.
    lost_sessions
        How often the broker had forgotten the daemon, and with that any messages that it held.
    """

    broker_problem: str | None = "not connected yet"
    store_problem: str | None = None
    rejected: Counter[str] = field(default_factory=Counter)
    dropped: Counter[str] = field(default_factory=Counter)
    backlog: int = 0
    streams: int = 0
    unavailable: set[str] = field(default_factory=set)
    on_latency: list[Callable[[float], None]] = field(default_factory=list)
    repeats: int = 0
    page_url: str | None = None
    compiling: bool = False
    lost_sessions: int = 0
    home_assistant_problem: str | None = None
    conditions: dict[str, Condition] = field(default_factory=dict)
    on_reset: list[Callable[[str], None]] = field(default_factory=list)
