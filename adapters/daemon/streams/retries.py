"""Waits out a store that cannot be written."""

import logging
import threading
from collections.abc import Callable
from typing import TypeVar

from ...status import Status
from ...store import StoreError

RETRY_WAIT = 1.0  # seconds between attempts

log = logging.getLogger("ktstream.daemon")
T = TypeVar("T")


class Retries:
    """`on_stalled` hears when a wait begins and ends. Once `giving_up` is set, a failure is raised instead."""

    def __init__(self, status: Status, on_stalled: Callable[[bool], object]) -> None:
        self._status = status
        self.giving_up = threading.Event()
        self._on_stalled = on_stalled

    def __call__(self, step: Callable[[], T]) -> T:
        """Repeat a step until the store takes it. Meanwhile nothing is acknowledged, so the broker holds the rest."""
        while True:
            try:
                result = step()
            except StoreError as error:
                if error.damaged or self.giving_up.is_set():
                    raise
                if self._status.store_problem is None:
                    log.error("%s. Readings wait until it can be written", error)
                    self._on_stalled(True)
                self._status.store_problem = str(error)
                self.giving_up.wait(RETRY_WAIT)
            else:
                if self._status.store_problem is not None:
                    log.info("The state can be written again")
                    self._status.store_problem = None
                    self._on_stalled(False)
                return result
