"""Exit statuses. Users' scripts rely on these numbers."""

from enum import IntEnum

from bnp.model.result import Result
from bnp.options import BOUND_ONLY_METHODS


class Exit(IntEnum):
    OK = 0
    FAULT = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    STOPPED = 4


def exit_for(result: Result) -> Exit:
    if result.status == "infeasible":
        return Exit.INFEASIBLE
    if result.placement is not None or (result.method in BOUND_ONLY_METHODS and result.finished):
        return Exit.OK
    return Exit.STOPPED
