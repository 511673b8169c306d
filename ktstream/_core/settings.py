"""Gives a running stream other settings, and keeps what it has learned."""

from .._options import Options
from .engine import Engine
from .kalman.noise import LEAST_NOISE


def with_settings(old: Engine, options: Options) -> Engine | None:
    """Return a copy, or None if the history would mean something else or not fit."""
    before, entries = old.options, int(old.records["sensor"]["kalman"]["embedding"]["entries"].max())
    shaped = all(getattr(before, name) == getattr(options, name) for name in ("delays", "neighbors"))
    shaped &= before.period in (None, options.period)
    fits = before.history == options.history or entries <= min(before.history, options.history)
    if not (shaped and fits) or (isinstance(options.noise_std, tuple) and len(options.noise_std) != old.channels):
        return None
    new = Engine(options, old.channels)
    known, settings = new.records["sensor"]["known_std"].copy(), new.arrays()["stream"]["settings"].copy()
    new.resize(min(old.rows, options.history))
    if old.timed:
        new.expect_times()
    retimed = before.timescale != options.timescale
    given = old.arrays()
    for name, array in new.arrays().items():
        if name == "recent" and before.lag != options.lag:
            array["value"] = array["mixed"] = array["shown"] = old.records["result"]["value"][:, None]
        elif name != "slow" or not retimed:
            array[...] = given[name][tuple(map(slice, array.shape))]
    new.arrays()["stream"]["settings"] = settings
    for channel, std in zip(new.views, known, strict=True):
        sensor, kalman = channel.sensor, channel.sensor.kalman
        sensor.known_std, kalman.embedding.capacity = std, options.history
        channel.mixer.counter.declared, sensor.units.period = options.counter, options.period or 0.0
        kalman.noise.known = max((std / sensor.units.unit) ** 2, LEAST_NOISE) if std and sensor.units.unit else 0.0
    return new
