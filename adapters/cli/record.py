"""`ktstream record`."""

import click


@click.command()
def record() -> None:
    """Not built yet."""
    raise click.ClickException("not built yet")
