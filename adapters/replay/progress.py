"""A progress bar, for a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from ..pipeline import Filtered, Sink


class _Bar:
    def __init__(self, progress: Progress) -> None:
        self._progress, self._task, self._rows = progress, progress.add_task("", total=None, rows=0), 0

    async def write(self, batch: Filtered) -> None:
        rows = batch.origin.rows
        self._rows += len(rows)
        self._progress.update(
            self._task, total=1.0 if rows.progress else None, completed=rows.progress, rows=self._rows
        )


@contextmanager
def progress_bar() -> Iterator[Sink]:
    """Yield a sink that moves the bar. The bar is wiped at the end."""
    columns = (BarColumn(), TaskProgressColumn(), TextColumn("{task.fields[rows]:,} rows"), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        yield _Bar(progress)
