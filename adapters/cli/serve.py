"""`ktstream serve`."""

from pathlib import Path
from typing import Any

import click

from .options import filter_flags, outlook_flags

state_flag = click.option(
    "--state",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder that keeps the filters (your state folder, such as ~/.local/state/ktstream).",
)
config_flag = click.option(
    "--config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A TOML file of brokers, certificates, topics and settings.",
)


def _refuse_smoothing(context: click.Context, option: click.Parameter, given: bool) -> None:
    if given:
        raise click.UsageError(
            "--smooth needs the readings that follow each one, which a daemon does not have yet. Use --lag N for a "
            "smoother value N readings late, or `ktstream record` and then `ktstream replay --smooth`"
        )


@click.command()
@click.argument("broker", required=False)
@click.argument("topics", nargs=-1, metavar="[TOPIC]...")
@state_flag
@config_flag
@outlook_flags
@click.option("--http", metavar="[HOST:]PORT", help="Serve a live page, /healthz and /metrics.")
@click.option("--home-assistant", is_flag=True, default=None, help="Announce each stream by MQTT discovery.")
@click.option("--discovery-prefix", metavar="TOPIC", help="Home Assistant's, if you changed it (homeassistant).")
@click.option("--smooth", is_flag=True, hidden=True, expose_value=False, callback=_refuse_smoothing)
@filter_flags
def serve(broker: str | None, topics: tuple[str, ...], config: Path | None, **given: Any) -> None:
    """Filter every numeric stream on an MQTT broker.

    Each reading's record is published to ktstream/<stream>. BROKER is mqtt://[USER@]HOST[:PORT], or the same with
    mqtts, ws or wss. A password comes from KTSTREAM_PASSWORD. SIGHUP reads the config again.

    \b
    ktstream serve mqtt://localhost 'sensors/#'
    """
    from ..daemon import Reloads, run_daemon
    from ..daemon.config.file import load_config
    from ..mqtt.running import run_until_signalled

    settings = load_config(config, broker, topics, **given)
    reloads = Reloads(lambda: load_config(config, broker, topics, **given))
    run_until_signalled(lambda stop: run_daemon(settings, stop=stop, reloads=reloads), reloads.request)
