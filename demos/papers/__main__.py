"""Run the papers' experiments, print their tables in Markdown, and save the tables and plots."""

import sys
import time
from pathlib import Path

import click

from . import deterministic, filtering, forecasts, noise_estimates, noise_levels, tuning

EXPERIMENTS = {
    "filtering": filtering.run,
    "noise-estimates": noise_estimates.run,
    "noise-levels": noise_levels.run,
    "forecasts": forecasts.run,
    "deterministic": deterministic.run,
    "tuning": tuning.run,
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(EXPERIMENTS)))
@click.option("--quick", is_flag=True, help="Short records and few runs: a check that all works, not a result.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default=Path(__file__).parents[1] / "output",
    help="The folder for NAME.md and NAME.png.  [default: demos/output]",
)
def main(names: tuple[str, ...], quick: bool, output: Path) -> None:
    """Run the named experiments, or all of them."""
    output.mkdir(parents=True, exist_ok=True)
    for name in names or EXPERIMENTS:
        start = time.perf_counter()
        result = EXPERIMENTS[name](quick)
        text = "\n\n".join([f"## {result.title}{' (quick run)' if quick else ''}", *result.tables]) + "\n"
        print(text, flush=True)
        (output / f"{name}.md").write_text(text, encoding="utf-8")
        result.figure.savefig(output / f"{name}.png", dpi=90)
        print(f"{name}: {time.perf_counter() - start:.0f} s, plot in {output / name}.png", file=sys.stderr)


if __name__ == "__main__":
    main()
