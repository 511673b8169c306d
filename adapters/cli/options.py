"""The filter's flags, shared by the commands that run filters."""

import functools
from collections.abc import Callable
from typing import Any

import click

from ..settings import filter_options

_FLAGS: dict[str, dict[str, Any]] = {
    "timescale": {"metavar": "32|5min", "help": "Treat anything faster as noise: samples, or a duration."},
    "noise_std": {"type": float, "metavar": "X", "help": "The sensor's noise, if you know it."},
    "lag": {"type": int, "metavar": "N", "help": "Also give a smoother value, N readings late."},
    "period": {"type": float, "metavar": "X", "help": "Readings wrap around: 360 for degrees."},
    "valid_range": {
        "type": (float, float),
        "metavar": "LOW HIGH",
        "help": "Set aside readings outside this.",
    },
    "hold": {"is_flag": True, "default": None, "help": "The source reports only on change."},
    "history": {"type": int, "metavar": "N", "help": "Delay vectors kept for each stream (10,000)."},
}

horizon_flag = click.option(
    "--horizon", type=click.IntRange(0, 1000), metavar="N", help="Forecast N steps after each reading."
)


def filter_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags to a command, which gets those given as `options`: checked keywords for `KalmanTakens`."""

    @functools.wraps(command)
    def collect(**arguments: Any) -> None:
        options = filter_options({name: arguments.pop(name) for name in _FLAGS})
        command(options=options, **arguments)

    flagged: Callable[..., None] = collect
    for name, details in reversed(_FLAGS.items()):
        flagged = click.option(f"--{name.replace('_', '-')}", name, **details)(flagged)
    return flagged
