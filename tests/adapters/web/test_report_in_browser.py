import numpy as np
import pytest
from playwright.sync_api import expect

from ktstream import Forecast, KalmanTakens
from ktstream.adapters.pipeline import FilterBank, Readings
from ktstream.adapters.web.report import Report
from tests.adapters.web.browser import PHONE, drawn, expect_dark_plot, fits_the_screen
from tests.adapters.web.made import MARKUP, NEW_YEAR, feed, finish, records, wave


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


def written(path, *some):
    report = Report(path, MARKUP)
    feed(report, *some)
    finish(report, path)
    return path.as_uri()


def test_a_filtered_stream_is_drawn_offline_under_its_own_name(path, open_page):
    made, bank, report = wave(MARKUP), FilterBank(lambda stream: KalmanTakens()), Report(path, MARKUP)
    made.raw[300] = 1000
    (filtered,) = bank.process(Readings(MARKUP, made.raw, made.times))
    feed(report, filtered)
    finish(report, path, bank.filters)

    page = open_page(path.as_uri(), offline=True, timezone_id="Asia/Tokyo")
    traces = drawn(page)
    assert [y for _, y in traces["Denoised"]] == filtered.estimates.value.tolist()
    assert [y for _, y in traces["Raw"]] == made.raw[~filtered.estimates.outlier].tolist()
    assert [y for _, y in traces["Forecast"][1:]] == bank.filters[MARKUP].forecast(30).mean.tolist()
    assert traces["Noise"][-1][1] == pytest.approx(filtered.noise_std)
    assert len(traces["Band"]) == 1000
    assert "2026-01-01T00:05:00.0000" in dict(traces["Outlier"])
    assert drawn(page, ".close-up")["Forecast"] == traces["Forecast"]
    expect(page.locator("h1, h2")).to_have_text([MARKUP, MARKUP])
    expect(page.locator("img")).to_have_count(0)
    assert page.fetched == [path.as_uri()]


def test_a_million_rows_fit_in_ten_megabytes_and_show_every_spike(path, open_page):
    report = Report(path, "long")
    for start in range(0, 1_000_000, 10_000):
        made = wave("a", 10_000, start=start, spikes=[1234], times=None)
        made.raw[6789] = -start / 10_000
        feed(report, made)
    finish(report, path)
    assert path.stat().st_size < 10_000_000
    traces = drawn(open_page(path.as_uri()))
    assert [x for x, _ in traces["Outlier"]] == list(range(1235, 1_000_000, 10_000))
    assert [x for x, y in traces["Raw"] if y <= 0] == list(range(6790, 1_000_000, 10_000))


def test_dragging_zooms_in_on_every_reading_and_a_double_click_zooms_out(path, open_page):
    page = open_page(written(path, wave("a", 20_000)), timezone_id="America/Denver")
    whole, everything = drawn(page)["Raw"], page.get_by_label("Show all")
    box = page.locator(".nsewdrag").first.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x - 20, y)
    page.mouse.down()
    page.mouse.move(x + 20, y, steps=4)
    page.mouse.up()
    expect(everything).to_be_enabled()
    seconds = np.array([when for when, _ in drawn(page)["Raw"]], "M8[s]").astype(float) - NEW_YEAR
    assert 9000 < seconds[0] < 10_000 < seconds[-1] < 11_000
    assert set(np.diff(seconds)) == {1}
    page.mouse.dblclick(x, y)
    expect(everything).to_be_disabled()
    assert drawn(page)["Raw"] == whole


def test_a_wild_outlier_is_pinned_to_the_edge_and_does_not_flatten_the_plot(path, open_page):
    made = wave("a", spikes=[100])
    made.raw[100] = 1e300
    ((_, height),) = drawn(open_page(written(path, made)))["Outlier"]
    assert 23 < height < 30


def test_awkward_streams_are_drawn_without_errors(path, open_page):
    awkward = [
        records("one reading", 5, times=NEW_YEAR),
        records("all missing", np.full(50, np.nan), noise=np.nan, horizon=3),
        records("constant", np.zeros(100), noise=0),
        records("tiny", 1e-200 * np.sin(np.arange(100)), noise=1e-201),
        records("huge", 1e300 * np.sin(np.arange(100)), noise=1e299, outliers=range(100)),
        records("infinite", [1, np.inf, 2], 1, times=[0, 1e-6, 2e-6], clock="elapsed", outliers=[1]),
    ]
    page = open_page(written(path, *awkward))
    for section in page.locator("section").all():
        section.scroll_into_view_if_needed()
        expect(section.locator(".ytick").first).to_be_attached()
    expect(page.locator("section")).to_have_count(len(awkward))


def test_one_of_many_streams_is_found_and_drawn_on_a_dark_phone(path, open_page):
    streams = [wave(f"site/{'long' * 12}/probe-{k}", 60, horizon=5) for k in range(300)]
    page = open_page(written(path, *streams), color_scheme="dark", **PHONE)
    drawn(page)
    expect(page.locator("#s257 .canvas")).to_have_count(0)
    page.get_by_label("Search streams").fill("PROBE-257")
    page.locator("tbody tr:visible a").click()
    assert len(drawn(page, "#s257")["Raw"]) == 60
    expect(page.locator("#s257 h2")).to_be_in_viewport()
    expect_dark_plot(page)
    assert fits_the_screen(page)


def test_a_rate_and_a_long_forecast_are_drawn_on_an_axis_of_days(path, open_page):
    made, report = wave("tank", 1000, times=600.0 * np.arange(1000), clock="elapsed"), Report(path, "tank")
    made.estimates.rate, made.rate_per = np.resize([-2.0, 1.0], 1000), "h"
    made.estimates.rate[500] = 1000
    feed(report, made)
    finish(report, path, {}, {"tank": Forecast(np.full(24, 21.0), np.ones(24), 3600.0)})

    page = open_page(path.as_uri())
    traces, last = drawn(page), 999 * 600 / 86_400
    assert [y for _, y in traces["Rate"]] == made.estimates.rate.tolist()
    assert traces["Forecast"][-1] == pytest.approx((last + 1, 21))
    assert drawn(page, ".close-up")["Denoised"][0][0] == pytest.approx(last - 2, abs=0.01)
    assert page.locator(".canvas").first.evaluate("canvas => canvas.layout.yaxis3.range[1]") < 10
    for words in ("Rate of change per h", "Days"):
        expect(page.get_by_text(words, exact=True)).to_be_visible()
