"""The state folder: for each stream, a snapshot of its filter and a journal of the readings since."""

from .batches import Entry
from .catalog import StreamInfo, list_streams, read_shelf, reset_stream, reset_streams
from .database import StoreError, default_folder
from .ledger import Ledger
from .shelf import Shelf
from .spool import Spool
from .state import StateStore

__all__ = [
    "Entry",
    "Ledger",
    "Shelf",
    "Spool",
    "StateStore",
    "StoreError",
    "StreamInfo",
    "default_folder",
    "list_streams",
    "read_shelf",
    "reset_stream",
    "reset_streams",
]
