"""Markdown tables: laying them out, and bringing those in the manual up to date."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"

_TABLE = re.compile(r"^(?P<header>\|.*\|)(?:\n\|.*\|)+$", re.MULTILINE)


def table(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    """Lay out a table, with numbers to two decimals."""
    body = [[cell if isinstance(cell, str) else f"{cell:.2f}" for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, ["---"] * len(header), *body])


def update_pages(markdown: str, folder: Path = DOCS) -> None:
    """Put each table of `markdown` in place of the one in the folder's pages that has the same header."""
    fresh = {found["header"]: found[0] for found in _TABLE.finditer(markdown)}
    unplaced = set(fresh)
    for page in folder.glob("*.md"):
        old = page.read_text(encoding="utf-8")
        unplaced -= {found["header"] for found in _TABLE.finditer(old)}
        new = _TABLE.sub(lambda found: fresh.get(found["header"], found[0]), old)
        if new != old:
            page.write_text(new, encoding="utf-8")
    for header in sorted(unplaced):
        print(f"No page in {folder} has a table with the header {header}", file=sys.stderr)
