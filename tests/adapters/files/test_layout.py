import random

import pytest

from ktstream.adapters.errors import AdapterError, UsageError
from ktstream.adapters.files.request import Limits


def noise(count, level=0.0, seed=1):
    generator = random.Random(seed)
    return [round(level + generator.gauss(0, 1), 2) for _ in range(count)]


A, B = noise(30, 20), noise(30, 60, seed=2)


def long_table(header, labels, interleaved=True, stagger=0):
    rows = [
        (k if interleaved else s, f"{1710407100 + 10 * k + stagger * s},{label},{values[k]}\n")
        for s, (label, values) in enumerate(zip(labels, (A, B), strict=True))
        for k in range(30)
    ]
    return f"time,{header},x\n" + "".join(row for _, row in sorted(rows, key=lambda pair: pair[0]))


@pytest.mark.parametrize("stagger", [0, 3])
@pytest.mark.parametrize("interleaved", [True, False])
@pytest.mark.parametrize(
    ("header", "labels"),
    [("entity_id", "ab"), ("Series", "ab"), ("hive", "ab"), ("node_id", "37"), ("id", "37"), ("sensor", "37")],
)
def test_a_long_table_is_split_by_its_key(read, header, labels, interleaved, stagger):
    assert read(long_table(header, labels, interleaved, stagger)).values == {f"{labels[0]}/x": A, f"{labels[1]}/x": B}


def test_a_number_of_any_name_is_a_key_where_time_restarts_with_it(read):
    assert read(long_table("trial", "37", interleaved=False)).values == {"3/x": A, "7/x": B}


def test_two_keys_name_a_stream_together_and_a_unit_is_no_key(read):
    rows = (f"{k},{d},{m},{m[0]},{k % 3}.5\n" for k in range(10) for d in "ab" for m in ("temp", "rh"))
    assert set(read("time,device,metric,unit,value\n" + "".join(rows)).values) == {
        f"{d}/{m}/value" for d in "ab" for m in ("temp", "rh")
    }


@pytest.mark.parametrize(
    "label",
    [lambda k, x: "high" if x > 20 else "low", lambda k, x: "walk" if k < 15 else "run", lambda k, x: f"event {k}"],
    ids=["bins", "phases", "notes"],
)
def test_a_label_that_describes_one_stream_does_not_split_it(read, label):
    assert read("time,status,x\n" + "".join(f"{k},{label(k, x)},{x}\n" for k, x in enumerate(A))).values == {"x": A}


def test_a_whole_number_reading_called_sensor_is_a_signal(read):
    levels = [round(x) for x in A]
    content = "time,sensor,x\n" + "".join(
        f"{k},{level},{x}\n" for k, (level, x) in enumerate(zip(levels, B, strict=True))
    )
    assert read(content).values == {"sensor": levels, "x": B}


@pytest.mark.parametrize("name", ["index", "RECORD", "entry_id", "id", "", "Unnamed: 0", "#", "scan"])
def test_a_row_counter_is_no_signal(read, name):
    assert read(f"{name},x\n" + "".join(f"{k + 1},{x}\n" for k, x in enumerate(A))).values == {"x": A}


def test_a_series_that_starts_far_down_the_file_is_found(read):
    rows = [f"a,{k},{k % 3}.5,\n" for k in range(50_000)] + ["b,1,2.5,7\n", "b,2,1.5,8\n"]
    found = read("hive,time,x,y\n" + "".join(rows))
    assert found.values["b/y"] == [7, 8]
    assert len(found.values["a/x"]) == 50_000


def test_series_of_words_in_a_long_table_are_counted_and_not_filtered(read):
    rows = [f"door,{'on' if k % 2 else 'off'},{k}\n" for k in range(40)] + [f"t,{x},{k}\n" for k, x in enumerate(A)]
    found = read("entity_id,state,time\n" + "".join(rows))
    assert found.values == {"t/state": A}
    assert "hold words, left unfiltered: 40 (first at line 2, 'off')" in found.log


def test_choices_ignore_case_and_override_the_guess(read):
    content = long_table("Room", "ab")
    assert list(read(content, keys=("none",), columns=("X",)).values) == ["x"]
    assert list(read(content, keys=("room",), columns=("3",)).values) == ["a/x", "b/x"]


@pytest.mark.parametrize("option", ["columns", "time", "keys"])
def test_a_choice_that_misses_lists_the_columns(read, option):
    with pytest.raises(UsageError, match=r"no column 'depth'\. The choices are time, Room, x"):
        read(long_table("Room", "ab"), **{option: ("depth",)})


def test_columns_filtered_together_are_channels_of_one_stream(read):
    assert read("a,b\n4,9\n2,1\n", together=True).values == {"a+b": [[4, 9], [2, 1]]}


def test_names_that_would_collide_stay_apart(read):
    found = read("topic,c,b/c\na/b,1,2\na,3,4\n")
    assert sorted(found.values.values()) == [[1], [2], [3], [4]]


def test_too_many_streams_are_refused_until_the_limit_is_raised(read):
    content = "sensor,value\n" + "".join(f"s{k},{k % 7}.5\n" for k in range(10_001))
    with pytest.raises(AdapterError, match=r"more than 10,000 streams by line 10002.*--limit streams="):
        read(content)
    assert len(read(content, limits=Limits(streams=10_001)).values) == 10_001
