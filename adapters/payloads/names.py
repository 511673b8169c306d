"""Stream names: what may stand in one, and which fields deserve one."""

import re
from functools import lru_cache

# Brokers close the connection over control characters, surrogates and Unicode's non-characters.
_FORBIDDEN = "#+\\x00-\\x1f\\x7f-\\x9f\ud800-\udfff\ufdd0-\ufdef" + "".join(
    chr(plane << 16 | low) for plane in range(17) for low in (0xFFFE, 0xFFFF)
)
# A percent sign is escaped only where it would read as an escape, which keeps "load %" legible and names distinct.
_UNSAFE_IN_TOPIC = re.compile(f"[{_FORBIDDEN}]|%(?=[0-9A-F]{{2}})")
_UNSAFE_IN_LEVEL = re.compile(f"[/{_FORBIDDEN}]|%(?=[0-9A-F]{{2}})")
_EMPTY_LEVEL = "%FF"  # no character's UTF-8 holds this byte

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_LONGEST_NAME = 100  # characters that are searched for words; bounds what the cache holds
_NOT_A_SIGNAL = re.compile(
    r"""
    (.*_)?(id|ids|uid|uuid|guid|eui|mac|imei|sn|serial|addr|address|port|version|crc|checksum)   # ids
    | serial_(no|number) | (device|dev|sensor|node|msg)id | idx | index | channel | protocol | model | type
    | (device|sensor|node) | fw | firmware | unit | units | name | qos
    | (.*_)?(seq|seqno|sequence)(_(no|num|number))? | f_?cnt | (entry|msg|message|packet|frame)_(count|counter|no)
    | (.*_)?(ok|flag|flags|enabled|valid|status|mode|code) | (is|has)_.* | battery_low | error | online | retain
    | (.*_)?(ts|timestamp|epoch|datetime|date)(_(s|ms|us|ns|utc))? | .*_at | last_(seen|updated|changed|reset)
    | (time|uptime)(_(s|sec|seconds|ms|us|ns|utc))? | (start|end|boot|unix|utc|local|event)_?time | time_stamp
    | millis | micros | tst
    """,
    re.VERBOSE,
)
# These mark an id or a flag among a message's fields, but at the end of a topic they name the sensor itself.
_TOPIC_ENDINGS = frozenset({"channel", "device", "node", "port", "sensor", "status", "unit"})
# As Zigbee2MQTT, Homie, ESPHome, Shelly and Tasmota take orders.
_COMMAND = re.compile(r".+/(set|get|command)|[^/]+/.+/(set|get)/[^/]+|(.*/)?cmnd/.+", re.DOTALL)


def _percent(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogatepass"))


def escape(part: str) -> str:
    """Make any text one level of a stream name. Different texts stay different."""
    if part.isalnum():
        return part
    return _UNSAFE_IN_LEVEL.sub(_percent, part) or _EMPTY_LEVEL


def escape_topic(topic: str) -> str:
    """Escape each level of a topic."""
    return _UNSAFE_IN_TOPIC.sub(_percent, topic)


def join(*parts: str) -> str:
    """Join escaped parts, leaving out the empty ones."""
    return "/".join(filter(None, parts))


def words(name: str) -> str:
    """Spell `deviceId`, `Device-ID` and `device id` all as `device_id`."""
    return _words(name[-_LONGEST_NAME:])


@lru_cache(maxsize=4096)
def _words(name: str) -> str:
    return "_".join(_WORD.findall(name)).lower()


def is_signal(name: str) -> bool:
    """Whether a field of this name is a measurement, and not an id, a flag, a message counter or a timestamp."""
    return _is_signal(name[-_LONGEST_NAME:])


def is_signal_topic(topic: str) -> bool:
    """Whether a bare number on this topic is a measurement."""
    last = topic.rpartition("/")[2]
    return is_signal(last) or words(last).rpartition("_")[2] in _TOPIC_ENDINGS


def is_command_topic(topic: str) -> bool:
    """Whether messages here tell a device what to do, and do not come from it."""
    return any(word in topic for word in ("/set", "/get", "/command", "cmnd/")) and bool(_COMMAND.fullmatch(topic))


@lru_cache(maxsize=4096)
def _is_signal(name: str) -> bool:
    return not _NOT_A_SIGNAL.fullmatch(_words(name))
