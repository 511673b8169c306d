import re
import time

import numpy as np
from playwright.sync_api import expect

from ktstream import Forecast
from ktstream.adapters.status import Condition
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
    expect(page.locator("#streams span")).to_have_text(
        [MARKUP, "starting", "starting", "21.50", "0.50", re.compile(r"\d+ s"), "1"]
    )
    expect(page.locator("h2")).to_have_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)
    assert all(url.startswith(server.url) for url in page.fetched)


def test_the_rate_shows_once_records_carry_it_and_a_long_forecast_spans_its_own_steps(serve, open_page):
    async def forecast(stream, horizon):
        return Forecast(np.full(24, 20.0), np.ones(24), 3600)

    server = serve(forecast=forecast)
    server.feed(wave("tank", 100))
    page = open_page(server.url, timezone_id="UTC")
    assert drawn(page, "#ahead")["Forecast"][-1][0].startswith("2026-01-02T00:01:39")
    assert page.evaluate("document.querySelector('.canvas').layout.xaxis.range[1]").startswith("2026-01-01T00:01:4")
    expect(page.locator("#rate")).to_be_hidden()
    draining = records("tank", 20, times=NEW_YEAR + 100)
    draining.rate_per, draining.estimates.rate = "h", np.array([-1.234])
    server.feed(draining)
    expect(page.locator("#rate dd")).to_have_text("-1.2 /h")


def test_one_of_a_thousand_streams_is_found_chosen_and_linked_to(serve, open_page):
    server = serve()
    server.feed(*(records(f"hall/probe {k}/a&b#c", [0, k], outliers=[0] * (k == 500)) for k in range(1000)))
    server.status.conditions["hall/probe 3/a&b#c"] = Condition("silent")
    page = open_page(server.url)
    lines = page.locator("#streams a")
    expect(lines).to_have_count(1000)
    expect(page.locator("#streams .silent")).to_contain_text("probe 3/")
    page.get_by_role("button", name="Outliers").click()
    expect(lines.first).to_contain_text("probe 500/")
    page.get_by_role("button", name="Outliers").click()
    expect(lines.last).to_contain_text("probe 500/")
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


def test_the_page_opens_on_what_needs_attention_and_follows_a_reset(serve, open_page):
    server = serve()
    server.feed(wave("attic", 100), wave("cellar", 100, stuck=range(60, 100)), wave("tank", 100, alarm=range(90, 100)))
    server.status.conditions |= {
        "attic": Condition("ok"),
        "cellar": Condition("stuck"),
        "shed": Condition("silent", MARKUP, value=4.5, heard=time.time() - 7300),  # dead since before the start
        "tank": Condition("ok", alarm=True, alarm_reason="19 is below 20"),
    }
    page = open_page(server.url)
    lines = page.locator("#streams a")
    expect(lines).to_have_text(
        [re.compile(text) for text in ("tankalarm", "shedsilent4.50.*2 h", "cellarstuck", "atticok")]
    )
    expect(page.locator("#why")).to_contain_text("19 is below 20")
    expect(page).to_have_title("(3) ktstream live")
    drawn(page)
    assert page.evaluate("document.querySelector('.canvas').layout.shapes.map(shape => shape.name)") == ["alarm"]
    page.get_by_role("button", name="need attention 3").click()
    expect(lines).to_have_count(3)
    page.get_by_role("button", name="silent 1").click()
    lines.click()
    expect(page.locator("#why")).to_contain_text(MARKUP)

    page.get_by_role("button", name="stuck 1").click()
    lines.click()
    drawn(page)
    del server.status.conditions["cellar"]
    for forget in server.status.on_reset:
        forget("cellar")
    expect(page.locator("#facts")).to_be_hidden()
    expect(page.locator(".canvas")).to_have_count(0)


def test_large_numbers_accents_and_long_names(serve, open_page):
    server = serve()
    server.feed(
        records("café/meter", 12_346_698, noise=10), records("gas", 12345.678, noise=0.01), records("x" * 900, 1)
    )
    page = open_page(server.url, **PHONE)
    lines = page.locator("#streams a")
    expect(lines).to_contain_text(["12,346,698", "12,345.678", "x\N{HORIZONTAL ELLIPSIS}x"])
    assert lines.last.bounding_box()["height"] < 150
    assert fits_the_screen(page)
    page.get_by_label("Search streams").fill("cafe")
    expect(lines).to_contain_text(["café"])
    expect(lines).to_have_count(1)
