import numpy as np
import pytest

from ktstream import Alarm, KalmanTakens
from ktstream.adapters.pipeline import FilterBank, Readings, alarm_reason
from ktstream.adapters.pipeline.episodes import Episodes

TIMES = 600.0 * np.arange(1000)
TANK = np.linspace(95, 10, 1000) + np.random.default_rng(0).normal(0, 0.3, 1000)


def watched(readings, size, **limit):
    bank = FilterBank(lambda _: KalmanTakens())
    bank.alarms[readings.stream] = Alarm(**limit)
    return [bank.process(readings.part(start, start + size)) for start in range(0, len(readings.values), size)]


def test_the_time_to_a_limit_counts_down_whatever_the_batches():
    readings = Readings("tank", TANK, TIMES)
    ((whole,),) = watched(readings, 1000, below=20)
    single = [record for (records,) in watched(readings, 1, below=20) for record in records.dicts()]
    np.testing.assert_array_equal([record["time_to"] for record in single], whole.time_to)
    np.testing.assert_array_equal(whole.estimates.value, KalmanTakens().filter(TANK, TIMES).value)
    assert whole.time_to[300:800] == pytest.approx(TIMES[-1] * 75 / 85 - TIMES[300:800], rel=0.15)
    assert (single[-1]["alarm"], single[-1]["time_to"], single[500]["alarm"]) == (True, 0, False)


def test_the_filter_is_seldom_asked(monkeypatch):
    asked, time_to = [], KalmanTakens.time_to
    monkeypatch.setattr(KalmanTakens, "time_to", lambda *given: asked.append(1) or time_to(*given))
    watched(Readings("a", np.random.default_rng(0).normal(size=5000), np.arange(5000.0)), 5000, above=2)
    assert 0 < len(asked) < 5000 / 30


def test_channels_have_their_own_alarms_and_a_limit_behind_is_not_foreseen():
    ((falls, rises),) = watched(Readings("both", np.c_[TANK, 200 - TANK], TIMES, channels=("a", "b")), 1000, below=20)
    assert (falls.alarm[-1], rises.alarm.any(), np.isnan(rises.time_to[-1])) == (True, False, True)


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_episodes_do_not_depend_on_the_batches(size):
    readings, episodes = np.r_[TANK[:300], np.full(100, 50.0), TANK[400:500]], Episodes()
    for (records,) in watched(Readings("a", readings, TIMES[:500]), size, above=200, below=-5):
        episodes.add(records)
    ((episode),) = episodes.kept
    assert (episode.kind, episode.last, episode.end, episode.reading, episode.open) == (
        "stuck",
        401,
        TIMES[400],
        50,
        False,
    )
    assert episodes.readings["stuck"] == 401 - episode.first > 60


@pytest.mark.parametrize(
    ("value", "reason"),
    [(812.3456, "812 is above 800"), (800.0412, "800.04 is above 800"), (450, "450 is not below 400")],
)
def test_an_alarms_reason_has_the_digits_that_matter(value, reason):
    assert alarm_reason(Alarm(above=800, below=400), value) == reason
