"""Home Assistant: reads what the sources say of themselves, and announces each stream as a sensor beside its source."""

from .sensors import Sensors
from .topics import birth_topics, discovery_topics

__all__ = ["Sensors", "birth_topics", "discovery_topics"]
