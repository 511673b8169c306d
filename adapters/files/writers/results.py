"""A block's records laid side by side, so that writing costs the same for one stream as for a thousand."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...pipeline import Clock, Filtered
from ..cells.arrays import Indices
from ..readings.streams import Block

_FIELDS = "value std outlier score health alarm time_to rate smoothed forecast forecast_std".split()  # noqa: SIM905


@dataclass(slots=True)
class Results:
    """One entry for each reading, in the order of rows and then columns.

    Attributes
    ----------
    row, record
        The reading's row in `block`, and its place in `streams`, `clocks` and `block.places`.
    fields
        Arrays by the name that they have in the record.
    start, stop
        The rows of `block` that these results are for.
    """

    block: Block
    streams: list[str]
    clocks: list[Clock]
    row: Indices
    record: Indices
    fields: dict[str, NDArray[Any]]
    start: int
    stop: int

    @classmethod
    def of(cls, batch: Filtered, smoothed: bool, health: bool) -> "Results":
        """Gather a batch. `smoothed` makes room for those values, which are known only later."""
        block, records = batch.origin, batch.records
        counts = [len(record.raw) for record in records]
        row = np.concatenate([place.rows for place in block.places] or [np.empty(0, np.int64)])
        order = np.argsort(row, kind="stable")
        parts: dict[str, list[Any]] = {
            "time": [np.full(len(r.raw), np.nan) if r.times is None else r.times for r in records],
            "raw": [r.raw for r in records],
        }
        asked = {"health": health, "rate": any(r.rate_per for r in records), "smoothed": smoothed}
        for name in filter(lambda name: asked.get(name, True), _FIELDS):
            parts[name] = [getattr(r if name in ("alarm", "time_to") else r.estimates, name) for r in records]
        fields = {
            name: np.concatenate(arrays)[order] for name, arrays in parts.items() if arrays and arrays[0] is not None
        }
        record = np.repeat(np.arange(len(records)), counts)[order]
        streams, clocks = [r.stream for r in records], [r.clock for r in records]
        return cls(block, streams, clocks, row[order], record, fields, 0, len(block.rows))

    def between(self, start: int, stop: int) -> "Results":
        """Return the results of a run of the block's rows."""
        part = slice(*np.searchsorted(self.row, [start, stop]).tolist())
        fields = {name: values[part] for name, values in self.fields.items()}
        return replace(self, row=self.row[part], record=self.record[part], fields=fields, start=start, stop=stop)
