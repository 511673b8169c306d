"""The topics that the daemon listens to on Home Assistant's broker."""

from ..config.model import DISCOVERY_PREFIX

TASMOTA = "tasmota/discovery/"


def birth_topics(prefix: str) -> list[str]:
    """Return where Home Assistant may say that it has started. Changing its prefix does not move that topic."""
    return list(dict.fromkeys(f"{start}/status" for start in (DISCOVERY_PREFIX, prefix)))


def discovery_topics(prefix: str) -> list[str]:
    """Return the filters for every source's description of itself."""
    return [f"{prefix}/+/+/config", f"{prefix}/+/+/+/config", f"{TASMOTA}+/+"]
