import pytest

from ktstream.adapters.errors import UsageError

LOCAL = ["2024-03-14T09:05:00", "2024-03-14T13:05:30"]
UTC = [f"{time}Z" for time in LOCAL]


def table(header, *times):
    return f"{header};x\n" + "".join(f"{time};{k % 3}.5\n" for k, time in enumerate(times))


@pytest.mark.parametrize(
    ("header", "first", "second", "expected"),
    [
        ("time", "2024-03-14 09:05:00", "2024-03-14T13:05:30", LOCAL),
        ("when", "2024-03-14T09:05Z", "2024-03-14T18:35:30+05:30", UTC),
        ("time", "2024-03-14 01:05:00-0800", "2024-03-14 14:05:30.000000000 +01", UTC),
        ("time", "2024-03-14 09:05:00 UTC", "2024-03-14 14:05:30 CET", UTC),
        ("time", "2024/3/14 9:05", "2024.03.14 13:05:30,000", LOCAL),
        ("time", "14/03/2024 09:05", "14/03/2024 13:05:30", LOCAL),
        ("time", "14.03.2024, 09:05:00", "14.03.2024, 13:05:30", LOCAL),
        ("time", "3/14/2024 9:05 AM", "3/14/2024 1:05:30\u202fPM", LOCAL),
        ("time", "03/14/24 09:05:00 a.m.", "03/14/24 01:05:30 p.m.", LOCAL),
        ("time", "14-Mar-2024 09:05", "14 March 2024 13:05:30", LOCAL),
        ("time", "Mar 14, 2024 9:05 AM", "March 14th, 2024 at 1:05:30 pm", LOCAL),
        ("time", "Thu Mar 14 09:05:00 2024", "Thu Mar 14 13:05:30 2024", LOCAL),
        ("time", "Thu, 14 Mar 2024 09:05:00 GMT", "Thu Mar 14 2024 14:05:30 GMT+0100 (Central European Time)", UTC),
        ("time", "20240314090500", "20240314130530", LOCAL),
        ("time", "20240314T090500Z", "20240314T130530Z", UTC),
        ("time", "[2024-03-14 09:05]", "[2024-03-14 13:05:30]", LOCAL),
        ("span", "14.03.2024 09:05 - 14.03.2024 13:05", "14.03.2024 13:05:30 - 14.03.2024 17:05:30", LOCAL),
        ("ts", "1710407100", "1710421530", UTC),
        ("time", "1710407100000", "1710421530000", UTC),
        ("timestamp", "1710407100000000", "1710421530000000", UTC),
        ("created_at", "1710407100000000000", "1710421530000000000", UTC),
        ("date", "45365.378472222", "45365.545486111", LOCAL),
        ("Date;Time", "14/03/2024;09.05.00", "14/03/2024;13.05.30", LOCAL),
        ("Time;Date", "9:05 AM;2024-03-14", "1:05:30 PM;2024-03-14", LOCAL),
        ("Date;Time", "20240314;09:05:00", "20240314;13:05:30", LOCAL),
        ("Date;Time", "2024-03-14 00:00:00;09:05:00", "2024-03-14 00:00:00;13:05:30", LOCAL),
        ("year;month;day;hour;minute;second", "2024;3;14;9;5;0", "2024;3;14;13;5;30", LOCAL),
        ("YY;MM;DD;hh", "24;03;14;09", "24;03;14;13", ["2024-03-14T09:00:00", "2024-03-14T13:00:00"]),
        ("Date;Hour", "2024-03-14;9", "2024-03-14;13", ["2024-03-14T09:00:00", "2024-03-14T13:00:00"]),
        ("Date;Time", "2024-03-14;0905", "2024-03-14;1305", ["2024-03-14T09:05:00", "2024-03-14T13:05:00"]),
        ("Date;Time", "20240314;90500", "20240314;130530", LOCAL),
        ("Date;Time", "45365;09:05:00", "45365;13:05:30", LOCAL),
        ("Date;Hour;Minute;Second", "2024-03-14;9;5;0", "2024-03-14;13;5;30", LOCAL),
        ("time", "3/14/2024 12:00 AM", "3/14/2024 12:00 PM", ["2024-03-14T00:00:00", "2024-03-14T12:00:00"]),
        ("time", "14.03.2024 23:00", "14.03.2024 24:00", ["2024-03-14T23:00:00", "2024-03-15T00:00:00"]),
        ("YYYYMMDD;HH", "20240314;9", "20240314;24", ["2024-03-14T09:00:00", "2024-03-15T00:00:00"]),
        ("Year;DOY;Hour", "2024;74;9", "2024;74;9.5", ["2024-03-14T09:00:00", "2024-03-14T09:30:00"]),
        ("year;jday;hhmm", "2024;74;905", "2024;74;1305", ["2024-03-14T09:05:00", "2024-03-14T13:05:00"]),
        ("year;month", "2023;12", "2024;1", ["2023-12-01T00:00:00", "2024-01-01T00:00:00"]),
        ("t", "0", "0,25", [0, 0.25]),
        ("millis", "1500", "1750", [1.5, 1.75]),
        ("Time (min)", "1", "2", [60, 120]),
        ("time_us", "1710407100", "1710408100", [1710.4071, 1710.4081]),
        ("time", "23:59:59.5", "00:00:00.5", [86399.5, 86400.5]),
        ("elapsed", "01:02.5", "01:03.0", [62.5, 63]),
        ("elapsed", "23:30:00", "25:00:00", [84600, 90000]),
    ],
)
def test_ways_to_write_a_time(read, header, first, second, expected):
    found = read(table(header, first, second))
    assert found.times == {"x": expected}
    assert "Warning" not in found.log


def test_summer_time_with_offsets_is_continuous(read):
    found = read(table("time", "2024-10-27T02:30:00+02:00", "2024-10-27T02:00:00+01:00", "2024-10-27T02:30:00+01:00"))
    assert found.time == ["2024-10-27T00:30:00Z", "2024-10-27T01:00:00Z", "2024-10-27T01:30:00Z"]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_hour_of_a_wall_clock_is_not_shuffled(read, direction):
    clock = ["01:20", "01:40", "02:00", "02:20", "02:40", "02:00", "02:20", "02:40", "03:00"]
    rows = [f"2024-10-27 {time},{k}.5\n" for k, time in enumerate(clock)]
    found = read("time,x\n" + "".join(rows[::direction]))
    assert found.values == {"x": [k + 0.5 for k in range(9)]}
    assert "steps back in time" in found.log


def test_shuffled_rows_are_sorted(read):
    found = read("time,x\n" + "".join(f"2024-03-14 10:{k * 7 % 20:02},{k * 7 % 20}.5\n" for k in range(20)))
    assert found.values == {"x": [k + 0.5 for k in range(20)]}


def test_a_device_that_restarts_is_not_sorted(read):
    found = read("millis,x\n" + "".join(f"{k % 20 * 100},{k}.5\n" for k in range(100)))
    assert found.values == {"x": [k + 0.5 for k in range(100)]}


def test_a_late_thirteenth_settles_the_order(read):
    found = read(table("time", *["01/02/2024 10:00"] * 30_000, "01/13/2024 10:00"))
    assert found.time[0] == "2024-01-02T10:00:00"
    assert "--date-order" not in found.log


@pytest.mark.parametrize(("second_day", "first"), [("02/02", "2024-02-01T23:00:00"), ("01/03", "2024-01-02T23:00:00")])
def test_running_on_through_midnight_settles_the_order(read, second_day, first):
    found = read(table("time", "01/02/2024 23:00", f"{second_day}/2024 00:00", f"{second_day}/2024 01:00"))
    assert found.time[0] == first
    assert "--date-order" not in found.log


@pytest.mark.parametrize(
    "times", [("01/02/2024 10:00", "01/02/2024 10:01"), ("01/02/2024", "01/03/2024", "01/04/2024")]
)
def test_an_order_that_cannot_be_settled_names_the_option(read, times):
    assert "--date-order" in read(table("time", *times)).log
    for order, start in (("mdy", "2024-01-02"), ("dmy", "2024-02-01")):
        found = read(table("time", *times), date_order=order)
        assert found.time[0].startswith(start)
        assert "Warning" not in found.log


def test_an_impossible_time_costs_no_reading_and_is_reported(read):
    found = read(table("time", "2024-02-28 10:00", "2024-02-30 10:00", "2024-03-01 10:00"))
    assert found.time == ["2024-02-28T10:00:00", None, "2024-03-01T10:00:00"]
    assert "no readable time, filtered as untimed: 1 (first at line 3, '2024-02-30 10:00')" in found.log


def test_decoy_times_are_neither_the_time_nor_signals(read):
    rows = (f"2024-01-01 00:00,{1710407100 + k},2024-03-14 09:05:0{k},{100 * k},{k % 2}.5\n" for k in range(8))
    found = read("exported,epoch,measured,uptime,response_time\n" + "".join(rows))
    assert list(found.values) == ["response_time"]
    assert found.time[1].startswith("2024-03-14T09:05:01")


def test_a_temperature_called_t_is_a_signal(read):
    assert list(read("T,RH\n" + "".join(f"{20 + k**0.5:.2f},{50 - k % 3}\n" for k in range(30))).values) == ["T", "RH"]


@pytest.mark.parametrize(("start", "step", "unit"), [(1500, 100, 1e3), (1500, 1001, 1e3), (900_000_000, 12_660, 1e6)])
def test_an_unnamed_board_clock(read, start, step, unit):
    ticks = [start + k * step + k * k % 7 for k in range(30)]
    content = "".join(f"{tick},{k % 3}.5\n" for k, tick in enumerate(ticks))
    found = read(content)
    assert found.times == {"column2": [tick / unit for tick in ticks]}
    assert "--time-unit" in found.log
    assert read(content, time_unit="ns").time == [tick / 1e9 for tick in ticks]


def test_the_time_can_be_chosen_or_switched_off(read):
    content = "time,tick,note,x\n0.5,10,a,4\n1.5,20,b,2\n"
    assert read(content, time=("TICK",)).times == {"x": [10, 20]}
    assert read(content, time=("none",)).times["x"] == [None, None]
    with pytest.raises(UsageError, match="not a time"):
        read(content, time=("note",))


def test_a_row_of_units_gives_the_unit_of_time(read):
    assert read("Time,Channel A\n(ms),(V)\n\n0,1.5\n2,2.5\n").time == [0, 0.002]


def test_an_even_axis_under_a_list_of_settings(read):
    top = "X_Dimension\tTime\tTime\t\nDelta_X\t0.25\t0.25\t\nX_Value\ta\tb\tComment\n"
    found = read(top + "".join(f"{k / 4}\t{k % 3}\t2\n" for k in range(8)))
    assert found.times == {name: [k / 4 for k in range(8)] for name in "ab"}
