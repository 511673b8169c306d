"""Everything that a daemon is told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from ...messages.topics import check_filter
from ...mqtt.broker import Broker, Protocol, parse_broker
from ...payloads import Limits
from ...settings import Outlook
from ..output.topics import FORECASTS, RECORDS, Output
from .home_assistant import Api

HTTP_TOKEN_VARIABLE = "KTSTREAM_HTTP_TOKEN"
DISCOVERY_PREFIX = "homeassistant"


@dataclass(frozen=True)
class DaemonLimits(Limits):
    """The bounds on a daemon's memory, beside those on one payload."""

    payload_bytes: int = 256 << 10
    backlog: int = 10_000
    streams: int = 10_000
    streams_in_memory: int = 2000
    one_off_streams: float = 7 * 86_400  # seconds for which a stream that came only once is kept


@dataclass(frozen=True)
class Rule:
    """Settings for the topics or streams that a filter matches. Where rules disagree, the later one wins."""

    match: str
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Config:
    """`options` are keywords for each `KalmanTakens`, and `limit` for its `Alarm`. `stream_rules` add to them."""

    broker: Broker
    topics: tuple[str, ...]
    state: Path
    output_broker: Broker | None = None
    output: Output = field(default_factory=Output)
    horizon: int | timedelta = 0
    http: str | None = None
    home_assistant: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    topic_rules: tuple[Rule, ...] = ()
    stream_rules: tuple[Rule, ...] = ()
    limits: DaemonLimits = field(default_factory=DaemonLimits)
    discovery_prefix: str = DISCOVERY_PREFIX
    rebirth: bool = False
    step: timedelta | None = None
    rate: str | None = None
    api: Api | None = None
    limit: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def outlook(self) -> Outlook:
        """`horizon`, `step` and `rate` together. Raises `UsageError` if they do not fit."""
        return Outlook.of(self.horizon, self.step, self.rate)

    @cached_property
    def results(self) -> Output:
        """`output`, with what the other settings add to it."""
        asides = [FORECASTS] if self.outlook.ahead else []
        asides += [RECORDS] if self.home_assistant and self.output.format == "number" else []
        # Home Assistant subscribes only after it has seen a config, and would miss the record that follows it.
        return replace(self.output, retain=self.output.retain or self.home_assistant, asides=tuple(asides))

    @classmethod
    def simple(cls, url: str, topics: Sequence[str], state: Path, *, protocol: Protocol = "auto", **rest: Any) -> Self:
        """Configure one broker by its address. Other keywords are this class's fields."""
        return cls(parse_broker(url, protocol=protocol), tuple(map(check_filter, topics)), state, **rest)
