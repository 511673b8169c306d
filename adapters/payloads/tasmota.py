"""Tasmota's `SENSOR` messages, whose units are fixed by a field's name or stated once for the whole message."""

from typing import Any

from . import tree
from .samples import Context, Sample
from .units import spelled

_STATED = {
    **dict.fromkeys(("Temperature", "DewPoint"), "TempUnit"),
    **dict.fromkeys(("Pressure", "SeaPressure"), "PressureUnit"),
    "Speed": "SpeedUnit",
}
_FIELDS = {
    "kWh": "Total Today Yesterday TotalTariff ImportActive ExportActive",
    "%": "Humidity Moisture Battery",
    "µg/m³": "PM1 PM2.5 PM10",
    "W": "Power ActivePower",
    "VA": "ApparentPower",
    "var": "ReactivePower",
    "Hz": "Frequency",
    "V": "Voltage",
    "A": "Current",
    "lx": "Illuminance",
    "cm": "Distance",
    "kg": "Weight",
    "ppm": "CarbonDioxide eCO2",
    "ppb": "TVOC",
}
_FIXED = {name: unit for unit, names in _FIELDS.items() for name in names.split()}


def read(document: Any, context: Context) -> list[Sample] | None:
    """Return the values with their units, or None if the document is not Tasmota's."""
    if not (isinstance(document, dict) and "Time" in document and "SENSOR" in context.key.split("/")):
        return None
    return [sample._replace(unit=_unit(sample.field, document)) for sample in tree.read(document, context)]


def _unit(field: str, document: dict[str, Any]) -> str | None:
    for level in reversed(field.split("/")[1:]):
        for name in (level, level.rstrip("0123456789")):  # analog inputs carry their number
            if name in _STATED:
                return spelled(document.get(_STATED[name]))
            if name in _FIXED:
                return _FIXED[name]
    return None
