"""Measure ktstream beside its peers, and print the results in Markdown. docs/benchmark.md gives the method."""

import io
import sys
import time
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import click

if not __package__:  # run as a script, Python looks in demos/ and not in the checkout
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from demos.benchmarks._machine import describe_machine
from demos.benchmarks._signals import Signals, read_recordings
from demos.tables import update_pages

# Each public module of demos/benchmarks is a section, with a function run(quick) that prints its tables.
SECTIONS = sorted(path.stem for path in Path(__file__).with_name("benchmarks").glob("[!_]*.py"))
TAKE_RECORDINGS = ("accuracy", "forecasts")
NEVER_QUICK = ("spark",)  # its cluster takes longer to start than the other sections take to run


def _section(name: str, quick: bool, recordings: Signals) -> str:
    run = import_module(f"demos.benchmarks.{name}").run
    with redirect_stdout(io.StringIO()) as printed:
        run(quick, recordings) if recordings else run(quick)
    return printed.getvalue()


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(SECTIONS))
@click.option("--quick", is_flag=True, help="A check that all works, not a result. Spark runs only if named.")
@click.option(
    "--csv",
    "files",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Score accuracy and forecasts on this clean recording, in place of the simulated signals. May be repeated.",
)
@click.option("--column", "columns", multiple=True, help="Use only this column of the recordings. May be repeated.")
@click.option("--update-docs", is_flag=True, help="Also write the tables into the pages under docs/.")
def main(
    names: tuple[str, ...], quick: bool, files: tuple[Path, ...], columns: tuple[str, ...], update_docs: bool
) -> None:
    """Run the named sections of the benchmark, or all of them."""
    if quick and update_docs:
        raise click.UsageError("a quick run gives no figures for the docs: leave out --quick or --update-docs")
    if files and not set(names) <= set(TAKE_RECORDINGS):
        raise click.UsageError(f"--csv serves only the sections {' and '.join(TAKE_RECORDINGS)}")
    try:
        recordings = read_recordings(files, columns)
    except ValueError as error:
        raise click.UsageError(str(error)) from error

    every = TAKE_RECORDINGS if files else [name for name in SECTIONS if not (quick and name in NEVER_QUICK)]
    machine = describe_machine()
    print(machine, end="\n\n", flush=True)
    for name in names or every:
        start = time.perf_counter()
        text = _section(name, quick, recordings)
        print(f"## {name.capitalize()}{' (quick run)' if quick else ''}\n\n{text}", flush=True)
        print(f"{name}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
        if update_docs:
            update_pages(f"{machine}\n\n{text}")


if __name__ == "__main__":
    main()
