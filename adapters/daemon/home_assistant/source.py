"""What a stream is, in Home Assistant's terms, and what its name and unit suggest where nothing else says."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...payloads.names import words
from ...payloads.units import unit_in_name
from ...quantities import implied_by, named_levels

# How much a description knows of the stream itself.
GUESS, NEIGHBOUR, CONTROL, SENSOR = range(4)
MARK = "filtered_by"  # an attribute of each of our sensors, by which it is known under any name
HEALTH_CLASSES = ("battery", "signal_strength")
NOT_NUMBERS = ("enum", "timestamp", "date", "uptime")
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
    followed, follow_mode
        Availability that cannot go into a config of ours, and that the daemon therefore follows itself.
    resets
        A total that starts again, and whose class needs to be told when.
    identity
        The same for every route by which one sensor comes: its integration and unique id.
    entity
        Its id in Home Assistant, if its readings come from there.
    ours
        It is a sensor of some ktstream.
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
    followed: list[dict[str, str]] = field(default_factory=list)
    follow_mode: str = "latest"
    resets: bool = False
    identity: str | None = None
    entity: str | None = None
    ours: bool = False

    def starting_again(self) -> "Source":
        """Return this total as one that starts again from time to time, as a `last_reset` at its source says."""
        # The source's times of reset would not match the moments at which the filter follows.
        if self.device_class == "monetary":  # which allows no other state class
            return replace(self, resets=True)
        return replace(self, state_class="total_increasing")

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
        placed = ("device", "availability", "expires", "followed", "follow_mode")
        return replace(self, **{name: getattr(other, name) for name in placed})


def leaf_of(stream: str) -> str:
    """Return the level of a stream's name that says what is measured."""
    return named_levels(stream)[-1]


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
    implied = implied_by(stream, unit).options
    if "counter" in implied:
        state_class = "total_increasing"
    elif "period" in implied:
        unit, device_class, state_class = (
            "°",
            "wind_direction" if "wind" in stream.lower() else None,
            "measurement_angle",
        )
    return Source(unit=unit, device_class=device_class, state_class=state_class, measured=is_measurement(stream))


def from_attributes(entity: str, attributes: Mapping[str, Any]) -> Source:
    """Describe an entity by the attributes of its state."""

    def text(name: str) -> str | None:
        value = attributes.get(name)
        return value if isinstance(value, str) and value.strip() else None

    device_class, name = text("device_class"), entity.partition(".")[2]
    source = Source(
        SENSOR,
        name=text("friendly_name") or name.replace("_", " ").capitalize(),
        unit=text("unit_of_measurement"),
        device_class=device_class,
        state_class=text("state_class"),
        measured=device_class not in HEALTH_CLASSES if device_class else is_measurement(name),
        expires=0,
        entity=entity,
        ours=text(MARK) == "ktstream",
    )
    return source.starting_again() if source.state_class == "total" and attributes.get("last_reset") else source
