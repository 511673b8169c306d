"""A progress bar, for a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..pipeline import Filtered

if TYPE_CHECKING:
    import rich.progress


class Progress:
    """How far a run has come. As a sink it counts the rows that are finished. Without a `bar` it shows nothing."""

    def __init__(self, bar: "rich.progress.Progress | None" = None) -> None:
        self._bar = bar
        self.begin("")

    def begin(self, phase: str, noun: str = "rows") -> None:
        """Start again from nothing."""
        self._count = 0
        if self._bar:
            for task in self._bar.task_ids:
                self._bar.remove_task(task)
            self._task = self._bar.add_task(phase, total=None, count=0, noun=noun)

    def advance(self, count: int, share: float) -> None:
        """Count so many more. `share` is how much of the whole is now done, or 0 if that is not known."""
        self._count += count
        if self._bar:
            self._bar.update(self._task, total=1.0 if share else None, completed=share, count=self._count)

    async def write(self, batch: Filtered) -> None:
        self.advance(len(batch.origin.rows), batch.origin.rows.progress)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show a bar, which is wiped at the end."""
    from rich import progress
    from rich.console import Console

    count = "{task.fields[count]:,} {task.fields[noun]}"
    columns = ("{task.description}", progress.BarColumn(), progress.TaskProgressColumn(), count)
    with progress.Progress(
        *columns, progress.TimeRemainingColumn(), console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        yield Progress(bar)
