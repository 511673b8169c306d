"""`ktstream demo`."""

import click


@click.command()
@click.option("--live", is_flag=True, help="Run a broker, sensors, the daemon and its page on this machine.")
def demo(live: bool) -> None:
    """See the filter at work on simulated sensors."""
    from ktstream._for_adapters import prepare

    prepare()
    if live:
        from ..demo.live import run_live

        run_live(click.echo)
    else:
        from ..demo.comparison import compare
        from ..demo.terminal import render

        click.echo(render(compare()), nl=False)
