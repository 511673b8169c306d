"""The daemon behind `ktstream serve`: from a broker, through a filter for each stream, and back to a broker."""

from .config import Config
from .lifecycle import run_daemon
from .reloads import Reloads

__all__ = ["Config", "Reloads", "run_daemon"]
