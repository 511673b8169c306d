"""A tiny training, and that the compiled judge is the network that was trained."""

import os

import numpy as np
import pytest

from ktstream._core.engine import Engine, new_batch
from ktstream._core.judge.evidence import FEATURES
from ktstream._core.judge.network import JUNK, RATE_VOTES, as_weights
from ktstream._options import Options
from training.examples import example
from training.sensors import simulate

if not os.environ.get("CI"):
    pytest.importorskip("torch", reason="training needs the extra 'train'")

import torch

from training.model import Carried, Judge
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


def test_a_seed_gives_one_set_of_weights():
    first, second = (train(3, 5, lambda *progress: None) for _ in range(2))
    np.testing.assert_array_equal(first["recall"], second["recall"])


def test_the_kernel_computes_what_pytorch_does():
    torch.manual_seed(0)
    judge, sensor = Judge(2 * torch.randn(50, FEATURES)), simulate(1, 300)
    with torch.no_grad():
        judge.decide.weight *= 20
        judge.decide.bias[JUNK] = -50
    weights = as_weights(judge.arrays())
    features = torch.from_numpy(example(sensor, weights).features).float()
    wanted = judge(features[:, None], Carried.blank(1))[0][-1, 0, :RATE_VOTES].softmax(-1).detach()
    engine = Engine(Options(), 1, weights)
    engine.run(new_batch(sensor.readings[:, None], np.full(300, np.nan)))
    assert wanted.max() > 0.1
    np.testing.assert_allclose(engine.views[0].judge.shares, wanted, atol=0.01)
