"""Spares Numba the work that a function called only by compiled code does not need.

It saves two fifths of the first compile. As it reaches into Numba, it serves only versions that it was tried with.
Others compile the usual way, and only take longer.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types.misc import unliteral

_KNOWN_NUMBA = {(0, 68)}


def step_dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """Like `numba.njit(**options)(function)`."""
    if numba.version_info.short not in _KNOWN_NUMBA or numba.config.DISABLE_JIT:
        return numba.njit(**options)(function)
    dispatcher = numba.njit(pipeline_class=_StepCompiler, no_rewrites=True, **options)(function)
    # Each constant argument would otherwise get its own copy of the function.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: resolve([unliteral(kind) for kind in args], keywords)
    return dispatcher


class _StepLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Stops at LLVM's intermediate form, so that a step is optimised and emitted once, as part of its entry.

    Numba would also do both for each step alone. The compiling process would then run those copies, whose rounding
    differs from that of the cached code which every later process runs.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        # Numba would now write to a variable in the machine code, of which there is none.
        return SimpleNamespace(set_env=lambda name, env: None) if self._finalized else self._codegen


class _StepCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _StepLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
