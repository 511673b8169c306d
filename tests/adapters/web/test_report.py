import html
import json
import re
import tracemalloc

import numpy as np
import pytest

from ktstream.adapters.errors import AdapterError
from ktstream.adapters.web.report import MAX_PLOTS, Report
from tests.adapters.web.made import MARKUP, NEW_YEAR, feed, finish, wave


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


def figures(path):
    return [
        json.loads(text) for text in re.findall(r'<script type="application/json">(.*?)</script>', path.read_text())
    ]


def test_memory_does_not_grow_with_the_recording(path):
    report, peaks = Report(path, "long"), []
    tracemalloc.start()
    try:
        for half in (0, 1_000_000):
            tracemalloc.reset_peak()
            for start in range(half, half + 1_000_000, 20_000):
                feed(report, wave("a", 20_000, start=start))
            peaks.append(tracemalloc.get_traced_memory()[1])
    finally:
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_very_many_streams_stay_under_ten_megabytes_and_say_what_is_left_out(path):
    report, made = Report(path, "fleet"), wave("", 100, horizon=200)
    for k in range(10_000):
        made.stream = f"plant/line-{k // 100}/machine-{k}/temperature"
        feed(report, made)
    finish(report, path)
    assert path.stat().st_size < 10_000_000
    assert len(figures(path)) == len(report.plotted) == MAX_PLOTS
    assert "The first 1,000 of 10,000 streams are plotted." in path.read_text()
    assert "machine-9999/" in path.read_text()


def test_names_are_escaped_wherever_they_stand(path):
    names = [MARKUP, "</script><script>alert(1)</script>", "$script `x`"]
    report = Report(path, f"{MARKUP}\udcff.csv")
    feed(report, *map(wave, names))
    finish(report, path)
    text = path.read_text()
    assert "<img" not in text
    assert "<script>alert" not in text
    assert all(f"<h2>{html.escape(name)}</h2>" in text for name in names)


def test_duplicates_are_not_counted(path):
    report, made = Report(path, "repeats"), wave("a", 100)
    made.estimates.duplicate[np.arange(1, 100, 2)] = True
    feed(report, made)
    finish(report, path)
    assert "50 readings" in path.read_text()


def test_an_empty_recording_says_so(path):
    finish(Report(path, "empty"), path)
    assert "held no readings" in path.read_text()


@pytest.mark.parametrize(("name", "words"), [("absent/report.html", "missing or read-only"), ("", "not a file")])
def test_a_path_that_cannot_be_written_is_refused_before_any_work(tmp_path, name, words):
    with pytest.raises(AdapterError, match=words):
        Report(tmp_path / name, "title")


def test_faults_and_alarms_are_shaded_and_listed_with_their_times(path):
    report = Report(path, "title", limit={"above": 0})
    feed(report, wave("sound"), wave(MARKUP, stuck=range(100, 400), alarm=range(450, 500)))
    finish(report, path)
    text, start = path.read_text(), NEW_YEAR
    assert [figure["spans"] for figure in figures(path)] == [
        [],
        [["stuck", start + 100, start + 400], ["alarm", start + 450, start + 499]],
    ]
    assert "<td>2026-01-01 00:01:40 UTC<td>2026-01-01 00:06:40 UTC<td>5 min" in text
    assert "alarm on from 2026-01-01 00:07:30 UTC for 49 s, to the end" in text
    assert ("above 0" in text, "<img" in text) == (True, False)


def test_the_noise_column_is_the_typical_noise_and_not_the_last(path):
    report = Report(path, "sunshine")
    feed(report, wave("sun", 920, noise=30), wave("sun", 100, start=920, noise=0.1), wave("other"))
    finish(report, path)
    assert "<td>1,020<td>27<td>" in path.read_text()
