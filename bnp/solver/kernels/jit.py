"""The decorators that compile kernels.

Kernels are plain loops over arrays that Python allocated. They run without numba's reference counting, which
makes them smaller and quicker to compile, and without the GIL.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import Compiler

from bnp.solver.kernels.kernel_cache import NEWEST_TESTED, attach_cache

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

unsigned = cast(Callable[[Any], int], np.uint32)
"""Marks an index as not negative, which spares inner loops numba's check for that."""
signed = cast(Callable[[Any], int], np.int64)
"""Gives a constant or a narrow integer the usual type, so that the function it is passed to compiles only once."""
flag = cast(Callable[[Any], bool], np.bool_)
"""Does the same for True and False."""


class _WithoutMachineCode(Compiler):  # type: ignore[misc]
    """Leaves a function as unoptimised LLVM code, for the kernels that link it.

    numba would optimise and assemble each function with all that it calls, so the innermost ones once for each level
    above them. This replaces private methods, so it is only used with the releases of numba that were tested.
    """

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        key = object().__dir__  # numba knows compiled code by a built-in function of its own, which it never calls
        self.state.targetctx.insert_user_function(key, compiled.fndesc, [library])
        return compiled._replace(entry_point=key)


_FOR_KERNELS = {
    "no_cpython_wrapper": True,
    "pipeline_class": _WithoutMachineCode if numba.version_info.short <= NEWEST_TESTED else Compiler,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    dispatcher = _compiled(function)
    attach_cache(dispatcher)
    return cast(Function, dispatcher)


def part(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _compiled(function, **_FOR_KERNELS))


def vectorised(function: Function) -> Function:
    """Like `part`, but sums may be reordered. Not for anything that a proof rests on."""
    return cast(Function, _compiled(function, fastmath=True, **_FOR_KERNELS))


def inline(function: Function) -> Function:
    """Compile a few lines from a kernel's inner loop into their callers."""
    return cast(Function, _compiled(function, forceinline=True, **_FOR_KERNELS))


def _compiled(function: Function, **options: Any) -> Any:
    with _jit_enabled():
        dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if numba.config.DISABLE_JIT:
        dispatcher.compile = _jit_enabled()(dispatcher.compile)
    return dispatcher


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside. As plain Python, sums of narrow integers would overflow and spoil the proofs."""
    before, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = before
