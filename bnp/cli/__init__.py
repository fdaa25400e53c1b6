"""The command line: one file per command, which `commands.py` lists.

This file imports nothing else of bnp until Ctrl-C is handled, since those imports take a noticeable time.
"""

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

__all__ = ["main", "program"]

_STOPPED = 4
"""`Exit.STOPPED`, whose module imports the model."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    from bnp.cli.commands import run_command

    return run_command(argv)


def program() -> NoReturn:
    """Run as a process. Exit at once: a stopped solver may still be inside C code, or take seconds to free."""
    for number in (signal.SIGINT, signal.SIGTERM):  # a running command has handlers of its own
        signal.signal(number, _exit_interrupted)
    gc.set_threshold(100_000)  # at the default, a tenth of a start goes into looking through what imports have made
    from bnp.cli.commands import run_command

    status = run_command(None, owns_process=True)
    for number in (signal.SIGINT, signal.SIGTERM):  # the command is over, so its status stands
        signal.signal(number, lambda *_: os._exit(status))
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError, AttributeError):
            stream.flush()
    if sys.gettrace() or sys.getprofile() or "cProfile" in sys.modules:  # these report when Python exits
        sys.exit(status)
    os._exit(status)


def _exit_interrupted(*_: object) -> NoReturn:
    """Exit without an exception, which an import may swallow or turn into another. There is nothing to clean up yet."""
    with contextlib.suppress(OSError):
        os.write(2, b"Interrupted.\n")
    os._exit(_STOPPED)
