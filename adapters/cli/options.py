"""The flags that are shared by the commands that run filters."""

import functools
from collections.abc import Callable
from typing import Any

import click

from ..errors import UsageError
from ..settings import RATE_UNITS, filter_options, parse_duration, parse_horizon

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
    "counter": {"is_flag": True, "default": None, "help": "Readings are a total that only rises, or starts again."},
    "history": {"type": int, "metavar": "N", "help": "Delay vectors kept for each stream (10,000)."},
}


def _parsed_by(parse: Callable[[str], object]) -> Callable[[click.Context, click.Parameter, str | None], object]:
    def callback(context: click.Context, option: click.Parameter, given: str | None) -> object:
        try:
            return None if given is None else parse(given)
        except UsageError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def outlook_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags to a command, which gets `horizon`, `step` and `rate` as `Outlook.of` takes them, or None."""
    horizon = click.option(
        "--horizon",
        callback=_parsed_by(parse_horizon),
        metavar="N|24h",
        help="Forecast N samples after each reading, or a duration once a step.",
    )
    step = click.option(
        "--step",
        callback=_parsed_by(parse_duration),
        metavar="15min",
        help="The time that each value of such a forecast covers.",
    )
    rate = click.option(
        "--rate",
        type=click.Choice(list(RATE_UNITS)),
        is_flag=False,
        flag_value="s",
        help="Also give the rate of change: a second, or as chosen.",
    )
    return horizon(step(rate(command)))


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
