"""`ktstream serve`."""

import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import filter_flags, limit_flags, outlook_flags

if TYPE_CHECKING:
    import asyncio

_HUNG_UP = "ktstream.hung_up"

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


class _Serve(click.Command):
    """Notes a SIGHUP from the first moment. Reading the flags imports the library, which takes seconds."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if sys.platform != "win32":
            former = signal.signal(signal.SIGHUP, lambda *_: ctx.meta.update({_HUNG_UP: True}))
            ctx.call_on_close(lambda: signal.signal(signal.SIGHUP, former))
        return super().parse_args(ctx, args)


@click.command(cls=_Serve)
@click.argument("broker", required=False)
@click.argument("topics", nargs=-1, metavar="[TOPIC]...")
@state_flag
@config_flag
@outlook_flags
@limit_flags
@click.option("--http", metavar="[HOST:]PORT", help="Serve a live page, /healthz and /metrics.")
@click.option("--home-assistant", is_flag=True, default=None, help="Announce each stream by MQTT discovery.")
@click.option("--home-assistant-url", metavar="URL", help="Also filter Home Assistant's own sensors, through its API.")
@click.option(
    "--home-assistant-token-file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Holds the token for that, unless KTSTREAM_HOME_ASSISTANT_TOKEN does.",
)
@click.option("--entity", "entities", multiple=True, metavar="PATTERN", help="Only these, as in 'sensor.*_power'.")
@click.option("--discovery-prefix", metavar="TOPIC", help="Home Assistant's, if you changed it (homeassistant).")
@click.option("--smooth", is_flag=True, hidden=True, expose_value=False, callback=_refuse_smoothing)
@filter_flags
def serve(broker: str | None, topics: tuple[str, ...], config: Path | None, **given: Any) -> None:
    """Filter every numeric stream on an MQTT broker, or in Home Assistant.

    Each reading's record is published to ktstream/<stream>. BROKER is mqtt://[USER@]HOST[:PORT], or the same with
    mqtts, ws or wss. A password comes from KTSTREAM_PASSWORD. SIGHUP reads the config again.

    \b
    ktstream serve mqtt://localhost 'sensors/#'
    ktstream serve mqtt://localhost --home-assistant-url http://localhost:8123
    """
    from ..daemon import Reloads, run_daemon
    from ..daemon.config.file import load_config
    from ..mqtt.running import run_until_signalled

    given["entities"] = given["entities"] or None
    settings = load_config(config, broker, topics, **given)
    reloads = Reloads(lambda: load_config(config, broker, topics, **given))

    async def run(stop: "asyncio.Event") -> None:
        if click.get_current_context().meta.get(_HUNG_UP):
            reloads.request()
        await run_daemon(settings, stop=stop, reloads=reloads)

    run_until_signalled(run, reloads.request)
