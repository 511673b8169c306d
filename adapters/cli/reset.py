"""`ktstream reset`."""

from pathlib import Path

import click

from .serve import state_flag


@click.command()
@click.argument("stream")
@state_flag
def reset(stream: str, state: Path | None) -> None:
    """Forget what one stream has learned.

    Its next reading starts a new filter. The daemon may be running.
    """
    from ..store import default_folder, reset_stream

    reset_stream(state or default_folder(), stream)
    click.echo(f"Reset {stream}.", err=True)
