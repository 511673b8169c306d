"""What a quantity is: the filter settings that follow from a unit, a class or a name, for the daemon and for replay."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .payloads.names import words
from .payloads.units import spelled, unit_in_name


@dataclass(frozen=True)
class _Quantity:
    """`classes` are Home Assistant's device and state classes. Any of them, or of the `units`, settles it.

    Otherwise it takes one of the `names`, with no unit or one of the `named_units`.
    """

    what: str
    options: Mapping[str, Any]
    classes: str
    names: str
    units: str = ""
    named_units: str = ""


# A wrong setting does harm, so a name counts only where it can hardly mean anything else.
_QUANTITIES = (
    _Quantity(
        "a direction, which wraps around",
        {"period": 360.0},
        classes="wind_direction measurement_angle",
        names=r"((wind|gust)_?(dir|direction|bearing|deg)|wdir|(wd|heading|bearing|azimuth)(?=_deg)|compass_heading)"
        r"(_(deg|degrees?|true|avg|mean|\d+|m|min))*",
        named_units="° degree degrees",
    ),
    _Quantity(
        "a total, which only rises or starts again",
        {"counter": True},
        classes="total_increasing",
        names=r"(?<!net_)(energy_(total|today)|(total|cumulative|lifetime)_energy)(_[km]?_?wh)?|odometer(_km)?",
        named_units="Wh kWh MWh km mi",
    ),
    _Quantity(
        "a load, which comes in real bursts",
        {"bursts": True},
        classes="power apparent_power reactive_power current",
        names=r"(?<!tx_)(?<!rx_)(?<!signal_)(a?power|watts?)(_(k_?w|w|va|(l_)?\d))*",
        units="W kW MW VA kVA var kvar",
    ),
)


@dataclass(frozen=True)
class Implied:
    """Keywords for `KalmanTakens`, and the end of a sentence that says why."""

    options: Mapping[str, Any] = field(default_factory=dict)
    reason: str = ""

    def under(self, chosen: Mapping[str, Any]) -> dict[str, Any]:
        """Return these settings with the user's own on top."""
        return {**self.options, **chosen}

    def scaled(self, scale: float) -> "Implied":
        """Return the settings for numbers that give the quantity only once they are multiplied by `scale`."""
        if "period" in self.options:
            return Implied({"period": self.options["period"] / abs(scale)}, self.reason)
        return Implied() if "counter" in self.options and scale < 0 else self

    def explain(self, stream: str, chosen: Mapping[str, Any]) -> str | None:
        """Return a line for the log, unless the user's own settings leave nothing implied."""
        used = [
            f"{name} = {'true' if value is True else format(value, 'g')}"
            for name, value in self.options.items()
            if name not in chosen
        ]
        return f"{stream} gets {', '.join(used)}: {self.reason}" if used else None


def implied_by(
    stream: str, unit: str | None = None, device_class: str | None = None, state_class: str | None = None
) -> Implied:
    """Look a stream up. A class says more than a unit, and a unit more than a name."""
    levels = named_levels(stream)[-2:]
    unit, name = spelled(unit) or unit_in_name(levels[-1]), words("_".join(levels))
    for stated in (state_class, device_class):
        for quantity in _QUANTITIES:
            if stated in quantity.classes.split():
                return Implied(quantity.options, f"by its class {stated} it is {quantity.what}")
    if device_class or state_class == "total":
        return Implied()  # its source has said that it is something else
    for quantity in _QUANTITIES:
        if state_class and "counter" in quantity.options:
            continue
        if unit in quantity.units.split():
            return Implied(quantity.options, f"by its unit {unit} it is {quantity.what}")
        if unit in (None, *quantity.named_units.split()) and re.search(f"(^|_)({quantity.names})$", name):
            return Implied(quantity.options, f"by its name it is {quantity.what}")
    return Implied()


def named_levels(stream: str) -> list[str]:
    """Return the levels of a stream's name that say something. The last says what is measured."""
    # ESPHome and Home Assistant end their topics in "state", and lists number their entries.
    return [level for level in stream.split("/") if level not in ("state", "value") and not level.isdigit()] or [stream]
