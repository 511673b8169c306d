"""Notes where each stream ends, for a forecast over a duration."""

import logging
from collections.abc import Mapping

import numpy as np

from ktstream import Forecast

from ..files.account import listed, printable
from ..files.meaning.layout import Layout
from ..files.writers.future import Ending, Future
from ..pipeline import Filtered

log = logging.getLogger(__name__)


class Endings:
    """A sink that keeps each stream's last timed row."""

    def __init__(self) -> None:
        self._last: dict[str, Ending | None] = {}

    async def write(self, batch: Filtered) -> None:
        block, read = batch.origin, {}
        for records, place in zip(batch.records, block.places, strict=True):
            self._last.setdefault(records.stream, None)
            if records.times is None or not len(timed := np.flatnonzero(np.isfinite(records.times))):
                continue
            if (row := int(place.rows[timed[-1]])) not in read:
                read[row] = {name: column[row].as_py() or "" for name, column in block.rows.columns.items()}
            time = float(records.times[timed[-1]])
            self._last[records.stream] = Ending(records.stream, place.column, records.clock, time, read[row])

    def futures(self, forecasts: Mapping[str, Forecast], layout: Layout) -> list[Future]:
        """Place the forecasts, and warn of the streams that have none."""
        found = {
            name: Future(last, forecasts[name], layout)
            for name, last in self._last.items()
            if last and name in forecasts
        }
        if lacking := [name for name in self._last if name not in found]:
            log.warning("No forecast for %s: a duration as --horizon needs timed readings", printable(listed(lacking)))
        return list(found.values())
