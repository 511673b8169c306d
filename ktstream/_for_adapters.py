"""All that the adapters need of the library beyond its public names. They import no other private module."""

from ._archive import write_atomically
from ._filter import build_indexes, prepare, reconfigured
from ._health import MEANINGS, duration

__all__ = ["MEANINGS", "build_indexes", "duration", "prepare", "reconfigured", "write_atomically"]
