"""What a stream is, in Home Assistant's terms, and what its name and unit suggest where nothing else says."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from ...payloads.names import words
from ...payloads.units import unit_in_name

# How much a description knows of the stream itself.
GUESS, NEIGHBOUR, CONTROL, SENSOR = range(4)
_DECIMALS = 9  # of a scaled state; any beyond them are errors of arithmetic

_CLASSES = {
    "temperature": "°C °F",
    "pressure": "Pa hPa kPa bar mbar mmHg inHg psi",
    "power": "mW W kW MW",
    "apparent_power": "VA",
    "reactive_power": "var",
    "energy": "Wh kWh MWh",
    "voltage": "mV V kV",
    "current": "mA A",
    "frequency": "Hz kHz MHz",
    "illuminance": "lx",
    "irradiance": "W/m²",
    "weight": "mg g kg",
    "distance": "cm m km",
    "speed": "m/s km/h mph",
}
_CLASS_OF_UNIT = {unit: name for name, units in _CLASSES.items() for unit in units.split()}
# Units that serve for several quantities, with a word in the name that settles which.
_CLASS_OF_WORD = {
    "%": {"hum": "humidity", "moisture": "moisture", "battery": "battery"},
    "ppm": {"co_2": "carbon_dioxide", "carbon_dioxide": "carbon_dioxide"},
    "µg/m³": {"pm_2_5": "pm25", "pm_10": "pm10", "pm_1": "pm1"},
    "mm": {"rain": "precipitation"},
}
_QUANTITY = re.compile(r"temperature|humidity|pressure|power|current|energy|illuminance|moisture|co_2|pm_\d|flow|level")
_NOT_MEASURED = re.compile(
    r"""
    (.*_)?(
        set_?point | target | desired | limit | threshold | offset | calibration | sensitivity | timeout   # settings
        | delay | interval | transition | brightness | color | colour | hue | saturation | position | startup
        | link_?quality | lqi | rssi | snr | signal | wifi | heap | uptime | load_avg | sleep | outage   # its health
    )(_.*)?
    | (.*_)?(battery|batt?)(_(level|percent|percentage|pct|m_v|v))? | device_temperature | mqtt_count
    | yesterday | period   # Tasmota's sums over a past span
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class Source:
    """A stream as its source describes it. The value that the source shows is `scale` times ours plus `offset`.

    Attributes
    ----------
    rank
        `SENSOR` from its own sensor's config, `CONTROL` from that of something that is set, and `NEIGHBOUR` when
        only other fields of its topic have configs.
    device, availability
        As they go into a config.
    expires
        The seconds of silence after which the source counts as unavailable, 0 for never, or None if that is unknown.
    """

    rank: int = GUESS
    name: str | None = None
    unit: str | None = None
    device_class: str | None = None
    state_class: str | None = "measurement"
    measured: bool = True
    diagnostic: bool = False
    precision: int | None = None
    scale: float = 1.0
    offset: float = 0.0
    device: dict[str, Any] | None = None
    availability: list[dict[str, str]] = field(default_factory=list)
    expires: float | None = None

    def shown(self, value: float) -> float:
        """Return one of the stream's numbers as the source would show it."""
        if (self.scale, self.offset) == (1, 0):
            return value
        return round(self.scale * value + self.offset, _DECIMALS)

    def filters(self, each: bool = False) -> str:
        """Return what does the same in a template, to a number or to `each` in a list.

        It is done there, since a record may have been published before its source's config came.
        """
        if (self.scale, self.offset) == (1, 0):
            return ""
        steps = (("multiply", self.scale), ("add", self.offset), ("round", _DECIMALS))
        if each:
            return "".join(f" | map('{name}', {number!r}, default=None)" for name, number in steps) + " | list"
        return "".join(f" | {name}({number!r}, default=None)" for name, number in steps)

    def beside(self, other: "Source") -> "Source":
        """Return this source on the other's device, and available when that is."""
        return replace(self, device=other.device, availability=other.availability, expires=other.expires)


def leaf_of(stream: str) -> str:
    """Return the level of a stream's name that says what is measured."""
    # ESPHome and Home Assistant end their topics in "state", and lists number their entries.
    levels = [level for level in stream.split("/") if level not in ("state", "value") and not level.isdigit()]
    return levels[-1] if levels else stream


def is_measurement(stream: str) -> bool:
    """Whether a name suggests something measured, rather than a setting or the device's own health."""
    *inner, _ = stream.split("/")
    grouped = inner and words(inner[-1]) in ("color", "wifi", "battery_status")
    return not (grouped or _NOT_MEASURED.fullmatch(words(leaf_of(stream))))


def names_a_quantity(stream: str) -> bool:
    """Whether a name is that of a well-known measured quantity."""
    return is_measurement(stream) and bool(_QUANTITY.fullmatch(words(leaf_of(stream)).rpartition("_")[2]))


def guess(stream: str, unit: str | None) -> Source:
    """Describe a stream by its name, and by its unit if a payload or a rule gives one."""
    leaf = leaf_of(stream)
    unit = unit or unit_in_name(leaf)
    by_word = (name for word, name in _CLASS_OF_WORD.get(unit or "", {}).items() if word in words(leaf))
    device_class = _CLASS_OF_UNIT.get(unit or "") or next(by_word, None)
    state_class = "total" if device_class in ("energy", "precipitation") else "measurement"
    if device_class == "energy" and leaf in ("Total", "Today"):  # Tasmota's, which only ever rise or start again
        state_class = "total_increasing"
    return Source(unit=unit, device_class=device_class, state_class=state_class, measured=is_measurement(stream))
