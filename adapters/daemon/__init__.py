"""The daemon behind `ktstream serve`: from a broker, through a filter for each stream, and back to a broker."""

from .config import Config
from .service import run_daemon

__all__ = ["Config", "run_daemon"]
