"""`ktstream reset`."""

from pathlib import Path

import click

from .serve import state_flag


@click.command()
@click.argument("stream")
@state_flag
def reset(stream: str, state: Path | None) -> None:
    """Forget what a stream has learned.

    STREAM is a name, or a topic filter such as 'requests/#'. Each stream's next reading starts a new filter. The
    daemon may be running.
    """
    from ..messages.topics import check_filter, matcher
    from ..store import default_folder, list_streams, reset_stream, reset_streams

    folder = state or default_folder()
    names = [info.name for info in list_streams(folder)]
    if stream in names or not {"+", "#"} & set(stream):
        reset_stream(folder, stream)
        click.echo(f"Reset {stream}.", err=True)
        return
    # As in a [[stream]] rule, a topic's filter takes in every field of its payloads.
    if not (chosen := list(filter(matcher([check_filter(stream), f"{stream}/#"]).fullmatch, names))):
        raise click.UsageError(f"no stream in {folder} matches {stream!r}; `ktstream streams` lists them")
    reset_streams(folder, chosen)
    click.echo(f"Reset {chosen[0] if len(chosen) == 1 else f'{len(chosen):,} streams'}.", err=True)
