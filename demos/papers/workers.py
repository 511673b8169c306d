"""Spread independent runs over the machine's cores. Each run has its own seed, so the results do not change."""

import itertools
import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

Value = TypeVar("Value")

_pool: Executor | None = None


@contextmanager
def workers(count: int) -> Iterator[None]:
    """Let `each` use this many processes."""
    global _pool
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, whose threads would only crowd each other
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
        _pool = pool if count > 1 else None
        try:
            yield
        finally:
            _pool = None


def each(function: Callable[..., Value], calls: Iterable[tuple[Any, ...]]) -> list[Value]:
    """Call a function with each tuple of arguments."""
    return list(_pool.map(function, *zip(*calls, strict=True)) if _pool else itertools.starmap(function, calls))
