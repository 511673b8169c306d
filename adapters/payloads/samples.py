"""What decoding gives, and how it fails."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from .serials import Serials

Reason = Literal[
    "too_large", "too_deep", "too_many_fields", "malformed", "not_numeric", "unknown_alias", "unknown_type"
]

_EXCERPT = 60  # characters of a bad payload that a message quotes


class Stamp(NamedTuple):
    """Seconds since 1970 UTC, since 1970 on a wall clock of unknown zone, or since any start."""

    seconds: float
    clock: Literal["utc", "local", "elapsed"]


class Naming(NamedTuple):
    """Two paths for a value that has labels: one without them, and one that no other quantity can have.

    `shared` says that the same payload holds another quantity with this `plain` path.
    """

    plain: str
    exact: str
    shared: bool = False


class Sample(NamedTuple):
    """One value of a payload.

    Attributes
    ----------
    key, field
        The topic with any device or tags, and the path inside the payload. Both are escaped; either may be empty.
    value
        NaN for a missing reading.
    signal
        False for an id, a flag, a timestamp and the like.
    burst
        This source sends one measurement several times: the same value within so many seconds is a copy.
    rushed
        Its time is that of an arrival which the filter should not be told of.
    unit
        Its unit, if the payload states one.
    naming
        Lets a reader of many messages keep apart quantities that come in different ones.
    on_change, gone
        Its source reports only changes and says when it goes away; and this is that word, not a reading.
    """

    key: str
    field: str
    value: float
    time: Stamp | None = None
    signal: bool = True
    burst: float = 0.0
    rushed: bool = False
    unit: str | None = None
    naming: Naming | None = None
    on_change: bool = False
    gone: bool = False

    @property
    def stream(self) -> str:
        """The name that the value is filtered, stored and published under."""
        return f"{self.key}/{self.field}" if self.key and self.field else self.key or self.field or "value"


class PayloadError(ValueError):
    """A payload cannot be used. `reason` is one of a fixed set of words, for counting."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason

    def __str__(self) -> str:
        return str(self.args[1])


@dataclass(frozen=True)
class Limits:
    """The most that one payload may hold."""

    payload_bytes: int = 1 << 20
    depth: int = 32
    fields: int = 1000

    def check_size(self, size: int) -> None:
        if size > self.payload_bytes:
            raise PayloadError("too_large", f"the payload has {size:,} bytes, over the limit of {self.payload_bytes:,}")

    def check_depth(self, depth: int) -> None:
        if depth > self.depth:
            raise PayloadError("too_deep", f"the JSON is nested deeper than the limit of {self.depth}")

    def check_fields(self, count: int) -> None:
        if count > self.fields:
            raise PayloadError("too_many_fields", f"the payload has more values than the limit of {self.fields:,}")


@dataclass(slots=True)
class Context:
    """What a payload shape needs besides the payload. `Decoder` explains the fields."""

    key: str
    now: float | None
    limits: Limits
    time_field: str | None
    key_fields: tuple[str, ...]
    serials: Serials | None = None


def excerpt(text: str) -> str:
    """Quote the start of some text, safely for a log."""
    return repr(text[:_EXCERPT]) + ("..." if len(text) > _EXCERPT else "")
