"""A bounded selection of a stream's rows that draws the same picture as all of them."""

import numpy as np
from numpy.typing import NDArray

from .rows import ROW, Rows, unpack

TAIL = 200  # the last readings stay whole, for the close-up beside the forecast


class Outline:
    """Keeps every row until told to thin, and then the extremes of each stretch, the outliers and the tail.

    Stretches only ever double, so the extremes of a wider one are always among the rows still held.
    """

    def __init__(self) -> None:
        self._packed = bytearray()
        self._stretch = 1
        self._outlier_stretch = 1

    def __len__(self) -> int:
        return len(self._packed) // ROW.itemsize

    def extend(self, packed: bytes) -> None:
        self._packed += packed

    def rows(self) -> Rows:
        return unpack(self._packed)

    def thin(self, limit: int) -> None:
        """Come down to `limit` rows, which must be 40 or more. Outliers may take half of them."""
        if len(self) <= limit:
            return
        rows = self.rows()
        keep = np.zeros(len(rows), np.bool_)
        keep[0] = keep[-min(TAIL, limit // 4) :] = True

        flagged = np.flatnonzero(rows["outlier"])
        number, raw = rows["number"][flagged], rows["raw"][flagged]
        while (chosen := _extremes(number // self._outlier_stretch, raw)).sum() > limit // 2:
            self._outlier_stretch *= 2
        keep[flagged[chosen]] = True

        number, accepted = rows["number"], np.where(rows["outlier"], np.nan, rows["raw"])
        while (chosen := keep | _extremes(number // self._stretch, accepted, rows["value"])).sum() > limit:
            self._stretch *= 2
        self._packed = bytearray(rows[chosen].tobytes())


def _extremes(stretch: NDArray[np.int64], *columns: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the first lowest and first highest row of each column in each run of equal `stretch`."""
    marked = np.zeros(len(stretch), np.bool_)
    if not len(stretch):
        return marked
    starts = np.flatnonzero(np.diff(stretch, prepend=-1))
    lengths = np.diff(starts, append=len(stretch))
    for column in columns:
        for extreme in (np.fmin, np.fmax):
            hits = np.flatnonzero(column == np.repeat(extreme.reduceat(column, starts), lengths))
            marked[hits[np.diff(stretch[hits], prepend=-1) != 0]] = True
    return marked


def fair_share(sizes: list[int], total: int) -> int:
    """Return the highest limit that brings `sizes` within `total`, so that short streams stay whole."""
    for done, size in enumerate(sorted(sizes)):
        if size > (share := total // (len(sizes) - done)):
            return share
        total -= size
    return max(sizes, default=0)
