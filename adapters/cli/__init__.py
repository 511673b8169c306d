"""The `ktstream` command. Its modules import heavy libraries only once a command runs."""

import errno
import logging
import os
import sys
from importlib import import_module
from typing import Any

import click

from ..errors import AdapterError, UsageError

# Each is a module beside this one, holding a click command of the same name.
_COMMANDS = ("demo", "replay", "serve", "record", "streams", "reset")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f".{cmd_name}", __name__), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except UsageError as error:
            raise click.UsageError(str(error)) from error
        except AdapterError as error:
            raise click.ClickException(str(error)) from error
        except BrokenPipeError:
            # Python flushes standard output once more on the way out, and would complain again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            remedy = ": free some, or write to another disk" if error.errno == errno.ENOSPC else ""
            raise click.ClickException(f"{where}{error.strerror or error}{remedy}") from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ktstream")
def main() -> None:
    """Remove noise from sensor streams and forecast them, with no model and no tuning."""
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("ktstream").setLevel(logging.INFO)
