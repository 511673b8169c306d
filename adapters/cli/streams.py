"""`ktstream streams`."""

from datetime import UTC, datetime
from pathlib import Path

import click

from .serve import state_flag


@click.command()
@state_flag
def streams(state: Path | None) -> None:
    """List the streams in a state folder.

    The daemon may be running.
    """
    from ..store import default_folder, list_streams

    folder = state or default_folder()
    if not (found := list_streams(folder)):
        click.echo(f"There are no streams in {folder}.", err=True)
        return
    # The name goes last, since it alone may be long or hold spaces.
    click.echo(f"{'LAST SEEN':<20}  {'UPDATES':>9}  {'LAST RAW':>12}  STREAM")
    for name, updates, last_raw, last_seen in found:
        seen = "-" if last_seen is None else f"{datetime.fromtimestamp(last_seen, UTC):%Y-%m-%dT%H:%M:%SZ}"
        raw = "-" if last_raw is None else f"{last_raw:.8g}"
        click.echo(f"{seen:<20}  {updates or '-':>9}  {raw:>12}  {name if name.isprintable() else repr(name)}")
