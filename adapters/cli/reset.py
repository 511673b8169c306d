"""`ktstream reset`."""

import click


@click.command()
def reset() -> None:
    """Not built yet."""
    raise click.ClickException("not built yet")
