"""The errors and warnings that bnp raises on purpose."""


class InputError(ValueError):
    """A file, an instance or an option is wrong. The message names the place and the cause."""


class InputWarning(UserWarning):
    """The input was usable, but something in it was merged, dropped or is out of date."""


class SolverError(RuntimeError):
    """A fault of the program. It proves nothing about the instance."""
