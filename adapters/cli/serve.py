"""`ktstream serve`."""

import click


@click.command()
def serve() -> None:
    """Not built yet."""
    raise click.ClickException("not built yet")
