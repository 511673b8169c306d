"""The middle that replay and the daemon share: readings -> one filter per stream -> records -> sinks."""

from .bank import FilterBank
from .flow import Batch, Filtered, Sink, run
from .limits import alarm_reason
from .readings import Clock, Readings
from .records import FAULTS, Records

__all__ = ["FAULTS", "Batch", "Clock", "FilterBank", "Filtered", "Readings", "Records", "Sink", "alarm_reason", "run"]
