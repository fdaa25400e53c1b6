"""First-time compilation: in child processes, so that it uses several cores and can be interrupted."""

import contextlib
import gc
import os
import pkgutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from bnp.cores import available_cores
from bnp.solver.kernels.kernel_cache import NotCachedError, cache_folders, can_load, can_save, loading_only

WarmUp = Callable[[], object]
"""A module's function that calls some kernels on a tiny example."""

_CHILD_SETTINGS = {"NUMBA_DISABLE_JIT": "0", "NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING": "1"}
"""numba words thousands of errors that it then passes over, and colouring them takes 2% of its time."""

_ready: set[WarmUp] = set()
"""Those for which this process holds the machine code."""


def compile_kernels(warm_ups: Sequence[WarmUp], waiting: Callable[[], object], stop: threading.Event) -> bool:
    """Load or compile kernels in about this order, calling `waiting` while it compiles.

    False means that `stop` came first. The kernels that were finished by then stay in the cache, and the rest is lost.
    """
    load_kernels(warm_ups)
    if missing := [warm_up for warm_up in warm_ups if warm_up not in _ready]:
        waiting()
        if can_save() and sys.executable and not _compile_in_children(missing, waiting, stop):
            return False
        for warm_up in missing:  # compiles what the children did not
            if stop.is_set():
                return False
            if warm_up not in _ready:
                warm_up()
    _ready.update(warm_ups)
    return True


def load_kernels(warm_ups: Sequence[WarmUp]) -> None:
    """Load those that have been compiled before, and leave the rest to `compile_kernels`."""
    _ready.update([warm_up for warm_up in warm_ups if warm_up not in _ready and _loads(warm_up)])


def are_loaded(warm_ups: Sequence[WarmUp]) -> bool:
    """Tell whether this process can call their kernels at once."""
    return _ready.issuperset(warm_ups)


def _loads(warm_up: WarmUp) -> bool:
    """Load the kernels that it calls, and tell whether the cache had them all."""
    if can_load():
        with contextlib.suppress(NotCachedError), loading_only():
            warm_up()
            return True
    return False


def _compile_in_children(warm_ups: list[WarmUp], waiting: Callable[[], object], stop: threading.Event) -> bool:
    """Each child takes the next warm-up that none has claimed, so that all end at about the same time."""
    names = [f"{warm_up.__module__}:{warm_up.__name__}" for warm_up in warm_ups]
    with tempfile.TemporaryDirectory(dir=cache_folders()[1], ignore_cleanup_errors=True) as claims:
        children = [
            subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, claims, *names],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))} | _CHILD_SETTINGS,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            for _ in range(min(len(names), available_cores()))
        ]
        try:
            while any(child.poll() is None for child in children):
                if stop.wait(0.1):
                    return False
                for done in Path(claims).glob("*.done"):
                    done.unlink()
                    load_kernels([warm_ups[int(done.stem)]])
                waiting()
        finally:
            for child in children:
                child.kill()
                child.wait()
    return True


def _compile_unclaimed(claims: Path, names: Sequence[str]) -> None:
    gc.disable()  # the compiler makes millions of objects, and this process is soon over
    for number, name in enumerate(names):
        try:
            (claims / str(number)).touch(exist_ok=False)
        except FileExistsError:
            continue
        pkgutil.resolve_name(name)()
        (claims / f"{number}.done").touch()


if __name__ == "__main__":
    _compile_unclaimed(Path(sys.argv[1]), sys.argv[2:])
    os._exit(0)  # freeing those objects would take a second
