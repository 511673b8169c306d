"""What `ktstream record` writes."""

from ..table import Table
from ..text import Text


def read(text: Text) -> Table | None:
    """Recognise a recording."""
    return None
