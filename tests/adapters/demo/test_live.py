import os
import re
import signal
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import expect

from ktstream.adapters.demo.devices import DEVICES
from tests.adapters.web.browser import chromium, drawn, visit
from tests.broker import DEADLINE, wait_for


@pytest.fixture
def demo(tmp_path):
    """The running command, with its temporary files under `tmp_path`, and the page's address."""
    command = [sys.executable, "-m", "ktstream.adapters.cli", "demo", "--live"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env={**os.environ, "TMPDIR": str(tmp_path)}, **pipes) as process:
        try:
            yield process, re.fullmatch(r"Open (http://127\.0\.0\.1:\d+/)\n", process.stdout.readline())[1]
        finally:
            process.kill()


def test_every_sensor_reaches_the_page_and_the_plot_advances_with_a_forecast(demo):
    _, url = demo
    with chromium() as browser:
        page = visit(browser, url)
        expect(page.locator("#streams a > :first-child")).to_have_text([f"{d.topic}/{d.field}" for d in DEVICES])
        expect(page.get_by_role("status")).to_have_text("Live")
        before = drawn(page)["Denoised"][-1][0]
        wait_for(lambda: drawn(page)["Denoised"][-1][0] > before, "the plot to advance")
        wait_for(lambda: len(drawn(page)["Forecast"]) == 31, "a forecast")
        assert page.errors == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_leaves_nothing_behind(demo, tmp_path):
    process, url = demo
    with build_opener(ProxyHandler({})).open(f"{url}healthz", timeout=DEADLINE) as health:
        assert health.read() == b"ok\n"
    assert list(tmp_path.iterdir())
    process.send_signal(signal.SIGINT)
    _, complaints = process.communicate(timeout=DEADLINE)
    assert process.returncode == 0
    assert complaints == ""
    assert list(tmp_path.iterdir()) == []
