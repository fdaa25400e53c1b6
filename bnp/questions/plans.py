"""The plan that a question is about, and the options that it is asked with."""

import math
import warnings
from typing import Any

from bnp.errors import InputError, InputWarning
from bnp.model import Amount, Instance, Placement, Result, check, with_current
from bnp.model.instance import as_placement
from bnp.options import BOUND_ONLY_METHODS, Options
from bnp.solver.api import options_of


def placing_options(given: dict[str, Any]) -> Options:
    options = options_of(given)
    if options.method in BOUND_ONLY_METHODS:
        raise InputError(f'option method: "{options.method}" looks for no placement, so it cannot answer this.')
    return options


def checked_plan(instance: Instance, plan: Placement | Result, *, as_running: bool = False) -> tuple[Placement, Amount]:
    """Return a plan's placement and its true cost. Refuse one that is no valid placement of the instance.

    With `as_running` it has been carried out, so the moves that led to it no longer count.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}. Load a file with bnp.read first.")
    if isinstance(plan, Result) and plan.placement is None:
        raise InputError(f"the plan has no placement to ask about: its status is {plan.status}.")
    placement = as_placement(plan.placement if isinstance(plan, Result) else plan)
    paths = plan.paths if isinstance(plan, Result) else None
    verdict = check(with_current(instance, placement, warn=False) if as_running else instance, placement, paths=paths)
    if verdict.violations or verdict.cost is None or verdict.exact_cost is None:
        more = f" (and {len(verdict.violations) - 1} more: bnp check lists all)" * (len(verdict.violations) > 1)
        raise InputError(f"the plan does not fit this instance: {verdict.violations[0]}{more}.")
    claimed = plan.cost if isinstance(plan, Result) and not as_running else None
    if claimed is not None and not math.isclose(claimed, verdict.cost, rel_tol=1e-12):
        warnings.warn(
            f"the plan claims a cost of {claimed}, but costs {verdict.cost} here. "
            "If it was re-planned, give the same current placement and costs of moving",
            InputWarning,
            stacklevel=3,
        )
    return placement, verdict.exact_cost
