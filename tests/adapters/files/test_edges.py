"""The edges between preamble, header and data, and series that lie across a table or deep in JSON."""

import json
from datetime import date

import pytest

from ktstream.adapters.files.lines.text import tidied

VALUES = [20.5 + k * 7 % 5 for k in range(12)]
OTHERS = [value + 30 for value in VALUES]
TIMES = [f"2026-01-05T10:{k:02}:00Z" for k in range(12)]


def rows(form):
    return "".join(form.format(k=k + 1, t=TIMES[k], a=VALUES[k], b=OTHERS[k]) + "\n" for k in range(12))


def across(*cells):
    return ",".join(map(str, cells)) + "\n"


def test_a_setting_is_neither_a_reading_nor_a_header(read):
    found = read("Radon log of cellar\nUnit:\tBq/m3\nTime step:\t1hour\nData No:\t12\n" + rows("{k})\t{a}"))
    assert (found.values, found.time[:2]) == ({"column2": VALUES}, [0, 3600])


def test_above_numbered_rows_a_setting_needs_no_colon(read):
    assert read("Logger,Gas\nInterval,10\nSamples,12\n" + rows("P{k},{a}")).values == {"column2": VALUES}


def test_a_board_s_boot_messages_are_no_header(read):
    boot = "rst:0x1 (POWERON_RESET),boot:0x13\nmode:DIO, clock div:1\nload:0x3fff0018,len:4\n"
    assert read(boot + rows("{a},{b}")).values == {"column1": VALUES, "column2": OTHERS}


def test_names_of_settings_over_their_values_are_no_header(read):
    above = across("Source", *"abcdefghi") + across("Sky", *range(9))
    assert read(above + "time,x,,,,,,,,\n" + rows("{t},{a},,,,,,,,")).values == {"x": VALUES}


@pytest.mark.parametrize(
    "greeting", ["Sensor ready", "Initializing sensor", "Hello, world", "Card found.", "Running this"]
)
def test_start_up_text_is_no_header(read, greeting):
    body = rows("{a}, {b}" if "," in greeting else "{a} {b}")
    assert read(f"{greeting}\n{body}").values == {"column1": VALUES, "column2": OTHERS}


@pytest.mark.parametrize("header", ["level,done", "Level,Ready", "vs,is", "Depth of the well,Pump is ready", "Time:,x"])
def test_names_that_resemble_it_are_a_header(read, header):
    assert header.split(",")[1] in read(f"{header}\n" + rows("{k}.5,{b}")).values


def test_labelled_lines_under_a_sentence_are_no_table(read):
    assert read("It says this\n" + rows("X tilt : {a} g\nY tilt : {b} g\nX tilt : {a} g")).values["Y tilt"] == OTHERS


@pytest.mark.parametrize(
    ("header", "form"),
    [
        (",Hall,Shed\ntime,Temp,Temp\n", "{t},{a},{b}"),
        ("\tHall\t\tShed\t\ntime\tTemp\tRH\tTemp\tRH\n", "{t}\t{a}\t1\t{b}\t2"),
        (f"{'':22}Hall  Shed\n{'time':22}Temp  Temp\n{'-' * 32}\n", "{t}  {a}  {b}"),
    ],
)
def test_names_on_two_lines(read, header, form):
    found = read(header + rows(form)).values
    assert (found["Hall Temp"], found["Shed Temp"]) == (VALUES, OTHERS)


@pytest.mark.parametrize("header", ["time,Temp,Temp\ns,C,F\n", "Site,Hall,\ntime,Temp,Temp\n"])
def test_units_and_titles_are_no_part_of_the_names(read, header):
    assert list(read(header + rows("{t},{a},{b}")).values) == ["Temp", "Temp_2"]


@pytest.mark.parametrize("line", [1, 5])
def test_zeros_in_place_of_a_line_end_lose_no_row(read, line):
    lines = ("time,x\n" + rows("{t},{a}")).split("\n")
    assert read("\n".join(lines[:line]) + "\0" * 500 + "\n".join(lines[line:])).values == {"x": VALUES}


def test_zeros_mean_the_same_wherever_a_chunk_ends():
    text = "1,a_,2\n_3\0,4_5,6_\n".replace("_", "\0" * 9)
    assert {"".join(tidied(iter([text[:k], text[k:]]))) for k in range(1, len(text))} == {"1,a,2\n3,4\n5,6\n"}


@pytest.mark.parametrize("unset", ["-", "0000-00-00 00:00:00"])
def test_of_two_clocks_the_complete_one_is_taken(read, unset):
    text = rows("{t},{t},{a}").replace(f"{TIMES[0]},", f"{unset},", 1)
    assert read("GPS time,Device time,x\n" + text).time == TIMES


@pytest.mark.parametrize("cells", ["dose,,2.5", "dose,,2.5,", '"dose","","2.5"'])
def test_events_keep_to_their_kinds_and_need_no_empty_last_cells(read, cells):
    events = f"2026-01-05T10:20:00Z,{cells}\n2026-01-05T10:21:00Z,check,99,,,A\n"
    found = read("time,Event Type,level,dose,age,unit\n" + rows("{t},sensor,{a},,{b},A") + events)
    assert (found.values["sensor/level"], found.values["check/level"]) == (VALUES, [99])
    assert (found.values["dose/dose"], found.skipped) == ([2.5], 0)


@pytest.mark.parametrize("torn", ["2026-01-05T10:20:00Z,2\n", "20:00Z,21.5,\n", "2026-01-05T10:20:00Z,,5"])
def test_a_row_that_was_cut_is_still_torn(read, torn):
    found = read("time,a,b,c\n" + rows("{t},{a},{b},1.5") + torn)
    assert (found.values["a"], found.skipped) == (VALUES, 1)


def test_a_time_that_ends_each_record_belongs_to_the_readings_above_it(read):
    found = read(rows("Temp: {a}\nHum: {b}\n{t}") + "Temp: 1\n")
    assert (found.values, found.time) == ({"Temp": VALUES, "Hum": OTHERS}, TIMES)
    assert "after the last time: 1" in found.log


def test_numbers_that_are_joined_to_words(read):
    found = read(rows("{t} MEM {a}/68MB (free {k}x4MB) load 5% board@{b}C IN {a}mW/{b}mW"))
    assert found.values == {"MEM": VALUES, "board": OTHERS, "IN": VALUES, "IN_2": OTHERS, "free": list(range(1, 13))}


@pytest.mark.parametrize(
    ("times", "second"),
    [
        (TIMES, TIMES[1]),
        ([f"1/{day}/26" for day in range(5, 17)], "2026-01-06T00:00:00"),
        (range(1_767_607_200, 1_767_607_212), "2026-01-05T10:00:01Z"),
        ([f"{date(2026, month, 1):%b %Y}" for month in range(1, 13)], "2026-02-01T00:00:00"),
        (range(2001, 2013), "2002-01-01T00:00:00"),
        ([f"10:{k:02}" for k in range(12)], 36_060),
    ],
)
def test_times_across_the_header(read, times, second):
    body = across("sensor.a", "grid", "kWh", *VALUES) + across("", "total", "kWh", *OTHERS)
    found = read(across("entity_id", "type", "unit", *times) + body)
    assert (found.values, found.time[1]) == ({"sensor.a/grid": VALUES, "total": OTHERS}, second)


def test_a_sensor_s_row_may_end_with_its_last_reading(read):
    found = read(across("sensor", *TIMES) + across("a", *VALUES[:5]) + across("b", *OTHERS))
    assert found.values == {"a": VALUES[:5] + [None] * 7, "b": OTHERS}


def test_digits_inside_a_word_are_a_reading_before_a_unit(read):
    found = read(rows("I2S load {a} rtt{k}{k}ms"))
    assert found.values == {"I2S load": VALUES, "rtt": [int(f"{k}{k}") for k in range(1, 13)]}


def test_a_table_on_its_side(read):
    found = read(across("Time (ms)", *range(0, 120, 10)) + across("A1", *VALUES) + across("A2", *OTHERS))
    assert (found.values, found.time[1]) == ({"A1": VALUES, "A2": OTHERS}, 0.01)


def series(values):
    return [{"dateTime": time, "value": str(value)} for time, value in zip(TIMES, values, strict=False)]


def service(name, values):
    return {"variable": {"variableName": name}, "values": [{"value": series(values), "method": [{"id": 7}]}]}


@pytest.mark.parametrize("count", [3, 12])
@pytest.mark.parametrize(
    ("document", "names"),
    [
        (
            lambda a, b: {"notes": [{"value": "n"}] * 5, "all": [service("a", a), service("b", b), service("c", [])]},
            "ab",
        ),
        (lambda a, b: {"tags": ["x", "y"], "all": [{"id": 1, "data": series(a)}, {"id": 2, "data": series(b)}]}, "12"),
        (lambda a, b: [{"name": n, "updated": TIMES[0], "data": series(v)} for n, v in (("a", a), ("b", b))], "ab"),
        (
            lambda a, b: [{"name": n, "probes": [{"name": "t", "log": series(v)}]} for n, v in (("p", a), ("q", b))],
            "pq",
        ),
    ],
    ids=range(4),
)
def test_nested_json_keeps_its_series_apart(read, document, names, count):
    found = read(json.dumps(document(VALUES[:count], OTHERS[:count])))
    assert list(found.values.values()) == [VALUES[:count], OTHERS[:count]]
    assert all(f"{name}/" in stream for name, stream in zip(names, found.values, strict=True))
    assert found.time == TIMES[:count]
