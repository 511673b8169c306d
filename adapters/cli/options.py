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
    "period": {"type": float, "metavar": "X", "help": "Readings wrap around: 360 for degrees, 0 for never."},
    "valid_range": {
        "type": (float, float),
        "metavar": "LOW HIGH",
        "help": "Set aside readings outside this.",
    },
    "hold": {"is_flag": True, "default": None, "help": "The source reports only on change."},
    "counter": {"is_flag": True, "default": None, "help": "Readings are a total that only rises, or starts again."},
    "bursts": {"is_flag": True, "default": None, "help": "Short bursts are real, as in a load's power."},
    "history": {"type": int, "metavar": "N", "help": "Delay vectors kept for each stream (10,000)."},
}
_IMPLIED = ("counter", "bursts")  # by a stream's name or unit, so the user must be able to say no


def _parsed_by(parse: Callable[[str], object]) -> Callable[[click.Context, click.Parameter, str | None], object]:
    def callback(context: click.Context, option: click.Parameter, given: str | None) -> object:
        try:
            return None if given is None else parse(given)
        except UsageError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def _parse_delay(text: str) -> object:
    return int(text) if text.isdecimal() else parse_duration(text)


_DELAY = {"metavar": "N|3min", "callback": _parsed_by(_parse_delay)}
_LIMIT_FLAGS: dict[str, dict[str, Any]] = {
    "above": {"type": float, "metavar": "X", "help": "Give an alarm above X, and the time until then."},
    "below": {"type": float, "metavar": "X", "help": "Give an alarm below X, and the time until then."},
    "delay_on": {**_DELAY, "help": "Raise the alarm only after so long beyond the limit."},
    "delay_off": {**_DELAY, "help": "Clear it only after so long back within the limit."},
    "hysteresis": {"type": float, "metavar": "X", "help": "Pass the limit by X, in place of the value's own doubt."},
}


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
        flag = f"--{name.replace('_', '-')}"
        flagged = click.option(f"{flag}/--no-{name}" if name in _IMPLIED else flag, name, **details)(flagged)
    return flagged


def limit_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags to a command, which gets those given as `limit`: checked keywords for `Alarm`, or none."""

    @functools.wraps(command)
    def collect(**arguments: Any) -> None:
        limit = {name: value for name in _LIMIT_FLAGS if (value := arguments.pop(name)) is not None}
        if limit:
            from ktstream import Alarm

            try:
                Alarm(**limit)
            except (TypeError, ValueError) as error:
                raise UsageError(str(error)) from error
        command(limit=limit, **arguments)

    flagged: Callable[..., None] = collect
    for name, details in reversed(_LIMIT_FLAGS.items()):
        flagged = click.option(f"--{name.replace('_', '-')}", name, **details)(flagged)
    return flagged
