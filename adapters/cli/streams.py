"""`ktstream streams`."""

from datetime import UTC, datetime
from pathlib import Path

import click

from .serve import state_flag


@click.command()
@state_flag
def streams(state: Path | None) -> None:
    """List the streams in a state folder.

    The daemon may be running. The health is the last that it published.
    """
    from ..store import default_folder, list_streams, read_shelf

    folder = state or default_folder()
    if not (found := list_streams(folder)):
        click.echo(f"There are no streams in {folder}.", err=True)
        return
    notices = read_shelf(folder, "health")
    # The name goes last, since it alone may be long or hold spaces.
    click.echo(f"{'LAST SEEN':<20}  {'UPDATES':>9}  {'LAST RAW':>12}  {'HEALTH':<11}  STREAM")
    for name, updates, last_raw, last_seen in found:
        seen = "-" if last_seen is None else f"{datetime.fromtimestamp(last_seen, UTC):%Y-%m-%dT%H:%M:%SZ}"
        raw = "-" if last_raw is None else f"{last_raw:.8g}"
        health, shown = notices.get(name, {}).get("health", "-"), name if name.isprintable() else repr(name)
        click.echo(f"{seen:<20}  {updates or '-':>9}  {raw:>12}  {health:<11}  {shown}")
