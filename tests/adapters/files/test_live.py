"""A source that is judged by its first line, and gives one line at a time."""

from types import SimpleNamespace

import pytest


@pytest.fixture
def trickle(read, monkeypatch):
    def trickle(*lines):
        chunks = (line.encode() + b"\n" for line in lines)
        source = SimpleNamespace(
            name="pipe", failure="", live=True, regular=False, progress=0.0, chunks=chunks, close=lambda: None
        )
        monkeypatch.setattr("ktstream.adapters.files.recording.Source", lambda *_: source)
        return read(None)

    return trickle


@pytest.mark.parametrize(
    ("start", "template", "stream", "skipped"),
    [
        (["Probe test", "Range set to: 8", "a,b"], "%g,2", "a", 1),
        (["Range set to: 8", "Waiting"], '{"x": %g}', "x", 1),
        (["5,3.5"], "7,8,%g", "column3", 0),
    ],
)
def test_start_up_text_or_a_torn_line_costs_no_later_reading(trickle, start, template, stream, skipped):
    values = [1.5, 2.5, 0.5, 4.5, 3.5]
    found = trickle(*start, *(template % value for value in values))
    assert (found.values[stream], found.skipped) == (values, skipped)
    assert "first lines were not like those that follow" in found.log


def test_a_boards_start_up_text_gives_no_reading(trickle):
    found = trickle("ets Jun  8 2016 00:22:57", "entry 0x400806a8", *(f"Temp: {x} Hum: 40" for x in (1.5, 2.5, 0.5)))
    assert (found.values, found.skipped) == ({"Temp": [1.5, 2.5, 0.5], "Hum": [40] * 3}, 2)


def test_a_table_that_has_proved_itself_is_not_given_up(trickle):
    found = trickle("a,b", *["1.5,2"] * 25, *["code: 7"] * 40, "2.5,3")
    assert (found.values["a"], found.skipped) == ([1.5] * 25 + [2.5], 40)


def test_a_tag_that_comes_late_begins_a_stream_and_renames_none(trickle):
    found = trickle("air,room=a x=1", "air,room=a,probe=2 x=50", "air,room=a x=3")
    assert found.values == {"air/a/x": [1, 3], "air/a/2/x": [50]}


def test_a_column_that_may_be_a_key_is_pointed_out(trickle):
    assert "if hive tells sensors apart, name it with --key" in trickle("hive,x", "a,1.5", "b,50").log


@pytest.mark.parametrize(
    ("template", "stream"),
    [("64 bytes from host: ttl=57 time={x} ms", "time"), ("Fri Mar 14 09:0{k}:00 UTC 2025\ntemp={x}'C", "temp")],
)
def test_sentences_are_judged_once_there_are_a_few(trickle, template, stream):
    values = [21.5, 21.7, 21.4, 21.9, 21.6, 21.2, 21.8, 21.3]
    lines = "\n".join(template.format(k=k, x=x) for k, x in enumerate(values)).splitlines()
    assert trickle(*lines).values == {stream: values}
