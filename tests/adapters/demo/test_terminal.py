import itertools
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from ktstream.adapters.cli import main
from ktstream.adapters.demo.comparison import Comparison, best_average, compare, error
from ktstream.adapters.demo.devices import DEVICES
from ktstream.adapters.demo.terminal import render
from ktstream.adapters.payloads import Decoder

DEMO = [sys.executable, "-m", "ktstream.adapters.cli", "demo"]


def made_up(denoised_error):
    true = np.sin(np.arange(300) / 9)
    return Comparison(true, true + 4, true + 2, "mean of 3", true + denoised_error)


def test_the_demo_plots_and_prints_the_errors_that_it_measured():
    result, run = CliRunner().invoke(main, ["demo"]), compare()
    assert result.exit_code == 0
    assert len(re.findall("[\u2801-\u28ff]", result.stdout)) > 100
    printed = re.findall(r"(\d+\.\d\d) +■", result.stdout)
    assert printed == [f"{error(series, run.true):.2f}" for series in (run.raw, run.average, run.denoised)]


@pytest.mark.parametrize(("size", "words"), [(1, "50% less error"), (3, "50% more error")])
def test_the_verdict_follows_the_figures(size, words):
    assert words in render(made_up(size))


@pytest.mark.parametrize("columns", [50, 80, 200])
def test_the_plots_fit_the_terminal(monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    assert max(map(len, render(made_up(1)).splitlines())) <= columns


def test_a_pipe_that_is_not_utf8_gets_plain_ascii():
    environment = {**os.environ, "PYTHONIOENCODING": "latin-1"}
    text = subprocess.run(DEMO, env=environment, capture_output=True, check=True).stdout.decode("ascii")
    assert text.count("*") > 100
    assert not set(text) & {"?", "\x1b"}


def test_a_closed_pipe_ends_the_demo_quietly():
    with subprocess.Popen(DEMO, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_the_best_average_is_found_in_either_family():
    raw = np.random.default_rng(0).normal(size=400)
    plain = [raw[max(0, k - 6) : k + 1].mean() for k in range(400)]
    exponential = list(itertools.accumulate(raw, lambda level, reading: 0.75 * level + 0.25 * reading))
    for name, target in (("mean of 7", plain), ("exponential, weight 0.25", exponential)):
        found, average = best_average(raw, np.array(target))
        assert found == name
        np.testing.assert_allclose(average, target, atol=1e-12)


@pytest.mark.parametrize("device", DEVICES, ids=lambda device: device.field)
def test_each_device_sends_what_the_daemon_reads(device):
    (sample,) = Decoder().decode(device.topic, device.payload(device.field, 2.5, 1_767_225_600.25))
    assert (sample.stream, sample.value, sample.time.seconds) == (
        f"{device.topic}/{device.field}",
        2.5,
        1_767_225_600.25,
    )
