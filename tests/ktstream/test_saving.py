"""Saved filters: damage, newer formats, and stored files of each format, which must never be written again."""

import copy
import gzip
import pickle
import pickletools
import struct
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from ktstream import KalmanTakens, StateError
from ktstream._archive import pack, unpack
from ktstream._filter import reconfigured
from tests.ktstream.signals import correlated, noise, rms, wave

X = wave(600, 17)
Y = X + noise(600, 0.2)


@pytest.fixture
def saved(tmp_path):
    model = KalmanTakens()
    model.filter(Y[:200])
    model.save(tmp_path / "probe.kts")
    return tmp_path / "probe.kts"


def stored(name, version=1):
    return gzip.decompress((Path(__file__).parent / f"format-{version}" / f"{name}.gz").read_bytes())


def first_format(name):
    return KalmanTakens.from_bytes(stored(f"{name}.kts"))


def test_a_filter_of_the_first_format_keeps_what_it_learned():
    """It took Y[:400], a second apart, and then a spike."""
    model = first_format("plain")
    assert model.step == 1
    assert model.noise_std == pytest.approx(0.2, rel=0.15)
    assert rms(model.forecast(17).mean - X[401:418]) < 0.2
    assert rms(model.filter(Y[401:450], np.arange(401, 450)).value - X[401:450]) < 0.08


def test_a_filter_of_the_first_format_keeps_its_settings_and_channels():
    """It took 10 + Y[:150] and 20 - Y[:150], a second apart."""
    model = first_format("settings")
    assert model.options == KalmanTakens(timescale=timedelta(seconds=30), lag=2, valid_range=(0, None)).options
    assert model.update([11.0, -1.0], 150).value == pytest.approx([10, 20], abs=0.3)


@pytest.mark.parametrize(("version", "error"), [(1, 0.118), (2, 0.109)])
def test_an_old_pickle_keeps_its_history_and_its_accuracy(version, error):
    """It took the first 3,000 readings with `history=800`. Its own release went on with this `error`."""
    x = wave(3300, 23) ** 3 + wave(3300, 61)
    y, data = x + noise(3300, 0.3), stored("full.pickle", version)
    model = pickle.loads(data)
    saved = next(part for _, part, _ in pickletools.genops(data) if isinstance(part, bytes))
    np.testing.assert_array_equal(unpack(model.to_bytes())[1]["vectors"], unpack(saved)[1]["vectors"])
    again, out = copy.deepcopy(model), model.filter(y[3000:])
    assert rms(out.value - x[3000:]) < 1.1 * error
    np.testing.assert_array_equal(again.filter(y[3000:]).value, out.value)


def test_a_filter_that_had_chosen_a_timescale_goes_on_smoothing():
    """It took the first 1,100 readings. Its own release went on with an error of 0.489."""
    x = 5 * wave(1200, 700)
    y = x + 0.7 * correlated(1200, 0.65)
    assert rms(first_format("jittery").filter(y[1100:]).value - x[1100:]) < 1.2 * 0.489


def test_filters_of_the_first_format_that_were_warming_up_or_holding_go_on():
    """One took 20, 20.2 and 19.9. The other took noise about 50, with `hold=True, timescale=40`."""
    assert first_format("warming").update(None).value == pytest.approx(20, abs=0.15)
    assert first_format("held").filter([None, 50.5]).value == pytest.approx(50, abs=0.5)


def test_a_filter_of_the_second_format_goes_on_whatever_weights_it_was_saved_with():
    """It took Y[:400], a minute apart, with `lag=2, timescale=2`, under other weights than the shipped ones."""
    model = KalmanTakens.from_bytes(stored("timed.kts", 2))
    assert unpack(stored("timed.kts", 2))[0]["weights"] != unpack(model.to_bytes())[0]["weights"]
    assert model.step == 60
    assert np.isfinite(model.forecast(timedelta(hours=1)).mean).all()
    model = reconfigured(model, {})
    assert rms(model.filter(Y[400:450], 60.0 * np.arange(400, 450)).value - X[400:450]) < 0.08


def test_a_counter_of_the_second_format_is_still_a_counter():
    """It took 300 readings a minute apart: a total that rose from 5000 by 0.37, and a wave about 20."""
    out = KalmanTakens.from_bytes(stored("meter.kts", 2)).filter([[0, 20], [5111.37, 20.1]], [18_000, 18_060])
    assert out.outlier[:, 0].tolist() == [True, False]
    np.testing.assert_allclose(out.value, [[5110.63, 20], [5111.37, 20.1]], atol=0.3)


def test_a_long_timescale_of_the_second_format_goes_on_from_its_value():
    """With `hold` and a day's timescale, it took 100 times 2000 W for a quarter of an hour in three hours."""
    model = KalmanTakens.from_bytes(stored("held.kts", 2))
    assert model.update(2000, 1_080_000).value == pytest.approx(2000 / 12, rel=0.25)


def test_a_field_that_a_saved_filter_lacks_takes_its_default_and_all_others_are_kept(saved):
    header, arrays = unpack(saved.read_bytes())
    assert ",readings<i8" in header["layouts"]["stream"]
    header["layouts"]["stream"] = header["layouts"]["stream"].replace(",readings<i8", ",since_removed<i8")
    model, whole = KalmanTakens.from_bytes(pack(header, arrays)), KalmanTakens.load(saved)
    assert (model._engine.stream.readings, whole._engine.stream.readings) == (0, 200)
    np.testing.assert_array_equal(model.filter(Y[200:]).value, whole.filter(Y[200:]).value)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:10], lambda data: data[:-1], lambda data: data[:9000] + b"?" + data[9001:]],
)
def test_a_damaged_file_is_named(saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(StateError, match=r"probe\.kts.*damaged"):
        KalmanTakens.load(saved)


def test_a_newer_file_asks_for_an_upgrade(saved):
    data = saved.read_bytes()
    saved.write_bytes(data[:8] + struct.pack("<I", 99) + data[12:])
    with pytest.raises(StateError, match=r"format 99.*upgrade"):
        KalmanTakens.load(saved)


def test_a_pickle_is_never_run(saved):
    saved.write_bytes(pickle.dumps(KalmanTakens()))
    with pytest.raises(StateError, match="not a saved ktstream filter"):
        KalmanTakens.load(saved)


def test_a_failed_save_leaves_the_old_file(saved, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"No space.*probe\.kts"):
        KalmanTakens().save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
