"""The rate of change and long forecasts."""

from datetime import timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from ktstream import KalmanTakens
from ktstream.adapters.cli import main
from tests.broker import Command

NOON, DAY, QUARTER = 1767614400, timedelta(hours=24), timedelta(minutes=15)
TIMES = NOON + 300 * np.arange(900)
DAILY = (15 + 5 * np.sin(2 * np.pi * TIMES / 86_400) + np.random.default_rng(0).normal(0, 0.2, 900)).tolist()
TIMED = [{"ts": when, "x": x} for when, x in zip(TIMES.tolist(), DAILY, strict=True)]


def test_the_rate_is_the_librarys_and_changes_nothing_else(bench, tmp_path):
    records = bench('rate = "h"').send("lab", *TIMED)
    expected = KalmanTakens().filter(DAILY, TIMES).rate
    np.testing.assert_allclose(np.array([record.pop("rate") for record in records], float), 3600 * expected)
    assert records == bench(state=tmp_path / "plain").send("lab", *TIMED)


def test_a_long_forecast_comes_once_a_step_on_a_topic_of_its_own(bench):
    daemon, published = bench('horizon = "24h"\nstep = "15min"'), {}
    for payload in TIMED[:-2]:
        for content, message in zip(daemon.send("lab", payload), daemon.outcome.outgoing, strict=True):
            published.setdefault(message.topic, []).append(content)
    records, forecasts = published.pop("ktstream/lab/x"), published.pop("ktstream/forecast/lab/x")
    assert (published, len(forecasts), "forecast" in records[-1]) == ({}, 300, False)

    model = KalmanTakens()
    model.filter(DAILY[:-2], TIMES[:-2])
    expected = model.forecast(DAY, step=QUARTER)
    assert forecasts[-1] == {
        "stream": "lab/x",
        "time": records[-1]["time"],
        "step": 900,
        "forecast": expected.mean.tolist(),
        "forecast_std": expected.std.tolist(),
    }
    assert daemon.engine.forecast("lab/x", 30).step == 900
    assert daemon.send("elsewhere", daemon.outcome.outgoing[-1].payload) == []


def test_a_fast_untimed_stream_gets_long_forecasts_and_none_lands_on_their_topics(bench):
    daemon = bench(horizon=timedelta(minutes=1), step=timedelta(seconds=10))
    daemon.send("forecast/a", *DAILY[:300], every=0.1)
    assert [m.topic for m in daemon.outcome.outgoing[-2:]] == ["ktstream/%66orecast/a", "ktstream/forecast/forecast/a"]


def test_the_flags_reach_the_broker(broker, tmp_path):
    out, flags = broker.listen("ktstream/#"), ["--rate", "--counter", "--horizon", "24h", "--step", "1h"]
    with Command(tmp_path, "serve", broker.url, "meter", "--state", "state", *flags) as daemon:
        daemon.wait_to_say("Filtering")
        broker.publish("meter", *({"ts": NOON + 10 * k, "x": 0 if k == 9 else 500 + 20 * k} for k in range(60)))
        records = out.records("ktstream/meter/x", 60)
        assert len(out.records("ktstream/forecast/meter/x", 1)[0]["forecast"]) == 24
    assert records[-1]["rate"] == pytest.approx(2, rel=0.1)
    assert min(np.diff([record["value"] for record in records])) >= 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--smooth", "ktstream replay --smooth"),
        ("--step 5min", "goes with a horizon that is a duration"),
        ("--horizon 24h --step 1s", "1 to 1000"),
        ("--horizon 1001", "0 to 1,000"),
        ("--horizon soon", "not a duration"),
        ("--rate week", "'s', 'min', 'h'"),
    ],
)
def test_what_cannot_be_had_is_refused_at_once(broker, tmp_path, flags, message):
    result = CliRunner().invoke(main, ["serve", broker.url, "#", "--state", str(tmp_path), *flags.split()])
    assert (result.exit_code, message in result.output) == (2, True), result.output
