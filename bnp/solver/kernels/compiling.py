"""First-time compilation: in child processes, so that it uses several cores and can be interrupted."""

import contextlib
import gc
import os
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence

from bnp.cores import available_cores
from bnp.solver.kernels.kernel_cache import NotCachedError, can_load, can_save, loading_only

WarmUp = Callable[[], object]
"""A module's function that calls some kernels on a tiny example."""

_ready: set[WarmUp] = set()
"""Those for which this process holds the machine code."""


def compile_kernels(warm_ups: Sequence[WarmUp], waiting: Callable[[], object], stop: threading.Event) -> bool:
    """Load or compile kernels, calling `waiting` while it compiles. False means that `stop` came first."""
    if missing := [warm_up for warm_up in warm_ups if warm_up not in _ready and not _loads(warm_up)]:
        waiting()
        if can_save() and sys.executable and not _compile_in_children(missing, waiting, stop):
            return False
        for warm_up in missing:  # loads what the children compiled, and compiles what they did not
            if stop.is_set():
                return False
            warm_up()
    _ready.update(warm_ups)
    return True


def _loads(warm_up: WarmUp) -> bool:
    """Load the kernels that it calls, and tell whether the cache had them all."""
    if can_load():
        with contextlib.suppress(NotCachedError), loading_only():
            warm_up()
            return True
    return False


def _compile_in_children(warm_ups: list[WarmUp], waiting: Callable[[], object], stop: threading.Event) -> bool:
    names = [f"{warm_up.__module__}:{warm_up.__name__}" for warm_up in warm_ups]
    count = min(len(names), available_cores())
    # The first takes longest, so it gets a process to itself.
    groups = [names] if count == 1 else [names[:1], *(names[first :: count - 1] for first in range(1, count))]
    children = [
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *group],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "NUMBA_DISABLE_JIT": "0"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        for group in groups
    ]
    try:
        while any(child.poll() is None for child in children):
            if stop.wait(0.1):
                return False
            waiting()
    finally:
        for child in children:
            child.kill()
            child.wait()
    return True


if __name__ == "__main__":
    gc.disable()  # the compiler makes millions of objects, and this process is soon over
    for name in sys.argv[1:]:
        pkgutil.resolve_name(name)()
