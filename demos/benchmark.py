"""Measure ktstream beside its peers, and print the results in Markdown. docs/benchmark.md gives the method."""

import io
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

import click

if not __package__:  # run as a script, Python looks in demos/ and not in the checkout
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from demos.benchmarks._machine import describe_machine
from demos.benchmarks._signals import read_recordings
from demos.tables import update_pages

# Each public module of demos/benchmarks is a section, with a function run(quick) that prints its tables.
SECTIONS = sorted(path.stem for path in Path(__file__).with_name("benchmarks").glob("[!_]*.py"))
TAKE_RECORDINGS = ("accuracy", "forecasts", "rate", "smoother")
NEVER_QUICK = ("spark",)  # its cluster takes longer to start than the other sections take to run

Files = tuple[Path, ...]


def _section(name: str, quick: bool, recordings: Mapping[str, Any] | None) -> str:
    run = import_module(f"demos.benchmarks.{name}").run
    with redirect_stdout(io.StringIO()) as printed:
        run(quick, recordings) if recordings else run(quick)
    return printed.getvalue()


def _files(flag: str, name: str, help: str) -> Callable[[Any], Any]:
    kind = click.Path(exists=True, dir_okay=False, path_type=Path)
    return click.option(flag, name, multiple=True, type=kind, help=f"{help} May be repeated.")


def _read(files: Files, columns: tuple[str, ...], pairs: Files, timed: Files) -> dict[str, Mapping[str, Any]]:
    """Return the recordings that take the place of simulated signals, by the section that they serve."""
    try:
        recordings: dict[str, Mapping[str, Any]] = dict.fromkeys(TAKE_RECORDINGS, read_recordings(files, columns))
        for name, paths in (("noise", pairs), ("days", timed)):
            recordings[name] = import_module(f"demos.benchmarks.{name}").read(paths) if paths else {}
    except ValueError as error:
        raise click.UsageError(str(error)) from error
    return {name: found for name, found in recordings.items() if found}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(SECTIONS))
@click.option("--quick", is_flag=True, help="A check that all works, not a result. Spark runs only if named.")
@_files("--csv", "files", f"A clean recording, for the sections {', '.join(TAKE_RECORDINGS)}.")
@click.option("--column", "columns", multiple=True, help="Use only this column of those recordings. May be repeated.")
@_files("--pair", "pairs", "A sensor (y) beside a better one (ref), for the section noise.")
@_files("--timed", "timed", "Weeks of readings, with times in the first column, for the section days.")
@click.option("--update-docs", is_flag=True, help="Also write the tables into the pages under docs/.")
def main(names: tuple[str, ...], quick: bool, update_docs: bool, **given: Any) -> None:
    """Run the named sections of the benchmark, or all of them. With recordings, run those that they serve."""
    if quick and update_docs:
        raise click.UsageError("a quick run gives no figures for the docs: leave out --quick or --update-docs")
    recordings = _read(**given)
    if recordings and not set(names) <= set(recordings):
        raise click.UsageError(f"these recordings serve only the sections {', '.join(recordings)}")

    every = list(recordings) or [name for name in SECTIONS if not (quick and name in NEVER_QUICK)]
    machine = describe_machine()
    print(machine, end="\n\n", flush=True)
    for name in names or every:
        start = time.perf_counter()
        text = _section(name, quick, recordings.get(name))
        print(f"## {name.capitalize()}{' (quick run)' if quick else ''}\n\n{text}", flush=True)
        print(f"{name}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
        if update_docs:
            update_pages(f"{machine}\n\n{text}")


if __name__ == "__main__":
    main()
