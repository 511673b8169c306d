"""What the daemon stores in one step, and the sum of the steps that the database does not hold yet."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import orjson

if TYPE_CHECKING:
    from ..pipeline import Clock


class Entry(NamedTuple):
    """A reading in the journal. Its time came from the payload or from its arrival, perhaps in a rush.

    The daemon itself adds ticks in hold mode, and repeats of a lone report.
    """

    time: float
    value: float
    clock: "Clock"
    source: Literal["payload", "arrival", "rush", "tick", "repeat"]
    arrived: float

    @property
    def is_own(self) -> bool:
        """Whether the daemon made it."""
        return self.source in ("tick", "repeat")

    @property
    def is_untimed(self) -> bool:
        """Whether the filter takes it as the next step, and is not told its time."""
        return self.source in ("rush", "repeat")


class Run(NamedTuple):
    """Consecutive entries of one stream, which follow the position `after` in its journal."""

    after: int
    entries: list[Entry]

    @property
    def end(self) -> int:
        """The position of the last entry."""
        return self.after + len(self.entries)


@dataclass(slots=True)
class Batch:
    """Changes that must last together. `add` merges a later batch into this one.

    Attributes
    ----------
    notes
        JSON text by name, or None for a note that is deleted.
    outbox, confirmed
        Messages to publish as (topic, payload, retain), by id, and the last id that the broker has confirmed.
    receipts, lapsed
        New receipts as (number, mark), and the last number that is no longer needed.
    """

    runs: dict[str, Run] = field(default_factory=dict)
    notes: dict[str, str | None] = field(default_factory=dict)
    outbox: dict[int, Sequence[tuple[str, str, bool]]] = field(default_factory=dict)
    confirmed: int = 0
    receipts: list[tuple[int, int]] = field(default_factory=list)
    lapsed: int = 0

    def add(self, later: Self) -> None:
        """Take in the batch that follows."""
        for stream, run in later.runs.items():
            if stream in self.runs:
                self.runs[stream].entries.extend(run.entries)
            else:
                self.runs[stream] = Run(run.after, list(run.entries))
        self.notes |= later.notes
        self.outbox |= later.outbox
        self.receipts += later.receipts
        self.confirmed, self.lapsed = later.confirmed, later.lapsed
        while self.outbox and (oldest := next(iter(self.outbox))) <= self.confirmed:
            del self.outbox[oldest]

    def to_bytes(self) -> bytes:
        """Return JSON, in which every finite number keeps all of its bits."""
        runs = {stream: (after, list(map(tuple, entries))) for stream, (after, entries) in self.runs.items()}
        parts = (runs, self.notes, list(self.outbox.items()), self.confirmed, self.receipts, self.lapsed)
        return orjson.dumps(parts, option=orjson.OPT_SERIALIZE_NUMPY)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Undo `to_bytes`."""
        runs, notes, outbox, *rest = orjson.loads(data)
        restored = {stream: Run(after, entries_from(rows)) for stream, (after, rows) in runs.items()}
        return cls(restored, notes, dict(outbox), *rest)


def entries_from(rows: Iterable[Sequence[Any]]) -> list[Entry]:
    """Read stored rows, in which a missing reading has no value."""
    return [Entry(when, math.nan if value is None else value, *rest) for when, value, *rest in rows]
