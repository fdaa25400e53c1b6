"""The errors and warnings that bnp raises on purpose."""


class InputError(ValueError):
    """An instance or an option is wrong, or a file cannot be read or written.

    The message names the place and the cause.
    """


class InputWarning(UserWarning):
    """Issued through `warnings` where input was usable, but something in it was repaired, left out or out of date."""


class SolverError(RuntimeError):
    """A fault of the program. It proves nothing about the instance."""
