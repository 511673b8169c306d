"""Logs with several kinds of line, numbers among words, and times that carry over."""

import pytest

from ktstream.adapters.errors import AdapterError, UsageError
from ktstream.adapters.files.request import Limits

A = [21.5, 21.7, 21.4, 21.9, 21.6, 21.2, 21.8, 21.3]
B = [63.2, 62.8, 63.9, 63.1, 62.5, 63.6, 62.9, 63.4]
LOCAL = [f"2025-03-14T13:0{k}:00" for k in range(8)]
UTC = [f"{time}Z" for time in LOCAL]


def log(template):
    """Write a template once for each reading: `a` and `b` are the series, `k` the minute, `old` the last `a`."""
    fields = ({"a": a, "b": b, "k": k, "old": A[k - 1]} for k, (a, b) in enumerate(zip(A, B, strict=True)))
    return "".join(template.format(t=f"2025-03-14 13:0{f['k']}:00", **f) + "\n" for f in fields)


@pytest.mark.parametrize(
    ("template", "names"),
    [
        ("64 bytes from 192.0.2.1: icmp_seq={k} ttl=57 time={a} ms", ["time"]),
        ("Reply from 192.0.2.1: bytes=32 time={a}ms TTL=57", ["time"]),
        (
            "64 bytes from 192.0.2.1: time={a} ms\n64 bytes from 192.0.2.2: time={b} ms",
            ["192.0.2.1 time", "192.0.2.2 time"],
        ),
        ("Probe{a}\nFan on", ["Probe"]),
        ("%Cpu(s): {a} us, {b} sy, 0.0 ni", ["us", "sy"]),
        ("X{a} Y{b} Z0", ["X", "Y"]),
        ("T{a}H{b}", ["T", "H"]),
        ("ChipA1: Temp: {a} C up[9] s\nChipB2: Temp: {b} C (ok)", ["ChipA1 Temp", "ChipB2 Temp"]),
        ("-- BME280 --\nTemp = {a} *C\n-- SHT31 --\nTemp = {b} *C", ["BME280 Temp", "SHT31 Temp"]),
        ("Sensor 1\nTemp: {a}\nSensor 2\nTemp: {b}", ["Sensor 1 Temp", "Sensor 2 Temp"]),
        (
            "chip-isa-0\nCore 0: +{a}\u00b0C (high = +80.0\u00b0C)\nCore 1: +{b}\u00b0C (high = +80.0\u00b0C)",
            ["Core 0", "Core 1"],
        ),
        ("Got node 3 temp {a}C\nGot node 12 temp {b}C!", ["Got node 3 temp", "Got node 12 temp"]),
        ("72 01 4b 46 7f ff 0e 10 5{k} : crc=5{k} YES\n72 01 4b 46 7f ff 0e 10 57 t={a}", ["t"]),
    ],
)
def test_numbers_are_named_by_the_words_that_tell_them_apart(read, template, names):
    found = read(log(template))
    assert found.values == dict(zip(names, (A, B), strict=False))
    assert "Warning" not in found.log


def test_an_event_log_has_a_stream_for_each_item_and_none_for_former_values(read):
    events = [
        "{t} [INFO ] [ItemStateChangedEvent] - Item 'Power1' changed from {old} W to {a} W",
        "{t} [INFO ] [ItemCommandEvent     ] - Item 'Lamp{k}' received command ON",
        "{t} [INFO ] [ItemStateChangedEvent] - Item 'Power2' changed from NULL to {b}",
        "{t} [INFO ] [ItemStateChangedEvent] - Relay{k} changed from OFF to ON",
    ]
    rare = "2025-03-14 13:09:00 [INFO ] [ItemStateChangedEvent] - Item 'Rain' changed from 1 to 2\n"
    found = read(log("\n".join(events)) + rare)
    assert (found.values, found.time) == ({"Power1": A, "Power2": B, "Rain": [2]}, LOCAL)


def test_status_text_does_not_split_a_stream(read):
    lines = log("Heater OFF Probe{a}").splitlines()
    lines[3:6] = ["Opening the relay", *(line.replace("OFF", "ON") for line in lines[3:6]), "Closing the relay"]
    assert list(read("\n".join(lines)).values.values()) == [A]


@pytest.mark.parametrize(
    ("template", "name", "times"),
    [
        ("Fri Mar 14 13:0{k}:00 UTC 2025\ntemp={a}'C", "temp", UTC),
        ("Fri 14 Mar 13:0{k}:00 GMT 2025\n{a}", "value", UTC),
        ("Fr 14. M\u00e4r 14:0{k}:00 CET 2025\nx: {a}", "x", UTC),
        ("Fri 14 Mar 2025 01:0{k}:00 PM UTC temp={a}'C", "temp", UTC),
        ("Fri Mar 14 13:0{k}:00 2025 {a}", "value", LOCAL),
        ('--- {t} ---\n{{"x": {a}}}', "x", LOCAL),
        ("Fri Mar 14 13:00:00 UTC 2025\n 13:0{k}:00 up 2 days, 1:0{k}, 1 user, load: {a}", "load", UTC),
        ('[14 Mar 2025 13:0{k}:00] {{"x": {a}}}', "x", LOCAL),
        ("Date: 14/03/2025\nTime: 13:0{k}:00\nx: {a}", "x", LOCAL),
        ("2025/3/14 (Friday) 13:{k}:0\nx: {a}", "x", LOCAL),
    ],
)
def test_a_time_is_found_anywhere_and_holds_for_the_lines_below(read, template, name, times):
    found = read(log(template))
    assert (found.values, found.time) == ({name: A}, times)


def test_a_line_that_gave_its_time_is_not_counted_as_skipped(read):
    content = "".join(f"{1741957200 + 60 * k}\n{a}\n" for k, a in enumerate(A))
    found = read(content)
    assert (found.values, found.time, found.skipped) == ({"value": A}, UTC, 0)


def test_a_days_heading_dates_the_rows_below_it(read):
    rows = log("1{k}:00,{a}")
    found = read("".join(f"2025-03-{day}\n{rows}" for day in (14, 15, 17)))
    assert found.values == {"column2": A * 3}
    assert found.time[::8] == [f"2025-03-{day}T10:00:00" for day in (14, 15, 17)]


def test_the_time_of_a_sessions_start_is_not_that_of_its_readings(read):
    found = read("".join(f"== log 2025.03.14 1{k}:00:00 ==\n" + log("{a},{b}") * 5 for k in range(4)))
    assert (found.values["column1"], set(found.time)) == (A * 20, {None})


def test_tables_that_take_turns_keep_their_own_names(read):
    found = read(log("{t}\navg-cpu: %user %idle\n  {a} {b}\n\nDevice tps kB/s\nsda {b} {a}\nsdb {a} {b}\n"))
    assert found.values == {"%user": A, "%idle": B, "sda tps": B, "sda kB/s": A, "sdb tps": A, "sdb kB/s": B}
    assert found.time == LOCAL


def test_a_header_that_comes_again_is_mended_again_and_idle_time_is_no_key(read):
    block = "procs ---cpu--- -timestamp-\n us sy id UTC\n" + "".join(
        f" 3 1 {90 + k % 2} 2025-03-14 13:0{k}:00\n" for k in range(8)
    )
    assert read(block + block.replace(" 13:", " 14:")).values["id"] == [90, 91] * 8


def test_sar_with_its_banner_and_a_time_before_its_names(read):
    header = "\n01:00:00 PM  CPU  %user  %idle\n"
    rows = log("01:1{k}:00 PM  all  {a}  {b}")
    found = read(f"Linux 6.1 (box) \t03/14/2025 \t_x86_64_\t(4 CPU)\n{header}{rows}{header}Average:  all  1.0  2.0\n")
    assert (found.values, found.time[0]) == ({"%user": A, "%idle": B}, 47400)


def test_what_the_winner_leaves_out_is_shown_with_the_flag_that_reads_it(read):
    content = "".join(log("{a},{b},{a}") * 8 + f"Battery 3.{k} V\n" for k in (9, 7, 8, 5, 6))
    found = read(content)
    assert list(found.values) == ["column1", "column2", "column3"]
    assert "changing numbers are left out, as in line 65, 'Battery 3.9 V'; --reader log" in found.log
    assert read(content, reader="log").values["Battery"] == [3.9, 3.7, 3.8, 3.5, 3.6]


def test_a_table_above_the_one_that_is_read_is_pointed_out(read):
    content = "x,y\n" + log("{b},{a}") * 2 + "\np,q,r\n" + log("{a},{b},{a}") * 3
    assert "another table stands above line 20" in read(content).log
    assert read(content, reader="log").values == {"x": B * 2, "y": A * 2, "p": A * 3, "q": B * 3, "r": A * 3}


def test_a_reading_that_explains_as_much_keeps_its_place_and_its_names(read):
    assert read(log("{t} temp {a} hum {b}")).values == {"column4": A, "column6": B}
    assert read(log("{t} temp {a} hum {b}"), reader="log").values == {"temp": A, "hum": B}
    with pytest.raises(UsageError, match=r"no reader 'prose'.*table, log"):
        read(log("{a}"), reader="prose")


def test_a_log_that_names_too_many_streams_is_refused(read):
    with pytest.raises(AdapterError, match="--limit streams="):
        read(log("T{a}H{b}"), limits=Limits(streams=1), reader="log")


def sentence(body):
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return f"${body}*{checksum:02X}\n"


def test_nmea_goes_by_the_last_time_and_date_through_midnight(read):
    fixes = [("235958", "140325"), ("235959", "140325"), ("000000", "150325")]
    content = "".join(
        sentence(f"GPGGA,{time},1030.00,S,02015.00,E,1,08,1.1,{a},M,,M,,")
        + sentence(f"GPRMC,{time},A,1030.00,S,02015.00,E,{b},,{date},,,A")
        + sentence("GPGSV,1,1,01,03,03,111,00")
        + sentence(f"IIMWV,40,R,{a},N,A")
        + sentence(f"IIMWV,70,T,{b},N,A")
        + sentence(f"IIXDR,C,{a},C,AIR")
        for (time, date), a, b in zip(fixes, A, B, strict=False)
    )
    found = read(content + sentence("IIMWV,40,R,11,N,A").replace("11", "19"))
    for name, values in {
        "GPGGA/altitude": A,
        "GPRMC/spd_over_grnd": B,
        "IIMWV/R/wind_speed": A,
        "IIXDR/AIR": A,
    }.items():
        assert found.values[name] == values[:3]
        assert found.times[name] == ["2025-03-14T23:59:58Z", "2025-03-14T23:59:59Z", "2025-03-15T00:00:00Z"]
    assert (found.values["GPGGA/latitude"][0], found.values["GPGGA/longitude"][0]) == (-10.5, 20.25)
    assert "Warning" not in found.log


def test_a_comma_between_cells_is_no_decimal_mark(read):
    found = read(
        log("{t},12{k}/8{k},6{k}").replace("123/", "120/").replace("/82", "/88").replace("125", "121"), reader="log"
    )
    assert found.values["column2"] == [80, 81, 88, 83, 84, 85, 86, 87]


def test_a_topic_that_begins_with_an_address_is_no_time(read):
    assert read(log('00:11:22:33:44:55/t {{"x": {a}}}')).values == {"00:11:22:33:44:55/t/x": A}
