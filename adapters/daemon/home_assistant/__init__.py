"""Home Assistant: reads what the sources say of themselves, and announces each stream as a sensor beside its source."""

from .sensors.sensors import Sensors
from .sources import Sources
from .topics import birth_topics, discovery_topics

__all__ = ["Sensors", "Sources", "birth_topics", "discovery_topics"]
