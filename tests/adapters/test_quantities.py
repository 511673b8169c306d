import pytest

from ktstream import KalmanTakens
from ktstream.adapters.quantities import implied_by
from ktstream.adapters.settings import filter_options

WRAPS, COUNTS, BURSTS = {"period": 360}, {"counter": True}, {"bursts": True}


@pytest.mark.parametrize(
    ("described", "expected"),
    [
        *(
            ((name,), WRAPS)
            for name in ("radio/wind_dir_deg", "Wind Direction (°)", "roof/wind/direction", "winddir", "WDIR")
        ),
        (("sensor.roof_wind_bearing/state", "°"), WRAPS),
        (("roof/x", "°", "wind_direction"), WRAPS),
        (("roof/x", None, None, "measurement_angle"), WRAPS),
        (("meter/x", "kWh", "energy", "total_increasing"), COUNTS),
        (("tele/plug/SENSOR/ENERGY/Total", "kWh"), COUNTS),
        (("total_energy_kWh",), COUNTS),
        (("plug/x", "W"), BURSTS),
        (("plug/x", None, "power", "measurement"), BURSTS),
        *(((name,), BURSTS) for name in ("zigbee2mqtt/plug/power", "Power (kW)", "shelly/switch:0/apower")),
        *(
            ((name,), {})
            for name in ("wind_dir_std", "wind_speed", "tilt_deg", "energy_kWh", "net_energy_total", "power_factor")
        ),
        (("radio/tx_power",), {}),
        (("power/temperature",), {}),
        (("wind_direction", "rad"), {}),
        (("radio/power", "dBm"), {}),
        (("energy_total", "kWh", "energy", "total"), {}),
        (("energy_total", None, None, "measurement"), {}),
        (("",), {}),
    ],
    ids=str,
)
def test_what_a_class_a_unit_or_a_name_implies(described, expected):
    assert implied_by(*described).options == expected
    KalmanTakens(**expected)


def test_what_is_implied_is_explained_unless_the_user_has_chosen():
    implied = implied_by("wind_dir")
    assert implied.explain("wind_dir", {}).startswith("wind_dir gets period = 360: by its name it is a direction")
    assert implied.under({"period": 16}) == {"period": 16}
    assert implied.explain("wind_dir", {"period": 16}) is None
    assert KalmanTakens(**implied.under(filter_options({"period": 0}))).options["period"] is None
