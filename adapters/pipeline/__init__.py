"""The middle that replay and the daemon share: readings -> one filter per stream -> records -> sinks."""

from .bank import FilterBank
from .flow import Batch, Filtered, Sink, run
from .readings import Clock, Readings
from .records import Records

__all__ = ["Batch", "Clock", "FilterBank", "Filtered", "Readings", "Records", "Sink", "run"]
