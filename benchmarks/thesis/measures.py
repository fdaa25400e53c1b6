"""The quantities of §6.2, each for one instance. None leaves the instance out."""

from benchmarks.published import Published
from benchmarks.thesis.experiment import Outcome


def percent_feasible(row: Published, root: Outcome) -> float | None:
    """Give 100 or 0, so that a group's mean is its percentage."""
    if root.status == "infeasible":
        return 0.0
    return 100.0 if root.finished else None


def seconds(row: Published, outcome: Outcome) -> float | None:
    """Give the time of a run that came to its own end."""
    return outcome.seconds if outcome.finished else None


def status(row: Published, outcome: Outcome) -> str:
    return outcome.status


def seconds_to_bound(row: Published, outcome: Outcome) -> float | None:
    """Give the time of column generation, on the instances where the thesis's reached a bound (§6.2.3)."""
    return None if row.cg_bound is None else outcome.seconds


def bound_gap(row: Published, outcome: Outcome) -> float | None:
    """Give the percentage by which a final bound lies below Gurobi's published cost."""
    if not row.cost or outcome.bound is None or not outcome.finished:
        return None
    return 100 * (row.cost - outcome.bound) / row.cost


def bound_improvement(row: Published, root: Outcome, cg: Outcome) -> float | None:
    """Give the percentage by which column generation's bound lies above the root relaxation."""
    if row.cg_bound is None or not root.bound or cg.bound is None or not (root.finished and cg.finished):
        return None
    return 100 * (cg.bound - root.bound) / root.bound


def time_saved(row: Published, exact: Outcome, greedy: Outcome) -> float | None:
    """Give the percentage of time that semi-greedy pricing saves over the submodel alone."""
    if row.cg_bound is None or not exact.seconds or greedy.seconds is None or not (exact.finished and greedy.finished):
        return None
    return 100 * (exact.seconds - greedy.seconds) / exact.seconds


def success(row: Published, outcome: Outcome) -> float | None:
    """Give 1 for a placement, an integral LP included, and 0 for none, unless the instance is known infeasible."""
    return None if row.status == "infeasible" else float(outcome.cost is not None)


def cost_gap(row: Published, outcome: Outcome) -> float | None:
    """Give the percentage by which a placement costs more than Gurobi's published one."""
    if not row.cost or outcome.cost is None:
        return None
    return 100 * (outcome.cost - row.cost) / row.cost
