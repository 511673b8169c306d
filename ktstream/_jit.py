"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import ir
from numba.extending import intrinsic

from ._quick_compile import step_dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN keeps its meaning: it marks a missing reading.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use and cache the result on disk."""
    return _cached(function)


def entry(function: Function) -> Function:
    """Like `kernel`, for a function made of `step`s. It allocates nothing, and so counts no references."""
    return _cached(function, fastmath=_FAST_MATH, _nrt=False)


def step(function: Function) -> Function:
    """Compile a function that only other compiled code calls. It is cached as part of its `entry`."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, step_dispatcher(function, error_model="numpy", fastmath=_FAST_MATH, **options))


def interpreted(function: Function) -> Function:
    """Return a `step` as plain Python, which Python can call."""
    return cast(Function, getattr(function, "py_func", function))


def _call_back(typing: Any, address: Any, request: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        whole = ir.IntType(64)
        return builder.call(builder.inttoptr(given[0], ir.FunctionType(whole, [whole]).as_pointer()), [given[1]])

    return numba.int64(numba.int64, numba.int64), emit


# Calls a ctypes callback by its address. A kernel that held the callback itself could not be cached.
call_back: Any = intrinsic(_call_back)


def _cached(function: Function, **options: Any) -> Function:
    folder, before = _cache_folder(Path(function.__code__.co_filename).parent), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or before)
    try:
        compile_ = numba.njit(cache=folder is not None, nogil=True, error_model="numpy", **options)
        return cast(Function, compile_(function))
    finally:
        numba.config.CACHE_DIR = before


@cache
def _cache_folder(kernels: Path) -> Path | None:
    """Return a writable folder named after the source of the subpackage that holds the folder `kernels`.

    Numba checks only a function's own file for changes, and would go on running old copies of what it calls.
    """
    package = Path(__file__).parent
    sources = [
        Path(__file__),
        package / "_quick_compile.py",
        *sorted((package / kernels.relative_to(package).parts[0]).rglob("*.py")),
    ]
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    for home in _cache_homes(package):
        folder = home / f"kernels-{digest}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_homes(package: Path) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield package / "__pycache__"
    yield platformdirs.user_cache_path("ktstream")
    if hasattr(os, "getuid"):
        # The cache holds code, so in a place that others can write to it must be ours alone.
        try:
            private = Path(tempfile.gettempdir()) / f"ktstream-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private
