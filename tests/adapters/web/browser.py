"""Real headless Chromium."""

import re
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.broker import DEADLINE, require, wait_for

DEADLINE_MS = 1000 * DEADLINE
PHONE = {"viewport": {"width": 375, "height": 700}, "is_mobile": True, "has_touch": True}


@contextmanager
def chromium():
    path = require(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    expect.set_options(timeout=DEADLINE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        try:
            yield browser
        finally:
            browser.close()


def visit(browser, url, **settings):
    """Return a page that notes its `errors` (dialogs among them) and the addresses it `fetched`."""
    page = browser.new_page(**settings)
    page.set_default_timeout(DEADLINE_MS)
    page.errors, page.fetched = [], []
    page.on("console", lambda message: page.errors.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: page.errors.append(error.stack))
    page.on("dialog", lambda dialog: (page.errors.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    page.on("request", lambda request: page.fetched.append(request.url))
    page.goto(url)
    return page


def drawn(page, within="body"):
    """Wait for a plot's lines to be on the screen, and return the points of each trace by name."""
    canvas = page.locator(f"{within} .canvas").first
    canvas.locator("path.js-line").first.wait_for(state="attached")
    return {
        trace["name"]: [(x, y) for x, y in zip(trace["x"], trace["y"], strict=True) if x is not None]
        for trace in canvas.evaluate("canvas => canvas.data.map(({name, x, y}) => ({name, x, y}))")
    }


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def expect_dark_plot(page):
    """Wait for the plot's own background to turn dark."""
    background = page.locator(".main-svg").first
    expect(background).to_have_css("background-color", re.compile(r"rgb\(\d\d?, \d\d?, \d\d?\)"))


def expect_last_value(page, value):
    """Wait for the denoised line to end at `value`."""
    ends_there = """value => document.querySelector(".canvas")?.data
        ?.find(trace => trace.name === "Denoised").y.findLast(y => y !== null) === value"""
    # `wait_for_function` needs `eval`, which the page's security policy forbids.
    wait_for(lambda: page.evaluate(ends_there, value), f"the line to reach {value}")
