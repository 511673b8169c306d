"""Public files as their owners' tools saved them."""

import pytest

# The file, its number of streams, and of one stream: its name, number of readings, and oldest value and time.
FILES = [
    ("AirQualityUCI.csv", 13, "CO(GT)", 3593, 2.6, "2004-03-10T18:00:00"),
    ("campbell_toa5.txt", 30, "Pressure_L", 1008, 1018, "2022-05-16T12:30:00"),
    ("grafana_series_as_rows.csv", 4, "Probe-1/Value", 1501, None, "2020-05-04T13:29:37Z"),
    ("homeassistant_generator.csv", 4, "sensor.generator_fuel_consumed/state", 186, 16.2, "2024-12-31T22:00:00Z"),
    (
        "influx_annotated_long.csv",
        *(3, "light_tracking/ESP32_1/balcony/5000/sensors_mean", 361, 62.06352254460584, "2024-11-01T19:18:47.683000Z"),
    ),
    ("influx_biogas.lp", 7, "Gasanalyse/Fermenter H2", 1, 33, "2022-01-16T21:00:00Z"),
    ("mqtt_ruuvi.log", 29, "ruuvi/02:00:00:00:00:01/status/humidity", 6, 24.5, "2022-03-17T22:36:41.290000Z"),
    ("ndbc_46097_realtime.txt", 9, "PRES", 3189, 1020.7, "2019-03-11T03:20:00"),
    ("p1monitor_watermeter.xlsx", 9, "12/PULS_PER_TIMEUNIT", 125, 86, "2024-01-21T09:00:00"),
    ("phyphox_magnetometer.csv", 4, "Magnetic Field x (\u00b5T)", 4138, 0.9599999785, 0),
    ("pvdaq_ac_power.parquet", 1, "ac_power_2", 95232, 0, "2011-04-15T07:00:00Z"),
    ("rtl_433.json", 7, "Acurite-606TX/132/temperature_C", 20, 12.7, "2023-07-30T07:39:05.145997"),
    ("scope_rigol_ds1054z.csv", 4, "CH1", 1200, 3.28, -3e-07),
    ("scope_tektronix_TEK0000.CSV", 1, "column5", 2500, -0.0092, -0.0021),
    ("serial_headerless_imu.txt", 9, "column2", 2479, -0.004882813, 208.122533),
    ("serial_labelled_currents.txt", 4, "Current1", 2094, -4.42, "2024-11-19T16:51:09"),
    ("thingspeak_feeds.csv", 4, "field1", 2132, 1060, "2023-05-02T07:21:52Z"),
]


@pytest.mark.parametrize(("file", "streams", "stream", "count", "value", "time"), FILES, ids=[f[0] for f in FILES])
def test_each_reads_with_no_options(read, shared, file, streams, stream, count, value, time):
    found = read(shared / "wild" / file)
    assert (len(found.values), len(found.values[stream])) == (streams, count)
    assert (found.values[stream][0], found.times[stream][0]) == (value, time)


def test_tracks_sorted_by_place_are_put_in_order_of_time(read, shared):
    found = read(shared / "wild" / "influx_bird_migration.line")
    assert len(found.values) == 8
    assert len(found.times["migration/91752A/lat"]) == 1461
    assert all(times == sorted(times) for times in found.times.values())
