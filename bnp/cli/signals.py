"""Ctrl-C, SIGTERM and a closed terminal, which all mean: stop, and keep what there is."""

import _thread
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BEFORE_INSISTING = 1.0


@contextmanager
def signals_raise() -> Iterator[None]:
    """Raise KeyboardInterrupt on any of the signals, so that temporary files are cleaned up."""
    with _handled_by(signal.default_int_handler):
        yield


@contextmanager
def signals_set(stop: threading.Event) -> Iterator[None]:
    """Set `stop` on a signal. Raise KeyboardInterrupt on another a second later, in case nothing has stopped."""
    first: float | None = None

    def handle(*_: object) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
            _thread.start_new_thread(stop.set, ())  # the interrupted code may be holding the event's lock
        elif time.monotonic() - first > _SECONDS_BEFORE_INSISTING:
            first = time.monotonic()
            raise KeyboardInterrupt

    with _handled_by(handle):
        yield


@contextmanager
def _handled_by(handler: Callable[..., object]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup leaves it
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier or signal.SIG_DFL)
