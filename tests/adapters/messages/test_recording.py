import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktstream.adapters.errors import AdapterError, UsageError
from ktstream.adapters.messages.message import Message
from ktstream.adapters.messages.recording import HEADER, RecordingReader, from_line, is_recording, to_line
from ktstream.adapters.mqtt.recorder import open_recording
from ktstream.adapters.payloads import PayloadError

NOON = 1767614400


def taken(messages, **options):
    reader = RecordingReader(**options)
    return [sample for message in messages for sample in reader.samples(to_line(message))]


def timed(*pairs, retained=False):
    return [Message("t", json.dumps({"ts": t, "x": x}).encode(), NOON, retained) for t, x in pairs]


def pairs(messages):
    return [(sample.time.seconds, sample.value) for sample in taken(messages)]


@given(st.text(), st.binary(), st.floats(1e9, 2e9), st.booleans())
def test_a_message_comes_back_exactly(topic, payload, arrived, retained):
    message = Message(topic, payload, round(arrived, 6), retained)
    assert from_line(to_line(message)) == message
    assert to_line(message).count(b"\n") == 1


def test_the_first_format_stays_readable():
    line = '{"arrived":"2026-01-05T12:00:00Z","topic":"a","payload":"1.5","retained":true}'
    assert is_recording('{"ktstream_recording":1}')
    assert from_line(line) == Message("a", b"1.5", NOON, retained=True)


def test_other_files_and_newer_formats_are_told_apart():
    assert not is_recording(b'{"x": 1}')
    with pytest.raises(AdapterError, match="format 2"):
        is_recording(b'{"ktstream_recording":2}')


@pytest.mark.parametrize("line", ['{"arrived":"2026-01-05T1', "[]", '{"arrived":1,"topic":"a","payload":"1"}'])
def test_a_torn_line_is_an_error(line):
    with pytest.raises(PayloadError, match="not a whole message"):
        RecordingReader().samples(line)


def test_a_recording_is_added_to_and_another_file_is_left_alone(tmp_path):
    path = tmp_path / "old"
    path.write_bytes(HEADER + b'{"torn')
    with open_recording(path) as file:
        file.write(b"new\n")
    assert path.read_bytes() == HEADER + b'{"torn\nnew\n'
    path.write_text("notes")
    with pytest.raises(UsageError, match="not a recording"), open_recording(path):
        pass
    assert path.read_text() == "notes"


def test_a_timed_message_counts_once_however_it_is_repeated():
    series = [(t, -1 - t % 2) for t in range(500)]
    assert pairs(timed(series[0], series[0], *series, *series, series[7])) == series


def test_other_values_under_one_time_are_new_readings():
    assert pairs(timed((1, 5), (1, 6), (1, 5), (2, 5))) == [(1, 5), (1, 6), (1, 5), (2, 5)]


def test_an_absurd_stamp_costs_nothing_and_hides_no_repeat():
    series = [(1, 1), (2, 2), (1e11, 3), (4, 4), (5, 5), (6, 6), (7, 7)]
    assert pairs(timed(*series, (2, 2), (6, 6))) == series


def test_a_clock_that_was_reset_is_followed_even_where_readings_recur():
    before, after = [(t, 20) for t in range(10)], [(0, 1), (1, 2), (2, 3), *((t, 20) for t in range(3, 10))]
    assert pairs(timed(*before, *after)) == before + after


def test_a_retained_message_counts_only_when_it_is_news():
    assert pairs(timed((5, 1), (5, 1), (4, 9), (6, 2), retained=True)) == [(5, 1), (6, 2)]
    untimed = [Message("t", b"1", NOON, True), Message("t", b"2", NOON + 1), Message("t", b"1", NOON + 2, True)]
    assert [sample.value for sample in taken(untimed)] == [1, 2]


def test_in_hold_mode_a_retained_change_is_news():
    messages = [Message("t", payload, NOON + k, True) for k, payload in enumerate([b"1", b"1", b"0"])]
    assert [sample.value for sample in taken(messages, hold=True)] == [1, 0]


@pytest.mark.parametrize("topic", ["rtl_433/pi/events", "zigbee2mqtt/porch"])
def test_a_burst_of_copies_is_one_reading(topic):
    payload = b'{"model": "M", "id": 1, "x": 5}'
    messages = [Message(topic, payload, NOON + delay) for delay in (0, 0.2, 0.4, 30)]
    assert [sample.time.seconds for sample in taken(messages)] == [NOON, NOON + 30]


def test_a_clock_that_still_reads_1970_gives_way_to_the_arrival():
    assert taken([Message("t", b'{"Time": "1970-01-01T00:00:12", "x": 1}', NOON)])[0].time == (NOON, "utc")
