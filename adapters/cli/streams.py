"""`ktstream streams`."""

import click


@click.command()
def streams() -> None:
    """Not built yet."""
    raise click.ClickException("not built yet")
