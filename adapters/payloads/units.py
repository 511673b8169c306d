"""Units, as payloads state them and as people write them."""

_SPELLINGS = {"C": "°C", "Cel": "°C", "degC": "°C", "F": "°F", "degF": "°F", "%RH": "%", "%EL": "%", "/100": "%"}
_SPELLINGS |= {"lux": "lx", "m3": "m³", "m3/s": "m³/s", "m3/h": "m³/h", "W/m2": "W/m²", "ug/m3": "µg/m³", "deg": "°"}
# The endings of rtl_433's field names, which many other programs have taken up.
_ENDINGS = {unit: unit for unit in ("hPa", "kPa", "mm", "cm", "W", "kW", "Wh", "kWh", "V", "mV", "A", "mA", "ppm")}
_ENDINGS |= {"C": "°C", "F": "°F", "PSI": "psi", "lux": "lx", "deg": "°", "ug_m3": "µg/m³", "dB": "dB"}
_ENDINGS |= {"km_h": "km/h", "m_s": "m/s", "mi_h": "mph", "mm_h": "mm/h", "in_h": "in/h"}
_AMBIGUOUS = {"C": "temp", "F": "temp", "A": "current"}  # also the names of phases and channels
_LONGEST = 20  # characters; anything longer is a remark


def spelled(unit: object) -> str | None:
    """Return a unit as it is shown, or None for what is no unit."""
    if not isinstance(unit, str) or not 0 < len(unit := unit.strip()) <= _LONGEST:
        return None
    return _SPELLINGS.get(unit, unit)


def unit_in_name(name: str) -> str | None:
    """Return the unit that a name such as `temperature_C` or `wind_avg_km_h` ends with."""
    parts = name.split("_")
    for ending in ("_".join(parts[-2:]), parts[-1]):
        if ending != name and ending in _ENDINGS and _AMBIGUOUS.get(ending, "") in name.lower():
            return _ENDINGS[ending]
    return None
