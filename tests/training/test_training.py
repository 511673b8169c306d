"""A tiny training, and that the filter's network is the one that was trained."""

import os

import numpy as np
import pytest

from ktstream._core.mixing.contract import FEATURES, OUTPUTS
from ktstream._core.mixing.weights import CONTRACT, SHIPPED, WeightsFile, as_record, load_weights, read_weights
from training.examples import traced
from training.sensors import simulate

if not os.environ.get("CI"):
    pytest.importorskip("torch", reason="training needs the extra 'train'")

import torch

from training.__main__ import main
from training.model import Carried, Network, matched
from training.train import train


@pytest.fixture(autouse=True)
def _as_it_was():
    threads = torch.get_num_threads()
    yield
    torch.set_flush_denormal(False)
    torch.set_num_threads(threads)


def test_a_tiny_training_learns():
    seen = []
    weights = train(40, 0, lambda step, losses, arrays: seen.append(losses["band"] + losses["junk"]))
    assert all(np.isfinite(array).all() for array in weights.values())
    assert np.mean(seen[-4:]) < 0.7 * seen[0]


def test_training_writes_a_candidate_that_its_seed_decides_and_never_the_shipped_file(tmp_path, capsys):
    shipped = SHIPPED.read_bytes()
    for name in ("first.npz", "second.npz"):
        main(["--steps", "3", "--seed", "5", "--start", "-o", str(tmp_path / name)])
    assert load_weights(tmp_path / "first.npz").tobytes() == load_weights(tmp_path / "second.npz").tobytes()
    assert read_weights(tmp_path / "first.npz").about["seed"] == 5
    with pytest.raises(SystemExit):
        main(["--steps", "3", "-o", str(SHIPPED)])
    assert "never writes the shipped" in capsys.readouterr().err
    assert SHIPPED.read_bytes() == shipped


@pytest.mark.parametrize("seed", range(4))
def test_the_filter_and_pytorch_agree_on_every_output_over_a_whole_stream(seed):
    torch.manual_seed(seed)
    network = Network(2 * torch.randn(50, FEATURES))
    if seed:
        network.take(read_weights(SHIPPED).arrays)
    layers = traced(simulate(seed, 2000), as_record(network.arrays()))[0]["layers"]
    wanted = network(torch.from_numpy(layers["inputs"].copy())[:, None], Carried.blank(1))[0][:, 0].detach()
    assert wanted.std(0).min() > 0.003
    np.testing.assert_allclose(layers["outputs"][:, :OUTPUTS], wanted, atol=0.05 if seed else 0.001)


def test_earlier_weights_are_matched_by_name():
    arrays, _ = read_weights(SHIPPED)
    earlier = arrays | {"input": arrays["input"][:, :0:-1], "output": arrays["output"][::-1]}
    fitted = matched(
        WeightsFile(earlier, {"features": CONTRACT["features"][:0:-1], "outputs": CONTRACT["outputs"][::-1]})
    )
    np.testing.assert_array_equal(fitted["input"][:, 1:], arrays["input"][:, 1:])
    np.testing.assert_array_equal(fitted["output"], arrays["output"])
    assert not fitted["input"][:, 0].any()
