"""Reading that a time limit or an interrupt can walk away from."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")


def in_background(work: Callable[[], T], keep_waiting: Callable[[float], bool]) -> tuple[T | None, float]:
    """Return what `work` returns, or None if it was abandoned, and the seconds spent.

    `keep_waiting` is given the seconds so far, ten times a second. The thread is a daemon, unlike an executor's,
    so one that hangs on a dead network drive does not keep the program alive.
    """
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    start = time.monotonic()
    threading.Thread(target=run, daemon=True).start()
    while not wait([future], timeout=0.1).done:
        if not keep_waiting(time.monotonic() - start):
            return None, time.monotonic() - start
    return future.result(), time.monotonic() - start
