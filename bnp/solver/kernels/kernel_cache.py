"""Compiled kernels on disk: one file for each kernel and signature, named by a digest of all that went into it.

numba's own cache does not notice a change outside a kernel's file, and is tied to the file's path. This one takes
its place through numba's internals. Without them, every process compiles for itself.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np

from bnp.solver.kernels.fingerprint import fingerprint

try:
    from numba.core.caching import NullCache
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps

    _reduce, _rebuild = CompileResult._reduce, CompileResult._rebuild
    _HAS_INTERNALS = True
except (ImportError, AttributeError):
    NullCache = object
    _HAS_INTERNALS = False

NEWEST_TESTED = (0, 68)
"""Up to this release of numba, machine code is known to load without importing the whole compiler first."""
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")
"""The settings of numba that change the machine code, apart from those for the processor."""
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_thread = threading.local()


class NotCachedError(Exception):
    """A kernel that was called under `loading_only` has to be compiled."""


@contextlib.contextmanager
def loading_only() -> Iterator[None]:
    """While inside, a kernel that this thread calls raises `NotCachedError` where it would be compiled."""
    _thread.loading_only = True
    try:
        yield
    finally:
        _thread.loading_only = False


def attach_cache(dispatcher: Any) -> None:
    """Have a compiled function keep its machine code on disk."""
    if _HAS_INTERNALS:
        dispatcher._cache = _KernelCache(dispatcher)


def can_load() -> bool:
    """Tell whether this release of numba can load kernels from the cache."""
    return _HAS_INTERNALS


def can_save() -> bool:
    """Tell whether kernels that one process compiles reach the next."""
    return _HAS_INTERNALS and cache_folders()[1] is not None


class _KernelCache(NullCache):
    """What numba asks before it compiles a kernel, and tells afterwards. No fault here may end a solve."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in cache_folders()[0]:
            with contextlib.suppress(Exception):
                content = (folder / self._file_name(signature)).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:  # damaged machine code could do anything
                    if numba.version_info.short <= NEWEST_TESTED:
                        return _rebuild_quickly(context, *pickle.loads(payload))
                    context.refresh()
                    return _rebuild(context, *pickle.loads(payload))
        if getattr(_thread, "loading_only", False):
            raise NotCachedError(self._dispatcher.__name__)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (folder := cache_folders()[1]) is None:
            return
        draft = folder / f"{uuid.uuid4().hex}.tmp"  # other processes see a whole file or none
        with contextlib.suppress(Exception):
            if not compiled.library.has_dynamic_globals:  # those are addresses in this process
                payload = dumps(_reduce(compiled))
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(folder / self._file_name(signature))
        with contextlib.suppress(OSError):
            draft.unlink()

    def _file_name(self, signature: Any) -> str:
        key = (
            fingerprint(self._dispatcher, tuple(signature)),
            self._dispatcher.targetctx.codegen().magic_tuple(),  # the platform, the processor and its features
            (sys.version, numba.__version__, np.__version__),
            [getattr(numba.config, name, None) for name in _SETTINGS],
        )
        return f"{self._dispatcher.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.kernel"


def _rebuild_quickly(context: Any, library: tuple[str, str, tuple[bytes, bytes]], function: Any, *others: Any) -> Any:
    """Load the machine code without the rest of the compiler.

    The kernel's LLVM code comes with it, for kernels that call it. Reading that takes longer than all else, so it waits
    until such a one is compiled. numba would learn from it which symbols the machine code has, and is told instead.
    """
    name, kind, (machine_code, bitcode) = library
    rtsys.initialize(context)
    context.codegen()._engine._defined_symbols.update((function.llvm_func_name, function.llvm_cpython_wrapper_name))
    compiled = _rebuild(context, (name, kind, (machine_code, llvm.parse_assembly("").as_bitcode())), function, *others)
    compiled.library._get_module_for_linking = functools.cache(lambda: llvm.parse_bitcode(bitcode))
    return compiled


@functools.cache
def cache_folders() -> tuple[list[Path], Path | None]:
    """Return the folders to load from, and the one to save in: the last of them, unless none can be written."""
    folders = []
    for locate in (_chosen_folder, _user_folder, _temporary_folder):
        with contextlib.suppress(OSError, KeyError, RuntimeError):
            folders.append(folder := locate())
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folders, folder
    return folders, None


def _chosen_folder() -> Path:
    return Path(os.environ.get("BNP_CACHE_DIR") or Path(os.environ["NUMBA_CACHE_DIR"]) / "bnp").absolute()


def _user_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache") / "bnp"


def _temporary_folder() -> Path:
    """Cached kernels are code, so a folder in a shared place must be ours alone."""
    owner = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir()) / f"bnp-{owner}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if os.name == "posix" and (status.st_uid != owner or status.st_mode & 0o077):
        raise OSError(f"{folder} is not private")
    return folder
