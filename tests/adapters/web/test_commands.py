"""The report and the page as users reach them, through `replay` and `serve`."""

import re

import numpy as np
from playwright.sync_api import expect

from tests.adapters.web.browser import drawn
from tests.adapters.web.made import MARKUP
from tests.broker import DEADLINE, Command, Mosquitto, wait_for


def test_replay_reports_a_change_in_noise_within_a_short_file(tmp_path, open_page):
    recording, report = tmp_path / "<b>probe.csv", tmp_path / "report.html"
    values = 20 + np.random.default_rng(0).normal(0, np.repeat([0.1, 1], 1000))
    recording.write_text("\n".join([MARKUP, *map(str, values)]))
    with Command(tmp_path, "replay", recording, "--report", report) as replay:
        assert replay.process.wait(DEADLINE) == 0, replay.log
    page = open_page(report.as_uri())
    expect(page.locator("h1, h2")).to_have_text([recording.name, MARKUP])
    reading, noise = np.transpose(drawn(page)["Noise"])
    assert np.interp(1900, reading, noise) > 3 * np.interp(900, reading, noise)


def test_the_page_and_the_health_check_follow_a_real_broker(tmp_path, open_page):
    with (
        Mosquitto(tmp_path) as broker,
        Command(tmp_path, "serve", broker.url, "lab/#", "--state", "state", "--http", "0") as daemon,
    ):
        url = wait_for(lambda: re.search(r"Live page: (\S+)\n", daemon.log), lambda: daemon.log)[1]
        page = open_page(url)
        state = page.get_by_role("status")
        expect(state).to_have_text("Live")
        broker.publish(f"lab/{MARKUP}", *(str(20 + k % 3) for k in range(40)))
        expect(page.locator("h2")).to_have_text(f"lab/{MARKUP}")
        wait_for(lambda: len(drawn(page)["Denoised"]) == 40)
        assert "ktstream_readings_total 40.0" in page.request.get(f"{url}metrics").text()

        broker.stop()
        expect(state).to_have_text("Broker unreachable")
        assert page.request.get(f"{url}healthz").status == 503
        broker.start()
        expect(state).to_have_text("Live")
        assert page.request.get(f"{url}healthz").status == 200
        page.close()
