"""The weights file: the network's arrays, the names of its inputs and outputs, and where the weights came from."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base.records import Array, aligned
from .contract import Features, Outputs, names
from .network import Weights

SHIPPED = Path(__file__).with_name("weights.npz")
CONTRACT = {"features": names(Features), "outputs": names(Outputs)}


class WeightsFile(NamedTuple):
    arrays: dict[str, Array]
    about: dict[str, Any]  # the names of the features and outputs, the seed, the commit and the steps of training


def write_weights(path: Path, arrays: dict[str, Array], origin: dict[str, Any]) -> None:
    with path.open("wb") as file:
        np.savez(file, allow_pickle=False, about=json.dumps(origin | CONTRACT), **arrays)


def read_weights(path: Path) -> WeightsFile:
    with np.load(path) as stored:
        arrays = dict(stored)
    return WeightsFile(arrays, json.loads(arrays.pop("about", np.array("{}")).item()))


def load_weights(path: Path) -> Array:
    """Return the weights as the filter takes them. Raises ValueError if they are for other features or outputs."""
    arrays, about = read_weights(path)
    for kind, wanted in CONTRACT.items():
        if about.get(kind) != wanted:
            differing = ", ".join(sorted(set(about.get(kind, ())) ^ set(wanted))[:5]) or "their order"
            raise ValueError(f"{path} was trained for other {kind} ({differing}): train again with python -m training")
    return as_record(arrays)


def as_record(arrays: dict[str, Array]) -> Array:
    weights = aligned((1,), Weights.dtype)
    for name in Weights.dtype.names or ():
        weights[name][0, : len(arrays[name])] = arrays[name]
    return weights


@cache
def shipped_weights() -> Array:
    return load_weights(SHIPPED)


@cache
def fingerprint() -> str:
    """Identify the shipped weights. The LSTM's memory means nothing to any others."""
    return hashlib.sha256(shipped_weights().tobytes()).hexdigest()[:16]
