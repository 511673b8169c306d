import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ktstream import KalmanTakens

ONSET, LENGTH = 1500, 300
SOUND = ("starting", "ok")
K = np.arange(ONSET + 2 * LENGTH)
MINUTES = 60.0 * K


def room(count=K.size, seed=0):
    return 21 + np.sin(np.arange(count) / 80) + np.random.default_rng(seed).normal(0, 0.1, count)


def broken(fault, readings=None, start=ONSET, length=LENGTH):
    readings, rng = room() if readings is None else readings, np.random.default_rng(1)
    part = readings[start : start + length]
    part[:] = {
        "stuck": part[0],
        "noisy": part + rng.normal(0, 1, length),
        "erratic": np.where(rng.random(length) < 0.25, rng.uniform(40, 90, length), part),
        "missing": np.where(rng.random(length) < 0.85, np.nan, part),
        "implausible": rng.normal(85, 0.1, length),
    }[fault]
    return readings


@pytest.mark.parametrize("fault", ["stuck", "noisy", "erratic", "missing", "implausible"])
def test_a_fault_is_named_soon_and_clears_when_it_ends(fault):
    health = KalmanTakens().filter(broken(fault), MINUTES).health
    assert health[0] == "starting"
    assert set(health[100:ONSET]) == {"ok"}
    assert set(health[ONSET + 60 : ONSET + LENGTH]) == {fault}
    assert set(health[-100:]) == {"ok"}


def _ordinary():
    rng, k = np.random.default_rng(2), np.arange(5000)
    noise, on = rng.normal(size=len(k)), np.repeat(rng.random(250) < 0.1, 20)
    yield "nights at zero", np.maximum(np.sin(k / 229), 0) * (800 + 20 * noise)
    yield "an idle plug", np.where((k < 1200) | (k > 4500), 100 + 60 * np.sin(k / 30) + 3 * noise, 0) * (k % 400 < 350)
    yield "a first switching on", np.where(k < 3000, 1.5 + 0.3 * noise, 2000 + 10 * noise).round()
    yield "a first refill", np.where(k < 2000, 30 - k / 200, 105 - k / 200) + 0.1 * noise
    yield "bursts", 60 + 3 * noise + 2000 * on + 1200 * (rng.random(len(k)) < 0.02)
    yield "a coarse thermometer", (20.7 + np.sin(k / 900) + 0.03 * noise).round()
    yield "a meter that rests and starts again", np.where(k < 4000, 5000, 0) + np.cumsum(k % 2500 < 1500) % 3000 / 100
    yield "a slow column of a fast table", np.where(k % 10, np.nan, 5 + noise)
    yield "humidity at its ceiling", np.minimum(92 + 12 * np.sin(k / 229) + noise, 100).round(1)
    yield "a setting", np.repeat(rng.integers(30, 50, 60) / 2, rng.integers(30, 300, 60))
    yield "a slow sensor that is polled fast", np.repeat(room(200), 40)
    yield "a constant", np.full(len(k), 3.3)


@pytest.mark.parametrize(("name", "readings"), list(_ordinary()), ids=[name for name, _ in _ordinary()])
def test_ordinary_behaviour_is_ok(name, readings):
    assert set(KalmanTakens().filter(readings, 60.0 * np.arange(len(readings))).health) == set(SOUND)


def test_a_fault_does_not_become_the_normal():
    readings = room(5000)
    for start in (1500, 2500, 3500, 4500):
        broken("stuck", readings, start)
    assert list(KalmanTakens().filter(readings).health[[1799, 2799, 3799, 4799]]) == ["stuck"] * 4


@pytest.mark.parametrize("change", [lambda y: y + 50, lambda y: y + 8 * (room(len(y), 3) - room(len(y), 4))])
def test_a_lasting_change_is_accepted_in_the_end(change):
    readings = room(9000)
    readings[ONSET:] = change(readings[ONSET:])
    health = KalmanTakens().filter(readings).health
    assert health[ONSET + 600] not in SOUND
    assert set(health[-1000:]) == {"ok"}


@pytest.mark.parametrize("fault", ["stuck", "implausible"])
def test_a_broken_sensor_claims_no_certainty(fault):
    model, end = KalmanTakens(), ONSET + LENGTH
    out = model.filter(broken(fault)[:end])
    assert np.mean((abs(out.value - room()[:end]) < 2.1 * out.std)[ONSET + 30 :]) > 0.7
    assert model.forecast(5).std.min() >= out.std[-1] > 10 * np.median(out.std[:ONSET])


def test_a_long_fault_does_not_replace_the_history():
    wave = 20 + np.sin(np.arange(1500) / 5) + np.random.default_rng(0).normal(0, 0.1, 1500)
    model = KalmanTakens(history=1000)
    model.filter(np.r_[wave, np.random.default_rng(1).normal(-40, 0.1, 3000)])
    kept = model._engine.state.history.outcomes[0, 0]
    assert np.isfinite(kept).sum() > 600
    assert np.nanstd(np.diff(kept)) < 0.5 * np.nanstd(kept)  # a wave, and not white noise


def test_readings_outside_the_valid_range_are_implausible_from_the_start():
    model = KalmanTakens(valid_range=(-40, 60))
    assert model.filter(np.full(30, -127.0)).health[-1] == "implausible"
    assert "valid range" in model.health_reason


def test_a_source_that_reports_on_change_may_stand_still():
    readings = np.r_[room(300), np.full(300, 21.0), np.full(300, np.nan)]
    assert set(KalmanTakens(hold=True).filter(readings).health) == set(SOUND)


def test_untimed_repeats_of_a_timed_stream_are_no_readings():
    model, readings = KalmanTakens(), room(300)
    model.filter(readings, MINUTES[:300])
    assert set(model.filter(np.full(100, readings[-1])).health) == {"ok"}


def test_the_reason_gives_the_figures():
    model, readings = KalmanTakens(), room(600)
    assert (model.health, model.health_reason) == ("starting", "not seen for long enough to say")
    model.filter(np.r_[readings, np.full(181, 21.37)], MINUTES[:781])
    assert model.health_reason == "unchanged at 21.37 for 3 h; it usually changes within 60 s"


def test_update_filter_and_a_restart_agree():
    readings = broken("noisy", broken("stuck"), ONSET + 400, 200)
    whole, model = KalmanTakens().filter(readings).health, KalmanTakens()
    words = list(model.filter(readings[: ONSET + 10]).health)
    for k in range(ONSET + 10, len(readings)):
        model = pickle.loads(pickle.dumps(model)) if k % 100 == 10 else model
        words.append(model.update(readings[k]).health)
    assert words == list(whole)
    assert type(words[-1]) is str
    assert model.health == words[-1]


def test_each_channel_has_its_own_health_and_a_frame_gains_it_on_request():
    model, frame = KalmanTakens(), pd.DataFrame({"a": room(seed=5), "b": broken("stuck")})[: ONSET + LENGTH]
    out = model.filter(frame)
    assert list(model.health) == list(out.health[-1]) == list(model.update(frame.iloc[-1]).health) == ["ok", "stuck"]
    assert model.health_reason[1].startswith("unchanged")
    assert "b_health" not in out.to_frame()
    assert out.to_frame(health=True)["b_health"].iloc[-1] == "stuck"


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e12, 0), (1, 1e6), (-1, 0)])
def test_units_do_not_matter(scale, offset):
    for fault in ("stuck", "noisy", "implausible"):
        assert KalmanTakens().filter(offset + scale * broken(fault)[: ONSET + 100]).health[-1] == fault


@pytest.mark.parametrize("seed", range(5))
def test_absurd_readings_and_times_leave_it_able_to_speak(seed):
    rng, model = np.random.default_rng(seed), KalmanTakens()
    values = np.repeat(rng.choice([0, 1, -1e308, 1e308, 1e-308, np.nan, 5], 200), rng.integers(1, 40, 200))
    times = rng.choice([0, 1e308, -1e308, np.nan, 1, 2e9], len(values))
    for part in np.array_split(np.arange(len(values)), 100):
        out = model.filter(values[part], times[part])
        assert (np.isfinite(out.std) == np.isfinite(out.value)).all()
        assert "nan" not in model.health_reason


def test_a_filter_of_an_earlier_release_starts_to_judge():
    model = KalmanTakens.from_bytes(gzip.decompress((Path(__file__).parent / "format-2/timed.kts.gz").read_bytes()))
    assert model.health in SOUND
    readings = np.r_[room(400), np.full(50, 21.5)]
    health = model.filter(np.column_stack([readings] * np.size(model.health))).health.reshape(450, -1)[:, 0]
    assert (set(health[100:400]), health[-1]) == ({"ok"}, "stuck")
