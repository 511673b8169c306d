"""Shows the comparison in a terminal, in plain ASCII where that is all it can take."""

import numpy as np
from rich.console import Console
from rich.table import Table
from uniplot import plot_to_string

from .comparison import Comparison, Floats, error

SHOWN = 120  # readings in the plots: three beats
HEIGHT = 7  # lines for each plot
WIDEST = 100
LABEL_ROOM = 8  # columns that the frame and the vertical labels take
BAR_SHARE = 4  # the longest bar takes this fraction of the width

# uniplot draws its frame with these even when asked for ASCII.
_PLAIN_FRAME = str.maketrans("┌┐└┘─│", "++++-|")


def render(run: Comparison) -> str:
    """Return the last readings before and after filtering, and each method's error, styled for standard output."""
    console = Console(markup=False, highlight=False)
    with console.capture() as captured:
        _print(run, console)
    return captured.get()


def _print(run: Comparison, console: Console) -> None:
    plain = console.options.ascii_only or console.legacy_windows
    width = min(console.width, WIDEST)
    console.print(f"A simulated pulse sensor: the last {SHOWN} of {len(run.raw):,} readings.\n")
    for title, series, colour in (("Raw readings", run.raw, "default"), ("ktstream", run.denoised, "cyan")):
        console.print(title, style=f"bold {colour}")
        console.print(_plot(series[-SHOWN:], run.raw[-SHOWN:], width, plain), style=colour, soft_wrap=True)

    raw, average, denoised = (error(estimate, run.true) for estimate in (run.raw, run.average, run.denoised))
    table = Table.grid(padding=(0, 2))
    for name, size, style in (
        ("Raw readings", raw, ""),
        ("Moving average, tuned in hindsight", average, ""),
        ("ktstream, no settings", denoised, "bold cyan"),
    ):
        bar = ("#" if plain else "■") * round(width / BAR_SHARE * size / max(raw, average, denoised))
        table.add_row(name, f"{size:.2f}", bar, style=style)
    console.print("\nError against the true signal (RMS, all readings)", style="bold")
    console.print(table)
    console.print(
        f"\nktstream has {abs(1 - denoised / average):.0%} {'less' if denoised < average else 'more'} error "
        f"than the best moving average\n({run.average_name}), which was chosen knowing the true signal.\n\n"
        "Watch it live:     ktstream demo --live\n"
        "Try your own data: ktstream replay FILE -o out.csv --report out.html"
    )


def _plot(series: Floats, scale: Floats, width: int, plain: bool) -> str:
    text: str = plot_to_string(
        series,
        np.arange(len(series)),
        lines=True,
        character_set="ascii" if plain else "braille",
        force_ascii_characters=["*"],
        color=False,
        width=max(width - LABEL_ROOM, 10),
        height=HEIGHT,
        y_min=scale.min() - 1,
        y_max=scale.max() + 1,
        x_labels=False,
        x_gridlines=[],
        y_gridlines=[],
    ).rstrip()
    return text.translate(_PLAIN_FRAME).encode("ascii", "replace").decode() if plain else text
