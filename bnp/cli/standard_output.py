"""Keeping standard output clean for the programs that read JSON from it."""

import os
import sys
from typing import TextIO


def reserve_standard_output(encoding: str | None = None) -> TextIO:
    """Return a stream to standard output, and send all else that is written there to standard error.

    C libraries, such as HiGHS, write to file descriptor 1 directly. It is never put back, since they may flush as late
    as the exit. Without an `encoding`, the stream has that of `sys.stdout`.
    """
    stream = sys.stdout
    stream.flush()
    encoding, errors = encoding or stream.encoding, stream.errors
    if stream is not sys.__stdout__:  # a caller in Python has a stream of its own
        return stream
    elsewhere = os.open(os.devnull, os.O_WRONLY) if sys.stderr is None else 2
    reserved = open(os.dup(1), "w", encoding=encoding, errors=errors, newline="\n")  # noqa: SIM115
    os.dup2(elsewhere, 1)
    return reserved
