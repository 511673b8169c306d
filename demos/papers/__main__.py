"""Run the papers' experiments, print their tables in Markdown, and save the tables and plots."""

import os
import shutil
import sys
import time
from pathlib import Path

import click

from demos.tables import DOCS, update_pages

from . import deterministic, filtering, forecasts, noise_bias, noise_estimates, noise_levels, tuning
from .report import save_plot
from .trials import seeds
from .workers import workers

EXPERIMENTS = {
    "filtering": filtering.run,
    "noise-estimates": noise_estimates.run,
    "noise-bias": noise_bias.run,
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
@click.option("--update-docs", is_flag=True, help="Also write the tables and plots into docs/.")
@click.option("--jobs", type=click.IntRange(1), help="How many processes to use.  [default: one a core, up to five]")
def main(names: tuple[str, ...], quick: bool, output: Path, update_docs: bool, jobs: int | None) -> None:
    """Run the named experiments, or all of them."""
    if quick and update_docs:
        raise click.UsageError("a quick run gives no figures for the docs: leave out --quick or --update-docs")
    output.mkdir(parents=True, exist_ok=True)
    click.get_current_context().with_resource(workers(jobs or min(os.cpu_count() or 1, len(seeds(quick)))))
    for name in names or EXPERIMENTS:
        start = time.perf_counter()
        result = EXPERIMENTS[name](quick)
        text = "\n\n".join([f"## {result.title}{' (quick run)' if quick else ''}", *result.tables]) + "\n"
        print(text, flush=True)
        (output / f"{name}.md").write_text(text, encoding="utf-8")
        save_plot(result.figure, output / f"{name}.png")
        if update_docs:
            update_pages(text)
            shutil.copyfile(output / f"{name}.png", DOCS / "images" / f"papers-{name}.png")
        print(f"{name}: {time.perf_counter() - start:.0f} s, plot in {output / name}.png", file=sys.stderr)


if __name__ == "__main__":
    main()
