"""What a saved default filter holds: its settings, and each field of its state under its own name."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import timedelta
from typing import Any

import numpy as np

from ._archive import StateError, pack, unpack
from ._core.analogs import VIEWS
from ._core.engine import Engine
from ._core.layout import Array
from ._options import MAX_CHANNELS, Options

_KIND = "KalmanTakens"
_PARTS = ("stream", "lanes", "slow", "ties", "pairs", "recent", "last_results", "vectors", "outcomes")


def dump(options: Options, engine: Engine | None, scalar: bool) -> bytes:
    settings = asdict(options)
    if isinstance(options.timescale, timedelta):
        settings["timescale"] = {"seconds": options.timescale.total_seconds()}
    header: dict[str, Any] = {"kind": _KIND, "options": settings, "scalar": scalar, "channels": 0}
    if engine is None:
        return pack(header, {})
    undecided = bool(engine.lanes["episode"]["steps"].any() or engine.stream["gap_saved"][0])
    arrays = dict(_fields(engine, undecided))
    header.update(channels=engine.channels, undecided=undecided, indexes=[])
    for bit, index in sorted(engine.indexes.items()):
        if index.centroids is not None:
            header["indexes"].append([bit, index.trained_at, index.restarts])
            arrays[f"centroids.{bit}"] = index.centroids
    return pack(header, arrays)


def restore(data: bytes) -> tuple[Options, Engine | None, bool]:
    header, arrays = unpack(data)
    try:
        if header["kind"] != _KIND:
            raise ValueError(f"it holds a {header['kind']}")
        settings = header["options"]
        if isinstance(settings["timescale"], dict):
            settings["timescale"] = timedelta(**settings["timescale"])
        options = Options(**settings)
        return options, _engine(options, header, arrays) if header["channels"] else None, bool(header["scalar"])
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise StateError(f"the saved filter is not a whole {_KIND}: {error}") from error


def _engine(options: Options, header: dict[str, Any], arrays: dict[str, Array]) -> Engine:
    if not 1 <= header["channels"] <= MAX_CHANNELS:
        raise ValueError(f"it has {header['channels']} channels")
    engine = Engine(options, header["channels"])
    engine.set_slow(bool(arrays["stream.timescale"][0]))
    engine.resize(arrays["vectors"].shape[1])
    for name, field in _fields(engine, header["undecided"]):
        if arrays[name].shape != field.shape:
            raise ValueError(f"{name} has the shape {arrays[name].shape}, not {field.shape}")
        field[...] = arrays[name]
    for bit, trained_at, restarts in header["indexes"]:
        if not 0 <= bit < VIEWS * engine.channels:
            raise ValueError(f"it has an index numbered {bit}")
        index = engine.index(bit)
        index.centroids = np.array(arrays[f"centroids.{bit}"], np.float32)
        index.trained_at, index.restarts = trained_at, restarts
    return engine


def _fields(engine: Engine, undecided: bool) -> Iterator[tuple[str, Array]]:
    """Yield a view of every plain array in the state. The saved channels matter only while a question is open."""
    for part in (*_PARTS, "neighbors", "influence", *["saved"] * undecided):
        if getattr(engine, part).size:
            yield from _leaves(part, getattr(engine, part))


def _leaves(name: str, array: Array) -> Iterator[tuple[str, Array]]:
    if array.dtype.names is None:
        yield name, array
    for field in array.dtype.names or ():
        yield from _leaves(f"{name}.{field}", array[field])
