import json
import zipfile
from datetime import UTC, date, datetime, time, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ktstream.adapters.errors import AdapterError, UsageError
from ktstream.adapters.files.request import Limits

SECONDS = [1710407100, 1710407160, 1710407220]
TIMES = ["2024-03-14T09:05:00Z", "2024-03-14T09:06:00Z", "2024-03-14T09:07:00Z"]
X = [21.5, 21.25, 22.0]
RECORDS = [{"time": t, "x": x} for t, x in zip(TIMES, X, strict=True)]


def lines(template):
    return "".join(
        template.replace("T!", t).replace("S!", str(s)).replace("X!", str(x)) + "\n"
        for t, s, x in zip(TIMES, SECONDS, X, strict=True)
    )


TIMED = {
    "json lines": (lines('{"time": "T!", "seq": S!, "ok": true, "x": X!}'), "x"),
    "json lines, nested": (lines('{"meta": {"ts": S!000}, "env": {"x": "X!"}}'), "env/x"),
    "json lines, keyed": (lines('{"ts": S!, "sensor": "a", "value": X!}'), "a/value"),
    "json lines of arrays": (lines("[S!, X!]"), "column2"),
    "json lines, torn": ("5}\n" + lines('{"time": "T!", "x": X!,}') + '{"time": "20', "x"),
    "python dicts": (lines("{'time': 'T!', 'x': X!}"), "x"),
    "array": (json.dumps(RECORDS), "x"),
    "indented array": (json.dumps(RECORDS, indent=2), "x"),
    "array pasted from a page": (f"```json\n{json.dumps(RECORDS, indent=2)}\n```\n", "x"),
    "array under a remark": (f"// a remark\n{json.dumps(RECORDS, indent=2)}", "x"),
    "array, a record a line": ("[\n" + lines('{"time": "T!", "x": X!},') + "]\n", "x"),
    "array cut short": (json.dumps([*RECORDS, RECORDS[0]])[:-12], "x"),
    "indented objects": ("\n".join(json.dumps(record, indent=2) for record in RECORDS), "x"),
    "rows in an object": (json.dumps({"channel": {"id": 9, "lat": 1.5}, "feeds": RECORDS}), "x"),
    "columns in an object": (json.dumps({"lat": 1.5, "hourly": {"time": TIMES, "x": X}}, indent=1), "x"),
    "columns by row label": (json.dumps({"time": dict(enumerate(TIMES)), "x": dict(enumerate(X))}), "x"),
    "columns by time": (json.dumps({"x": dict(zip(SECONDS, X, strict=True))}), "x"),
    "split frame": (json.dumps({"columns": ["time", "x"], "data": list(zip(TIMES, X, strict=True))}), "x"),
    "pairs": (json.dumps(list(zip(SECONDS, X, strict=True))), "column2"),
    "senml": (
        json.dumps([{"bn": "d-", "bt": SECONDS[0]}, *({"n": "x", "t": 60 * k, "v": x} for k, x in enumerate(X))]),
        "d-x",
    ),
    "line protocol": ("# a remark\n" + lines('air,room=a\\ b,floor=2 x=X!,note="a b" S!000000000'), "air/2/a b/x"),
    "line protocol in seconds": (lines("air x=X! S!"), "air/x"),
    "mosquitto_sub": (lines('tele/a/SENSOR {"Time": "T!", "BME": {"x": X!}}'), "tele/a/SENSOR/BME/x"),
    "mosquitto_sub with times": (lines("T! home/living room/x X!"), "home/living room/x"),
    "mosquitto_sub with epochs": (lines("S!.000000000 a/x X!"), "a/x"),
    "mosquitto_sub as json": (lines('{"tst": "T!", "topic": "a/b", "qos": 0, "payload": "{\\"x\\": X!}"}'), "a/b/x"),
    "commands": (lines("T! cmnd/a/x X!"), "cmnd/a/x"),
    "commands as json": (lines('T! z/a/set {"x": X!, "id": 3}'), "z/a/set/x"),
    "log with tabs": (lines('T!\ta/b\t{"x": X!}\t'), "a/b/x"),
    "log in brackets": (lines("[T!] x: X!"), "x"),
    "log of json": (lines('T! {"x": X!}'), "x"),
    "log of bare numbers": (lines("T! - X!"), "value"),
    "table of topics": ("time topic value\n" + lines("T! a/b X!"), "a/b/value"),
    "table of payloads": ("time,topic,payload\n" + lines('T!,a/b,"{""x"": X!}"'), "a/b/x"),
    "topics with no header": (lines("T!;a1/b;X!"), "a1/b/column3"),
    "graphite": (lines("hall.temp X! S!"), "hall.temp/column2"),
    "log with levels": (lines("T! - INFO - x=X!"), "x"),
    "syslog": (lines("T! pi probe[312]: x=X!"), "x"),
    "log in words": (lines("T! Topic: a/b Message: X!"), "a/b"),
    "zigbee2mqtt log": (lines("info  T!: MQTT publish: topic 'z/a', payload '{\"x\":X!}'"), "z/a/x"),
    "esphome log": (lines("[T!][D][sensor:094]: 'x': Sending state X! C with 1 decimals of accuracy"), "x"),
    "rrdtool": ("  x\n\n" + lines("S!: X!"), "x"),
    "influx csv": (
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n"
        ",result,table,_start,_time,_value,_field,_measurement,floor\n"
        + lines(",,0,2024-01-01T00:00:00Z,T!,X!,x,air,2"),
        "air/2/x",
    ),
}


@pytest.mark.parametrize("name", TIMED)
def test_formats_with_times(read, name):
    content, stream = TIMED[name]
    found = read(content)
    assert (found.values, found.time) == ({stream: X}, TIMES)


@pytest.mark.parametrize(
    ("template", "names"),
    [
        ("Temp: X! Hum: 40", ("Temp", "Hum")),
        ("Temp:X!,Hum:40", ("Temp", "Hum")),
        ("t1=X! h=40", ("t1", "h")),
        ("Air temp = X! *C\tRel hum = 40 %", ("Air temp", "Rel hum")),
        ("Temperature: X!\u00b0C Humidity: 40%", ("Temperature", "Humidity")),
        ("Front left: X! Back left: 40", ("Front left", "Back left")),
        ("ax: X! m/s^2 | ay: 40 m/s^2 | state: ok", ("ax", "ay")),
        ("Accel: X: X!, Y: 40", ("Accel X", "Accel Y")),
        ("Rotation X: X!, Y: 40 rad/s", ("Rotation X", "Rotation Y")),
        ("b'a:X! b:40\\r\\n'", ("a", "b")),
        ("accel: X!, 40", ("accel", "accel_2")),
        ("Temp: X!\u00b0C 40\u00b0F", ("Temp", "Temp_2")),
        ("(X!, 40)", ("column1", "column2")),
        ("[X! 40. ]", ("column1", "column2")),
        (">a:X!\n>b:40", ("a", "b")),
        ("a/x X!\na/y 40\na/status online", ("a/x", "a/y")),
    ],
)
def test_labelled_numbers(read, template, names):
    assert read("Sensor found!\n" + lines(template)).values == {names[0]: X, names[1]: [40] * 3}


@pytest.mark.parametrize(
    ("rest", "names"), [(("", "a:X! b:40"), "ab"), (("a,b", "X!,40"), "ab"), (("", "X!\t40"), ("column1", "column2"))]
)
def test_the_serial_monitors_prefix(read, rest, names):
    body = [rest[0], *lines(rest[1]).splitlines()]
    found = read("".join(f"12:00:0{k}.250 -> {line}\n" for k, line in enumerate(body)))
    assert found.values == {names[0]: X, names[1]: [40] * 3}
    assert found.time == [43201.25, 43202.25, 43203.25]


def test_status_text_and_torn_labels_are_skipped_unless_chosen(read):
    content = "Gain: 4\n" + "Current: 1.5\n" * 50 + "urrent: 9\nrestarting\n"
    found = read(content)
    assert (found.values, found.skipped) == ({"Current": [1.5] * 50}, 3)
    assert read(content, columns=("gain",)).values == {"Gain": [4]}


def test_a_field_that_is_absent_is_no_reading_but_null_is_a_missing_one(read):
    assert read('{"a": 1.5, "b": 2}\n{"a": null}\n{"a": NaN, "b": 5}\n').values == {"a": [1.5, None, None], "b": [2, 5]}


def test_a_long_array_on_one_line_is_no_long_line(read):
    values = [k % 97 / 4 for k in range(200_000)]
    assert read(json.dumps(values)).values == {"value": values}


def test_a_tag_that_changes_as_a_series_goes_on_is_no_key(read):
    content = "".join(f"gps,bird={b},cell=c{k} lat={k % 5}.5 {SECONDS[0] + k}\n" for k in range(30) for b in "ab")
    assert list(read(content).values) == ["gps/a/lat", "gps/b/lat"]


def test_a_radio_log_is_keyed_by_device_without_radio_figures(read):
    template = (
        '{"time": "T!", "model": "M", "id": %d, "battery_ok": 1, "temperature_C": X!, "rssi": -2.5, "mic": "CRC"}'
    )
    assert read(lines(template % 7) + lines(template % 8)).values == {"M/7/temperature_C": X, "M/8/temperature_C": X}


def test_influx_tables_with_different_tags(read):
    top = "#datatype,string,long,dateTime:RFC3339,double,string,string%s\n"
    top += ",result,table,_time,_value,_field,_measurement%s\n"
    second = top % (",string", ",room") + "".join(lines(f",,1,T!,X!,y,air,{room}") for room in "ab")
    found = read(top % ("", "") + lines(",,0,T!,X!,x,air") * 3 + "\n" + second)
    assert sorted(found.values) == ["air/a/y", "air/b/y", "air/x"]


@pytest.mark.parametrize(
    ("template", "times"),
    [
        ("I (%d00) x: 1.5", [0.1, 0.2, 0.3]),
        ("Feb  1 00:00:0%d pi probe[7]: x=1.5", [31 * 86_400 + k for k in (1, 2, 3)]),
    ],
)
def test_logs_that_have_no_full_date(read, template, times):
    assert read("".join(template % k + "\n" for k in (1, 2, 3))).times == {"x": times}


@pytest.mark.parametrize(("names", "column"), [({}, "column2"), ({"columns": ["time", "x"]}, "x")])
def test_series_as_a_database_answers_with_them(read, names, column):
    series = [{"tags": {"room": r}, **names, "values": [[SECONDS[0] + k, k % 3] for k in range(9)]} for r in "ab"]
    found = read(json.dumps({"results": [{"statement_id": 0, "series": series}]}))
    assert found.values == {f"a/{column}": [0, 1, 2] * 3, f"b/{column}": [0, 1, 2] * 3}
    assert found.time[0] == TIMES[0]


def test_a_scope_that_counts_samples(read):
    found = read("X,CH1,Start,Increment,\nSequence,Volt,-1.0e-03,5.0e-04\n0,1.5,\n1,2.5,\n2,0.5,\n")
    assert (found.values, found.time) == ({"CH1": [1.5, 2.5, 0.5]}, [-0.001, -0.0005, 0])


def test_a_scope_with_settings_beside_its_samples(read):
    found = read("Record Length,3.0e+00,,-0.1,1.5,\nSample Interval,1.0e-01,,0.0,2.5,\nSource,CH1,,0.1,0.5,\n")
    assert (found.values, found.time) == ({"column5": [1.5, 2.5, 0.5]}, [-0.1, 0, 0.1])


@pytest.mark.parametrize("depth", [33, 5000])
@pytest.mark.parametrize("others", ["", '{"a": 1}\n'])
def test_json_beyond_the_depth_limit_is_refused(read, depth, others):
    with pytest.raises(AdapterError, match="--limit depth="):
        read(others + '{"a":' * depth + "1" + "}" * depth + "\n")


def test_the_depth_limit_can_be_raised(read):
    assert list(read('{"a":' * 40 + "1" + "}" * 40, limits=Limits(depth=40)).values.values()) == [[1]]


def test_broken_json_names_its_line(read):
    with pytest.raises(AdapterError, match=r"line 3 .* not valid JSON"):
        read('[\n{"x": 1},\n{"x" 2},\n{"x": 3}\n]')


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "About"
    book.active.append(["Version", 2])
    for title, scale in (("Monday", 1), ("Tuesday", 2)):
        sheet = book.create_sheet(title)
        for row in (["Pump test"], [], ["Date", "Time", "x"]):
            sheet.append(row)
        for k, x in enumerate(X):
            sheet.append([date(2024, 3, 14), time(9, 5 + k), x * scale])
    book.save(path := tmp_path / "book.xlsx")
    return path


def test_a_workbook(read, workbook):
    found = read(workbook)
    assert (found.values, found.time) == ({"x": X}, [t.rstrip("Z") for t in TIMES])
    assert "--sheet chooses another: About, Tuesday" in found.log
    assert read(workbook, sheet="tuesday").values == {"x": [2 * x for x in X]}
    with pytest.raises(UsageError, match="About, Monday, Tuesday"):
        read(workbook, sheet="Friday")


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(read, workbook):
    with zipfile.ZipFile(workbook, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2_000_000)
    with pytest.raises(AdapterError, match="--limit xlsx="):
        read(workbook, limits=Limits(xlsx=1_000_000))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (pa.array([datetime.fromtimestamp(s, UTC) for s in SECONDS], pa.timestamp("ns", "-07:00")), TIMES),
        (pa.array([timedelta(seconds=k / 2) for k in range(3)]), [0, 0.5, 1]),
    ],
)
def test_parquet(read, tmp_path, times, expected):
    columns = {"time": times, "sensor": pa.array(["a"] * 3).dictionary_encode(), "tags": [[1], [], None]}
    pq.write_table(pa.table(columns | {"env": [{"x": 0.1}, {"x": None}, {"x": 1 / 3}]}), path := tmp_path / "t.parquet")
    found = read(path)
    assert (found.values, found.time) == ({"a/env/x": [0.1, None, 1 / 3]}, expected)


def test_a_logger_with_four_header_lines(read):
    top = '"TOA5","mast","CR300","17","OS 9","CPU:a","3","Min"\n"TIMESTAMP","RECORD","x","spare"\n"TS","RN","degC",""\n'
    rows = (f'"2024-03-14 09:0{k}:00",{40 + k},{x},"NAN"\n' for k, x in enumerate(X))
    found = read(top + '"","","Avg","Smp"\n' + "".join(rows))
    assert (found.values, found.skipped) == ({"x": X}, 3)


def test_a_buoy_whose_missing_mark_is_also_the_name_of_its_month(read):
    top = "#YY  MM DD hh mm  WSPD  GST\n#yr  mo dy hr mn   m/s  m/s\n"
    found = read(top + "2024 03 14 09 20   2.5   MM\n2024 03 14 09 10    MM   MM\n2024 03 14 09 00   1.5   MM\n")
    assert found.values == {"WSPD": [1.5, None, 2.5]}
    assert found.time[0] == "2024-03-14T09:00:00"


def test_tracks_out_of_order_are_each_put_in_order_of_time(read):
    points = (f"gps,bird={b} lat={k * 7 % 20} {SECONDS[0] + k * 7 % 20}000000\n" for b in "ab" for k in range(20))
    assert read("".join(points)).values == {f"gps/{b}/lat": list(range(20)) for b in "ab"}
