import bz2
import gzip
import lzma

import pytest

from ktstream.adapters.errors import AdapterError
from ktstream.adapters.files.request import Limits

PLAIN = "time,level,flow\n0.0,1.5,-20\n0.5,2.25,21\n1.0,3.5,23\n1.5,2.75,19\n"
VALUES = {"level": [1.5, 2.25, 3.5, 2.75], "flow": [-20, 21, 23, 19]}
HEADER, BODY = PLAIN.split("\n", 1)
ROWS = BODY.splitlines()

SAME_TABLE = {
    "plain": (PLAIN, 0),
    "semicolons": (PLAIN.replace(",", ";"), 0),
    "decimal commas": (PLAIN.replace(",", ";").replace(".", ","), 0),
    "quoted decimal commas": (
        "".join('"' + '","'.join(r.split(",")).replace(".", ",") + '"\n' for r in PLAIN.split()),
        0,
    ),
    "single quotes": ("".join("'" + r.replace(",", "','") + "'\n" for r in PLAIN.split()), 0),
    "tabs": (PLAIN.replace(",", "\t"), 0),
    "bars": (PLAIN.replace(",", " | "), 0),
    "spaces": (PLAIN.replace(",", "   "), 0),
    "spaces and decimal commas": (PLAIN.replace(",", " ").replace(".", ","), 0),
    "space after comma": (PLAIN.replace(",", ", "), 0),
    "crlf": (PLAIN.replace("\n", "\r\n"), 0),
    "cr": (PLAIN.replace("\n", "\r"), 0),
    "doubled cr": (PLAIN.replace("\n", "\r\r\n"), 0),
    "no last line end": (PLAIN.rstrip(), 0),
    "trailing separators": (PLAIN.replace("\n", ",,\n"), 0),
    "trailing separator on rows only": (HEADER + "\n" + BODY.replace("\n", ",\n"), 0),
    "bom": ("\ufeff" + PLAIN, 0),
    "utf-16": (PLAIN.encode("utf-16"), 0),
    "utf-16 unmarked": (PLAIN.encode("utf-16-be"), 0),
    "utf-32": (PLAIN.encode("utf-32"), 0),
    "gzip": (gzip.compress(PLAIN.encode()), 0),
    "two gzip members": (gzip.compress(PLAIN[:20].encode()) + gzip.compress(PLAIN[20:].encode()), 0),
    "bzip2": (bz2.compress(PLAIN.encode()), 0),
    "xz": (lzma.compress(PLAIN.encode()), 0),
    "nul padding": (PLAIN + "\0" * 30, 0),
    "sep line": ("sep=;\n" + PLAIN.replace(",", ";"), 1),
    "title": ("Pump test 3, north hall\n\n" + PLAIN, 2),
    "padded title": ("Pump test,,\n,,\n" + PLAIN, 2),
    "settings": ("Rate,2\nGain,10\nRange,5\nOperator,none\n" + PLAIN, 4),
    "labelled settings": ("Rate: 2\nGain: 10\nRange: 5\nOffset: 0\nProbe: 1\n\n" + PLAIN, 6),
    "units": (f"{HEADER}\ns,m,l/min\n{BODY}", 1),
    "groups": (f",Tank,\n{PLAIN}", 1),
    "commented header": (f"# a remark, with 1 number\n# {PLAIN}", 1),
    "commented header with spaces": ("# made by the rig\n# " + PLAIN.replace(",", " "), 1),
    "comments": (f"{HEADER}\n{ROWS[0]}\n# 1,2,3\n" + "\n".join(ROWS[1:]), 1),
    "empty rows": (PLAIN.replace("\n1.0", "\n\n,,\n  \n1.0") + ",,\n\n", 5),
    "torn row": (PLAIN.replace("\n1.0", "\n0.7,2\n1.0"), 1),
    "torn first row": (f"{HEADER}\n5,3\n{BODY}", 1),
    "torn last row": (PLAIN + "2.0,1", 1),
    "torn quote": (PLAIN.replace("\n1.0", '\n0.7,"2\n1.0'), 1),
    "two rows run together": (PLAIN.replace("\n1.0", "\n0.6,2,20.7,3,4\n1.0"), 1),
    "header again": (PLAIN.replace("\n1.0", f"\n{HEADER}\n1.0"), 1),
    "header again in another order": ("\n".join([HEADER, *ROWS[:3], "time,flow,level", "1.5,19,2.75"]), 1),
    "totals": (PLAIN + "Total,10,43\n", 1),
    "line break in a cell": (HEADER + ",note\n" + BODY.replace("\n", ",\n").replace("21,", '21,"two\nlines"'), 0),
    "optional last cell": (HEADER + ",note\n" + BODY.replace(",21", ",21,refilled"), 0),
    "row labels": (",".join(["", HEADER]) + "\n" + "".join(f"{k},{row}\n" for k, row in enumerate(ROWS)), 0),
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_a_table_reads_the_same_however_it_is_saved(read, name):
    content, skipped = SAME_TABLE[name]
    found = read(content)
    assert (found.values, found.time, found.skipped) == (VALUES, [0, 0.5, 1, 1.5], skipped)


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("1.5\n2.5\n0.5\n", {"value": [1.5, 2.5, 0.5]}),
        ("7\n", {"value": [7]}),
        ("1\n2\n3\n4\n", {"value": [1, 2, 3, 4]}),
        ("nan\n2\n5\n", {"value": [None, 2, 5]}),
        ("4\nrestarting\n2\n5\n1\n", {"value": [4, 2, 5, 1]}),
        ('x\n4\n""\n2\n', {"x": [4, None, 2]}),
        ("x\n1,5\n2,25\n3\n", {"x": [1.5, 2.25, 3]}),
        ("Air temp\n21.5 C\n21.7 C\n", {"Air temp": [21.5, 21.7]}),
        ("4,9\n2,7\n5,1\n", {"column1": [4, 2, 5], "column2": [9, 7, 1]}),
        ("a,b\n4,9\n,\n5,1\n", {"a": [4, None, 5], "b": [9, None, 1]}),
        ('time,"Air\ntemp",b\n1,4,9\n2,2,1\n', {"Air temp": [4, 2], "b": [9, 1]}),
        ("  a     b     c\n4.5   2.5   1.5\n1.5         7.5\n", {"a": [4.5, 1.5], "b": [2.5, None], "c": [1.5, 7.5]}),
        ("                       a\n2024-03-14 10:00:00  4.5\n2024-03-14 10:01:00  2.5\n", {"a": [4.5, 2.5]}),
        ("a,a\n4,9\n2,1\n", {"a": [4, 2], "a_2": [9, 1]}),
        ("time,1,2\n0.1,4,9\n0.2,2,1\n0.3,3,3\n", {"1": [4, 2, 3], "2": [9, 1, 3]}),
        (",0,1\n0,4.5,9\n1,2.5,1\n2,1.5,7\n", {"0": [4.5, 2.5, 1.5], "1": [9, 1, 7]}),
        ("Time (s)  Air temp (C)\n0.1  4\n0.2  2\n", {"Air temp (C)": [4, 2]}),
        ("time temp\n2024-03-14 10:00:00 4\n2024-03-14 10:01:00 2\n", {"temp": [4, 2]}),
        ("time,x\n2024-03-14 10:00,ERR 5\n2024-03-14 10:01,2\n2024-03-14 10:02,3\n", {"x": [None, 2, 3]}),
        ("Model,DL-4\nSerial,A17\ntime,x\n1,4\n2,2\n3,5\n", {"x": [4, 2, 5]}),
    ],
)
def test_small_and_odd_tables(read, content, values):
    assert read(content).values == values


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Temp \u00b0C", "cp1252"),
        ("Gr\u00f6\u00dfe \u00b5m", "cp1252"),
        (
            "\u0422\u0435\u043c\u043f\u0435\u0440\u0430\u0442\u0443\u0440\u0430 "
            "\u0432\u043e\u0437\u0434\u0443\u0445\u0430",
            "cp1251",
        ),
    ],
)
def test_a_code_page_is_guessed_and_named(read, name, encoding):
    found = read(f"time;{name}\n1;4\n2;3\n".encode(encoding))
    assert found.values == {name: [4, 3]}
    assert f"read as {encoding}" in found.log
    assert "--encoding" in found.log


def test_a_code_page_that_shows_only_far_down_the_file(read):
    found = read(("sensor,value\n" + "hall,1.5\n" * 40_000 + "K\u00fcche,2.5\n").encode("cp1252"))
    assert found.values["K\u00fcche/value"] == [2.5]


def test_the_options_override_the_guesses(read):
    found = read(
        "time~\u6e29\u5ea6\n1~1.234\n2~2.345\n".encode("shift_jis"), encoding="shift_jis", delimiter="~", decimal=","
    )
    assert found.values == {"\u6e29\u5ea6": [1234, 2345]}


def test_skipped_lines_are_counted_with_the_first_number_deep_in_a_file(read):
    lines = ["time,x", *(f"{k},{k % 7}.5" for k in range(60_000))]
    lines[45_000], lines[50_000] = "4", "4,5,6"
    found = read("\n".join(lines))
    assert len(found.values["x"]) == 59_998
    assert "Skipped 2 lines, first at line 45001" in found.log


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time,x\n", "no rows of numbers"),
        ("name,colour\nash,grey\nelm,green\n", "no rows of numbers"),
        (bytes(range(256)) * 4, "not text"),
        (gzip.compress(PLAIN.encode())[:-12], "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as xlsx"),
        (b"PK\x03\x04 not a workbook", "not a readable workbook"),
        (b"PAR1 cut short", "damaged or cut short"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(AdapterError, match=cause):
        read(content)


def test_a_line_beyond_the_limit_is_refused_until_the_limit_is_raised(read):
    content = "x,note\n1,\n5," + "a" * 1_100_000 + "\n2,\n"
    with pytest.raises(AdapterError, match=r"line 3 .* longer than 1,000,000 bytes.*--limit line="):
        read(content)
    assert read(content, limits=Limits(line=2_000_000)).values == {"x": [1, 5, 2]}


@pytest.mark.parametrize(("settings", "rows"), [(40, 4), (40, 30), (400, 500)])
def test_a_long_list_of_settings_above_the_table(read, settings, rows):
    top = "".join(f"Setting {k},{k}\n" for k in range(settings))
    found = read(top + "time,a,b\n" + "".join(f"{k},{k % 3}.5,2\n" for k in range(rows)))
    assert (found.values["a"], found.skipped) == ([k % 3 + 0.5 for k in range(rows)], settings)
