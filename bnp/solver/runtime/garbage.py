"""Pauses of Python's garbage collector. A full collection can take as long as a whole step of a planner."""

import gc
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Pauses:
    """The collector is off while any thread pauses it, and then as it was before."""

    def __init__(self) -> None:
        self.lock, self.tokens, self.was_on = threading.Lock(), set[object](), False

    def after_fork(self) -> None:
        """The threads that would end the pauses do not exist in a child."""
        if self.tokens and self.was_on:
            gc.enable()
        self.lock, self.tokens = threading.Lock(), set()


_pauses = _Pauses()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pauses.after_fork)


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """For work that makes many objects, and no cycles of references."""
    token = object()
    with _pauses.lock:
        if not _pauses.tokens:
            _pauses.was_on = gc.isenabled()
        _pauses.tokens.add(token)
        gc.disable()
    try:
        yield
    finally:
        with _pauses.lock:
            is_last = _pauses.tokens == {token}
            if is_last and _pauses.was_on:
                gc.enable()
            _pauses.tokens.discard(token)
