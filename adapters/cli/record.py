"""`ktstream record`."""

from pathlib import Path

import click

from .serve import config_flag


@click.command()
@click.argument("broker", required=False)
@click.argument("topics", nargs=-1, metavar="[TOPIC]...")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    default="-",
    metavar="FILE",
    help="Where to write (standard output). An existing recording is added to.",
)
@config_flag
def record(broker: str | None, topics: tuple[str, ...], output: Path, config: Path | None) -> None:
    """Save MQTT traffic to a file that replay reads.

    BROKER and its password are given as for serve. Stop with Ctrl-C.

    \b
    ktstream record mqtt://localhost 'sensors/#' -o monday.jsonl
    """
    from ..daemon.config.file import load_config
    from ..daemon.config.rules import TopicRules
    from ..mqtt import recorder
    from ..mqtt.running import run_until_signalled

    settings = load_config(config, broker, topics)
    if not settings.topics:
        raise click.UsageError("only MQTT is recorded: give a topic such as 'sensors/#', in quotes")
    rules = TopicRules(settings)

    def wanted(topic: str) -> bool:
        return rules.get(topic) is not None

    with recorder.open_recording(output) as file:
        run_until_signalled(
            lambda stop: recorder.record(settings.broker, settings.topics, wanted, file, settings.limits.backlog, stop)
        )
