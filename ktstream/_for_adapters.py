"""All that the adapters need of the library beyond its public names. They import no other private module."""

from ._archive import write_atomically
from ._filter import KalmanTakens, build_indexes, prepare, reconfigured
from ._health import MEANINGS, duration, told_apart

__all__ = [
    "MEANINGS",
    "build_indexes",
    "duration",
    "last_time",
    "prepare",
    "reconfigured",
    "told_apart",
    "write_atomically",
]


def last_time(model: KalmanTakens) -> float:
    """Return the time of the last reading that had one, in seconds, or NaN."""
    return float(model._engine.stream.clock.last) if model._engine else float("nan")
