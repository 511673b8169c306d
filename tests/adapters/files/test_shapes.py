"""Tables that do not have a whole reading in each row, or one time for all of a row."""

import json
import unicodedata

import pytest

A = [21.5, 21.7, 21.4, 21.9, 21.6, 21.2, 21.8, 21.3]
B = [63.2, 62.8, 63.9, 63.1, 62.5, 63.6, 62.9, 63.4]
TIMES = [f"2025-03-14T13:0{k}:00" for k in range(8)]


def rows(template):
    return "".join(template.format(k=k, t=TIMES[k], a=A[k], b=B[k]) + "\n" for k in range(8))


@pytest.mark.parametrize("name", ["sensor", "Hive"])
def test_a_key_that_is_blank_where_it_repeats(read, name):
    found = read(f"{name},time,x\nhall" + rows(",{t},{a}") + "shed" + rows(",{t},{b}"))
    assert found.values == {"hall/x": A, "shed/x": B}


def test_a_key_is_carried_from_one_block_to_the_next(read):
    body = "".join(f",{k},{k % 7}.5\n" for k in range(30_000))
    found = read(f"sensor,time,x\nhall{body}shed{body}")
    assert {name: len(values) for name, values in found.values.items()} == {"hall/x": 30_000, "shed/x": 30_000}


def test_a_date_that_is_blank_where_it_repeats(read):
    found = read("Date,Time,x\n2025-03-14" + rows(",13:0{k},{a}") + "2025-03-15" + rows(",13:0{k},{b}"))
    assert (found.values, found.time[7:9]) == ({"x": A + B}, [TIMES[7], "2025-03-15T13:00:00"])


def test_a_serial_number_on_the_first_row_names_them_all(read):
    assert read("Time,x,Serial Number\n" + rows("{t},{a}").replace("\n", ",0012\n", 1)).values == {"0012/x": A}


def test_a_history_that_names_each_entity_once(read):
    lists = [[{"state": str(x), "last_changed": t} for t, x in zip(TIMES, xs, strict=True)] for xs in (A, B)]
    for name, states in zip("ab", lists, strict=True):
        states[0] |= {"entity_id": name, "attributes": {"unit_of_measurement": "C", "friendly_name": name.upper()}}
    assert read(json.dumps(lists)).values == {"a/state": A, "b/state": B}


def test_a_key_that_is_blank_for_one_of_the_sensors_is_not_filled(read):
    assert read("sensor,time,x\n" + rows("a,{t},{a}\n,{t},{b}")).values == {"a/x": A, "x": B}


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        ([f"{h:02}:00-{(h + 1) % 24:02}:00" for h in range(24)], "00:00", "01:00"),
        ([f"{(h + 1) // 2 % 24:02}:{(h + 1) % 2 * 30:02}" for h in range(48)], "00:30", "01:00"),
        ([f"{h % 12 or 12}:00 {'AP'[h // 12]}M" for h in range(24)], "00:00", "01:00"),
        ([f"H{h + 1:02}" for h in range(24)], "00:00", "01:00"),
        ([str(k) for k in range(96)], "00:00", "00:15"),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_day_in_each_row(read, names, first, second, direction):
    values = [k * 37 % 101 / 4 for k in range(3 * len(names))]
    days = [f"2025-03-1{4 + d},9.5," + ",".join(map(str, values[d * len(names) :][: len(names)])) for d in range(3)]
    found = read("\n".join(["Date,Total," + ",".join(names), *days[::direction]]))
    assert (found.values, found.time[:2]) == ({"value": values}, [f"2025-03-14T{t}:00" for t in (first, second)])
    assert found.time == sorted(set(found.time))


def test_a_year_in_each_row_unless_a_month_is_chosen(read):
    content = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n"
    content += "".join(f"{year}," + ",".join(map(str, A + B[:4])) + "\n" for year in (2023, 2024))
    found = read(content)
    assert (found.values, found.time[13]) == ({"value": (A + B[:4]) * 2}, "2024-02-01T00:00:00")
    assert read(content, columns=("Feb",)).values == {"Feb": [A[1]] * 2}


@pytest.mark.parametrize("header", ["Time (s),a,Time (s),b", "a time,a,b time,b", "t1,a,t2,b", "X [s],a,X [s],b"])
@pytest.mark.parametrize("short", [0, 1])
def test_a_time_column_for_each_signal(read, header, short):
    times = [[k / 2 for k in range(8)], [5 + k / 4 for k in range(8)]]
    series = [list(A), list(B)]
    times[short], series[short] = times[short][:6], series[short][:6]
    cells = [[*column, "", ""] for pair in zip(times, series, strict=True) for column in pair]
    found = read("\n".join([header, *(",".join(map(str, row)) for row in zip(*cells, strict=False))]))
    assert (found.values, found.times) == (dict(zip("ab", series, strict=True)), dict(zip("ab", times, strict=True)))


def test_the_time_of_a_maximum_is_not_the_time_of_the_next_signal(read):
    assert read("Time,a,Time of maximum,b\n" + rows("{t},{a},2025-03-13 0{k}:00,{b}")).times["b"] == TIMES


@pytest.mark.parametrize(
    ("top", "row", "times"),
    [
        ("1741957200.0\n4.0\n", "{a}", ["2025-03-14T13:00:00Z", "2025-03-14T13:00:00.250000Z"]),
        ("1741957200.0, 1741957200.0\n1.0, 1.0\n", "{a},{b}", ["2025-03-14T13:00:00Z", "2025-03-14T13:00:01Z"]),
        ("1741957200.0, IBI\n", "{k},{a}", ["2025-03-14T13:00:00Z", "2025-03-14T13:00:01Z"]),
        ("Sample rate: 2 kHz\na,b\n", "{a},{b}", [0, 0.0005]),
        ("Logging interval,5 min\na,b\n", "{a},{b}", [0, 300]),
        ("Sample rate: 2 kHz\ntime,a\n", "{k},{a}", [0, 1]),
    ],
)
def test_a_start_or_a_rate_above_the_rows(read, top, row, times):
    found = read(top + rows(row))
    assert (next(iter(found.values.values())), found.time[:2]) == (A, times)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "2025,3,14,13,{k},0,{a}"),
        ("", "14 3 2025 13 {k} {a}"),
        ("", "2025/3/14 (Friday) 13:{k}:0,{a}"),
        ("time,x\n", "13:0{k}:00 14/03/2025,{a}"),
        ("date,time,x\n", "2025-03-14,13:0{k}-14:0{k},{a}"),
        ("Year\tMonth\tDay\tHour\tMinute\tProbes\n", "2025\t3\t14\t13\t{k}\t{a}\t{b}\t{b}"),
    ],
)
def test_a_time_in_parts_is_no_signal(read, header, row):
    found = read(header + rows(row))
    assert (next(iter(found.values.values())), found.time) == (A, TIMES)


def test_remarks_under_a_short_table_do_not_hide_its_time_of_day(read):
    found = read("Date;Time;x\n" + rows("14.03.2025;13:0{k};{a}") + "Exported;;\nby an app;;\nVersion 3;;\n")
    assert (found.values, found.time) == ({"x": A}, TIMES)


def test_times_that_cannot_be_read_are_pointed_out(read):
    assert "time holds times like 'day 1 at 9:0:0' that cannot" in read("time,x\n" + rows("day 1 at 9:{k}:0,{a}")).log


def test_a_blank_first_column_moves_no_name(read):
    top = "Channels\t2\t\t\nSamples\t8\t8\t\nStart\t0\t0\t\nStep\t1\t1\t\nEnd\t\t\t\nIndex\ta\tb\tRemark\n"
    assert read(top + rows("\t{a}\t{b}")).values == {"a": A, "b": B}


def test_devices_that_are_asked_in_turn(read):
    assert read("time,index,x\n" + rows("{t}.210,0,{a}\n{t}.213,1,{b}")).values == {"0/x": A, "1/x": B}
    assert "x repeats every 2 rows" in read("time,x\n" + rows("{t}.210,{a}\n{t}.213,{b}")).log


def test_an_hour_that_goes_round_is_no_key(read):
    content = "time,hour,x\n" + "".join(f"{3600 * k},{k % 24},{abs(k % 24 - 12)}.5\n" for k in range(240))
    assert len(read(content).values["x"]) == 240


@pytest.mark.parametrize("form", ["0x{:04X}", "0x{:x}", "{:04X}"])
def test_hexadecimal_readings_but_not_flags(read, form):
    values = [490, 507, 514, 523, 476, 515, 495, 512]
    content = "time,adc,status\n" + "".join(f"{k},{form.format(x)},0x0{k}\n" for k, x in enumerate(values))
    assert read(content).values == {"adc": values}


def test_a_key_is_the_same_however_its_accent_is_written(read):
    composed, decomposed = (unicodedata.normalize(form, "K\u00fcche") for form in ("NFC", "NFD"))
    assert read(f"room,x\n{decomposed},1.5\n{composed},2.5\n").values == {f"{composed}/x": [1.5, 2.5]}
    assert list(read("room,x\n" + f"{decomposed},1.5\n" * 30_000 + f"{composed},2.5\n").values) == [f"{decomposed}/x"]


def test_numbered_channels_of_timed_rows_are_not_hours(read):
    content = "date,time," + ",".join(map(str, range(1, 25))) + "\n" + rows("2025-03-14,13:0{k}" + ",{a}" * 24)
    assert read(content).values == {str(channel): A for channel in range(1, 25)}


def test_a_count_within_each_second_is_no_key(read):
    values = [(k * k * 7 + k // 3) % 11 + 0.5 for k in range(100)]
    content = "time,index,x\n" + "".join(f"{1741957200 + k // 10},{k % 10},{x}\n" for k, x in enumerate(values))
    assert read(content).values == {"x": values}


def test_a_second_clock_is_not_the_time_of_the_next_signal(read):
    found = read("time,a,time_ms,b\n" + rows("174195720{k},{a},{k}00,{b}"))
    assert found.times["b"] == found.times["a"]


def test_cores_that_read_alike_are_told_apart_by_their_name(read):
    found = read("time,CPU,x\n" + rows("{t},all,{a}\n{t},0,{a}\n{t},1,{a}"))
    assert found.values == {"all/x": A, "0/x": A, "1/x": A}
