"""Saved filters: damage, newer formats, and files of the first format, which must never be written again."""

import gzip
import pickle
import struct
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from ktstream import KalmanTakens, StateError
from tests.ktstream.signals import noise, rms, wave

X = wave(600, 17)
Y = X + noise(600, 0.2)


@pytest.fixture
def saved(tmp_path):
    model = KalmanTakens()
    model.filter(Y[:200])
    model.save(tmp_path / "probe.kts")
    return tmp_path / "probe.kts"


def first_format(name):
    return KalmanTakens.from_bytes(
        gzip.decompress((Path(__file__).parent / "format-1" / f"{name}.kts.gz").read_bytes())
    )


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
