"""The scripts, styles and templates of the pages."""

import functools
import gzip
from importlib.resources import files

PLOT_SCRIPTS = ("common.js", "traces.js", "plot.js")


def asset(*names: str) -> str:
    """Return the text of files in `assets/`, joined."""
    return "".join((files(__package__) / "assets" / name).read_text(encoding="utf-8") for name in names)


@functools.cache
def plotly_script() -> bytes:
    """Return plotly.js as the installed plotly package ships it."""
    return (files("plotly") / "package_data" / "plotly.min.js").read_bytes()


@functools.cache
def plotly_gzipped() -> bytes:
    """Return plotly.js at under a third of its size."""
    return gzip.compress(plotly_script(), compresslevel=6, mtime=0)
