"""The noise estimate within a batch. Records carry only its last value, and a short file is a single batch."""

from collections import Counter
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ..pipeline import FilterBank, Readings, Records
from ..pipeline.records import joined

SHORTEST_PIECE = 10  # readings; each piece costs a call into the filter
PIECES = 200  # a piece is this fraction of the stream so far, a few pixels of its plot at most


@dataclass(slots=True)
class TracedRecords(Records):
    """Records with the noise estimate for each reading, as of the end of its piece."""

    noise: NDArray[np.float64]


class NoiseTracer:
    """Stands in for a bank's `process`, with the same results. Different streams may use it from different threads."""

    def __init__(self, bank: FilterBank) -> None:
        self._bank = bank
        self._seen: Counter[str] = Counter()

    def process(self, readings: Readings) -> list[Records]:
        """Filter the readings in pieces, and join each channel's records again."""
        size = max(SHORTEST_PIECE, (self._seen[readings.stream] + len(readings.values)) // PIECES)
        self._seen[readings.stream] += len(readings.values)
        if len(readings.values) <= size:
            return self._bank.process(readings)
        starts = range(0, len(readings.values), size)
        pieces = [self._bank.process(readings.part(start, start + size)) for start in starts]
        return [_joined(channel, readings) for channel in zip(*pieces, strict=True)]


def noise_of(records: Records) -> NDArray[np.float64]:
    """Return the finest noise estimate known for each reading."""
    return records.noise if isinstance(records, TracedRecords) else np.full(len(records.raw), records.noise_std)


def _joined(pieces: tuple[Records, ...], readings: Readings) -> TracedRecords:
    last = pieces[-1]
    whole = {field.name: getattr(last, field.name) for field in fields(last)}
    for name in ("raw", "alarm", "time_to"):
        if whole[name] is not None:
            whole[name] = np.concatenate([getattr(piece, name) for piece in pieces])
    whole |= {
        "reasons": {word: reason for piece in pieces for word, reason in piece.reasons.items()},
        "times": readings.times,
        "estimates": joined([piece.estimates for piece in pieces]),
    }
    return TracedRecords(**whole, noise=np.concatenate([noise_of(piece) for piece in pieces]))
