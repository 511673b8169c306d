"""`ktstream replay`."""

import math
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from ..files.request import SECONDS_IN, Limits, Request
from ..messages.arrivals import needs_every_time
from ..replay.job import Job
from ..settings import Outlook
from .options import filter_flags, limit_flags, outlook_flags

_FILE = click.Path(dir_okay=False, path_type=Path, allow_dash=True)
_LIMITS = [limit.name for limit in fields(Limits)]
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def _limits(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Limits:
    values = {}
    for setting in given:
        name, _, value = setting.partition("=")
        if name not in _LIMITS or not value.replace("_", "").isdecimal() or not value.strip("0_"):
            raise click.BadParameter(f"{setting!r}: write NAME=NUMBER, above zero, for one of {', '.join(_LIMITS)}")
        values[name] = int(value.replace("_", ""))
    return Limits(**values)


def _encoding(context: click.Context, option: click.Parameter, given: str | None) -> str | None:
    try:
        "0".encode(given or "utf-8")
    except (LookupError, UnicodeError):
        raise click.BadParameter(f"{given!r} is unknown: try utf-8, utf-16, cp1252 or shift_jis") from None
    return given


def _delimiter(context: click.Context, option: click.Parameter, given: str | None) -> str | None:
    delimiter = given and _DELIMITERS.get(given.lower(), given)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise click.BadParameter(f"{given!r}: give one character, or the word tab or space")
    return delimiter


def _speed(context: click.Context, option: click.Parameter, given: float | None) -> float | None:
    if given is not None and not 0 < given < math.inf:
        raise click.BadParameter(f"{given}: give a number above zero; 1 is the recorded pace")
    return given


@click.command()
@click.argument("path", metavar="FILE|PORT|-", type=_FILE)
@click.option("-o", "--output", type=_FILE, metavar="OUT", help="Write results here, not to standard output.")
@click.option("--format", type=click.Choice(["csv", "jsonl", "parquet"]), help="By default from OUT's name, or csv.")
@click.option("--report", type=_FILE, metavar="OUT.html", help="Write plots of the results.")
@click.option("--column", "columns", multiple=True, metavar="C", help="Filter only this column. Repeatable.")
@click.option("--time", multiple=True, metavar="C", help="The time column, or none. Repeat for a date and a time.")
@click.option("--key", "keys", multiple=True, metavar="C", help="A column that names the stream, or none. Repeatable.")
@click.option("--together", is_flag=True, help="Filter the columns together, as channels of one system.")
@click.option("--missing", multiple=True, metavar="X", help="A value that means no reading, like -200. Repeatable.")
@click.option("--smooth", is_flag=True, help="Estimate each reading from the whole record, past and future.")
@click.option("--health", is_flag=True, help="Add a column for each sensor's health. JSON records always have it.")
@limit_flags
@outlook_flags
@filter_flags
@click.option("--baud", type=click.IntRange(1), metavar="N", help="Read a serial port at this speed, such as 115200.")
@click.option(
    "--follow", is_flag=True, help="Go on as the file grows or is rotated, or the port returns, until Ctrl-C."
)
@click.option("--speed", type=float, callback=_speed, metavar="X", help="Play at X times the recorded pace.")
@click.option("--to", metavar="URL", help="Publish the raw readings to mqtt://HOST, at their own pace.")
@click.option(
    "--state",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Keep the filters here between runs.",
)
@click.option(
    "--rename", "renames", multiple=True, metavar="OLD=NEW", help="Give a stream the daemon's name for it. Repeatable."
)
@click.option("--jobs", type=click.IntRange(1, 1024), metavar="N", help="Streams filtered at once (one for each core).")
@click.option("--encoding", callback=_encoding, metavar="NAME", help="The text's encoding, if the guess is wrong.")
@click.option("--delimiter", callback=_delimiter, metavar="C|tab|space", help="What separates cells.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read a date like 01/02/03.")
@click.option("--time-unit", type=click.Choice(list(SECONDS_IN)), help="The unit of a time that is a number.")
@click.option("--sheet", "--table", "sheet", metavar="NAME", help="The sheet of a workbook, or a database's table.")
@click.option("--member", metavar="NAME", help="The file in a zip archive.")
@click.option("--reader", metavar="NAME", help="How to read the lines, if the guess is wrong: table, log, labelled...")
@click.option(
    "--limit", "limits", multiple=True, callback=_limits, metavar="NAME=N", help=f"Raise a limit: {', '.join(_LIMITS)}."
)
def replay(path: Path, output: Path | None, **arguments: Any) -> None:
    """Denoise a recording, a serial port or standard input.

    Reads delimited text, JSON, line protocol, NMEA, GPX, logs, workbooks, Parquet, SQLite and zip archives, and finds
    the times, keys and signals by itself. How it read the file, and a summary, go to standard error.
    """
    outlook = Outlook.of(*(arguments.pop(name) for name in ("horizon", "step", "rate")))
    arguments["hold"] = arguments["options"].get("hold", False)
    arguments["needs_every_time"] = bool(outlook.ahead) or needs_every_time(arguments["options"])
    request = Request(**{option.name: arguments.pop(option.name) for option in fields(Request)})
    job = Job(_unless_dash(path), request, outlook=outlook, output=_unless_dash(output), **arguments)

    from ..replay import run

    run.replay(job)


def _unless_dash(path: Path | None) -> Path | None:
    return None if path == Path("-") else path
