import re

import numpy as np
from playwright.sync_api import expect

from ktstream import Forecast
from tests.adapters.web.browser import PHONE, drawn, expect_dark_plot, expect_last_value, fits_the_screen
from tests.adapters.web.made import MARKUP, NEW_YEAR, records, wave


def forgive(page, words):
    """Chromium logs each request that fails, which some tests bring about on purpose."""
    page.errors[:] = [error for error in page.errors if words not in error]


def test_the_plot_advances_and_a_name_in_markup_stays_text(serve, open_page):
    server = serve()
    page = open_page(server.url, timezone_id="Asia/Tokyo")
    expect(page.locator("h2")).to_have_text("Waiting for the first reading")
    server.feed(wave(MARKUP, 100, spikes=[50], horizon=5))
    traces = drawn(page)
    assert [len(traces[name]) for name in ("Raw", "Denoised", "Outlier", "Forecast")] == [99, 100, 1, 6]
    assert traces["Raw"][0][0].startswith("2026-01-01T09:00:00")

    server.feed(records(MARKUP, 22, 21.5, times=NEW_YEAR + 100))
    expect_last_value(page, 21.5)
    expect(page.locator("#streams span")).to_have_text([MARKUP, "21.50", "0.50", re.compile(r"\d+ s"), "1"])
    expect(page.locator("h2")).to_have_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)
    assert all(url.startswith(server.url) for url in page.fetched)


def test_the_rate_shows_once_records_carry_it_and_a_long_forecast_spans_its_own_steps(serve, open_page):
    async def forecast(stream, horizon):
        return Forecast(np.full(24, 20.0), np.ones(24), 3600)

    server = serve(forecast=forecast)
    server.feed(wave("tank", 100))
    page = open_page(server.url, timezone_id="UTC")
    assert drawn(page)["Forecast"][-1][0].startswith("2026-01-02T00:01:39")
    expect(page.locator("#rate")).to_be_hidden()
    draining = records("tank", 20, times=NEW_YEAR + 100)
    draining.rate_per, draining.estimates.rate = "h", np.array([-1.234])
    server.feed(draining)
    expect(page.locator("#rate dd")).to_have_text("-1.2 /h")


def test_one_of_a_thousand_streams_is_found_chosen_and_linked_to(serve, open_page):
    server = serve()
    server.feed(*(records(f"hall/probe {k}/a&b#c", [0, k], outliers=[0] * (k == 500)) for k in range(1000)))
    server.status.unavailable.add("hall/probe 3/a&b#c")
    page = open_page(server.url)
    lines = page.locator("#streams a")
    expect(lines).to_have_count(1000)
    expect(page.locator("#streams .silent")).to_contain_text("probe 3/")
    page.get_by_role("button", name="Outliers").click()
    expect(lines.first).to_contain_text("probe 500/")
    page.get_by_label("Search streams").fill("737 HALL")
    expect(page.locator("#count")).to_have_text("1 of 1,000 streams")
    lines.click()
    expect_last_value(page, 737)
    page.reload()
    expect_last_value(page, 737)


def test_the_page_shows_what_is_gone_and_recovers_by_itself(serve, open_page):
    server = serve()
    server.feed(records("a", [1, 2]))
    page = open_page(server.url)
    state, problem = page.get_by_role("status"), page.get_by_role("alert")
    expect_last_value(page, 2)

    server.status.broker_problem = MARKUP
    expect(state).to_have_text("Broker unreachable")
    expect(problem).to_contain_text(MARKUP)
    server.status.broker_problem = None
    expect(state).to_have_text("Live")

    server.stop()
    expect(state).to_have_text("Daemon unreachable")
    server.start()
    server.feed(records("a", [3, 4]))
    expect_last_value(page, 4)
    expect(state).to_have_text("Live")
    expect(problem).to_be_hidden()
    forgive(page, "net::ERR_")


def test_a_dark_phone_signs_in_and_zooms(serve, open_page):
    server = serve(token="a long & odd tøken")
    server.feed(wave("building/" + "wing" * 20, 300))
    page = open_page(server.url, color_scheme="dark", **PHONE)
    for token in ("wrong", "a long & odd tøken"):
        page.locator("#token").fill(token)
        page.get_by_role("button").click()
        if token == "wrong":
            expect(page.get_by_role("alert")).to_have_text("That token is wrong.")
    assert len(drawn(page)["Raw"]) == 300
    assert page.url == server.url
    expect_dark_plot(page)
    assert fits_the_screen(page)
    page.get_by_label("Zoom in").tap()
    assert 90 < len(drawn(page)["Raw"]) < 110
    forgive(page, "401")
