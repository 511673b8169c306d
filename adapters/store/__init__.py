"""The state folder: for each stream, a snapshot of its filter and a journal of the readings since."""

from .catalog import StreamInfo, list_streams, reset_stream
from .database import StoreError, default_folder
from .ledger import Ledger
from .shelf import Shelf
from .spool import Spool
from .state import Entry, StateStore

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
    "reset_stream",
]
