"""What a saved default filter holds: its settings, its arrays, and the names of its records' fields."""

from dataclasses import asdict
from datetime import timedelta
from typing import Any

import numpy as np

from ._archive import StateError, pack, unpack
from ._core.base.records import Array
from ._core.engine import Engine
from ._core.mixing.weights import fingerprint
from ._core.predict.analogs import VIEWS
from ._fields import copy_fields, describe, leaves, parse
from ._migration import migrated
from ._options import MAX_CHANNELS, Options

_KIND = "KalmanTakens"


def dump(options: Options, engine: Engine | None, scalar: bool) -> bytes:
    settings = asdict(options)
    if isinstance(options.timescale, timedelta):
        settings["timescale"] = {"seconds": options.timescale.total_seconds()}
    header: dict[str, Any] = {"kind": _KIND, "options": settings, "scalar": scalar, "channels": 0}
    if engine is None:
        return pack(header, {})
    arrays = {name: _plain(array) for name, array in engine.arrays().items()}
    header.update(channels=engine.channels, weights=fingerprint(), layouts=_layouts(engine), indexes=[])
    for number, index in sorted(engine.searcher.indexes.items()):
        if index.centroids is not None:
            header["indexes"].append([number, index.trained_at, index.restarts])
            arrays[f"centroids.{number}"] = index.centroids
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
    layouts = header.get("layouts", {})
    saved = {name: array.view(parse(layouts[name])) if name in layouts else array for name, array in arrays.items()}
    engine = _filled(options, header, saved) if header["version"] >= 3 else migrated(options, header["version"], saved)
    for number, trained_at, restarts in header["indexes"] if header["version"] > 1 else ():
        if not 0 <= number < VIEWS * engine.channels:
            raise ValueError(f"it has an index numbered {number}")
        index = engine.searcher.index(number)
        index.centroids = np.array(arrays[f"centroids.{number}"], np.float32)
        index.trained_at, index.restarts = trained_at, restarts
    return engine


def _filled(options: Options, header: dict[str, Any], saved: dict[str, Array]) -> Engine:
    engine = Engine(options, header["channels"])
    engine.resize(saved["vectors"].shape[1])
    if "means" in saved:
        engine.expect_times()
    for name, array in engine.arrays().items():
        if name not in saved:
            continue
        if saved[name].shape != array.shape:
            raise ValueError(f"{name} has the shape {saved[name].shape}, not {array.shape}")
        if saved[name].dtype == array.dtype:
            _plain(array)[...] = _plain(saved[name])
        else:
            copy_fields(leaves({name: saved[name]}), leaves({name: array}))
    if header["weights"] != fingerprint():
        engine.records["mixer"]["memory"] = 0  # the network recovers within a few dozen readings
    return engine


def _plain(array: Array) -> Array:
    return array.view(np.uint8) if array.dtype.names else array


def _layouts(engine: Engine) -> dict[str, str]:
    return {name: describe(array.dtype) for name, array in engine.arrays().items() if array.dtype.names}
