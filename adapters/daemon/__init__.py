"""The daemon behind `ktstream serve`: from a broker, through a filter for each stream, and back to a broker.

`lifecycle` starts a `service`, which holds the connections and hands each batch to the `engine`. The engine makes and
joins the parts in `input`, `streams`, `conditions`, `output` and `home_assistant`.
"""

from .config.model import Config
from .config.reloads import Reloads
from .lifecycle import run_daemon

__all__ = ["Config", "Reloads", "run_daemon"]
