"""Short SCIP solves of the counts model on groups of nodes, for a bound and for the nodes to close."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model

from bnp.solver.bounds.counts.model import Caution, CountsModel, Dimension, Proposal
from bnp.solver.bounds.counts.sums import Sum, add
from bnp.solver.compact.linear import IntegerProgram, StoppedError, TooLargeError
from bnp.solver.compact.objective import RoundedObjective
from bnp.solver.compact.scip_model import ScipModel
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import new_model, optimize, proved_bound

MOST_COUNTS = 3000
"""Service types times groups of nodes. A larger model takes SCIP seconds."""
_CLOSE_ENOUGH = 0.05
"""Fraction of the run's gap, by which a cautious proposal may miss the model's optimum."""
_SETTINGS = {
    "presolving/maxrestarts": 0,
    "propagating/probing/maxprerounds": 0,
    "misc/usesymmetry": 0,
    "separating/maxroundsroot": 3,
    "separating/maxrounds": 0,
    "branching/relpscost/initcand": 10,
    "branching/relpscost/inititer": 20,
}
"""The models are small and have few rows that matter, so branching is quicker than anything that prepares it."""


class NodeChoice(NamedTuple):
    work: int
    bound: float = 0.0
    """On the model's optimum, in the problem's unit. It is 0 where the objective was not the cost alone."""
    proposal: Proposal | None = None
    cost: float = math.inf
    """Of the proposal, as far as the model knows."""


def solve_counts(
    run: Run,
    types: ServiceTypes,
    group: np.ndarray,
    *,
    implied: Sequence[Dimension] = (),
    margin: float = 0.0,
    preference: np.ndarray | None = None,
    patterns: bool = False,
    caution: Caution | None = None,
    patience: float = 1.0,
) -> NodeChoice:
    """Solve a `CountsModel`. `preference` is float64 [node], and is taken off the cost of opening each node.

    `patience` multiplies the limit on SCIP's search nodes.
    """
    program = IntegerProgram(lambda: run.clock.stopped, exact=False, most_nonzeros=30_000)
    work = 4_000_000 + 40_000 * len(types.all) * (int(group.max()) + 1)
    model = new_model(run, "closing")
    try:
        counts = CountsModel(types, group, program, implied=implied, margin=margin, patterns=patterns, caution=caution)
        scip, (extra, offset) = ScipModel(model, program), counts.extra_costs()
        objective = RoundedObjective.of(extra, offset, max(1, run.bounds.cutoff - offset))
        if preference is None:
            scip.set_objective(objective.coefficients)
        else:
            scip.set_objective(objective.coefficients - _by_column(counts, preference) / objective.grid)
        scip.branch_first(counts.open_counts + (counts.rejection_counts if caution else []))
        model.setHeuristics(SCIP_PARAMSETTING.FAST)
        model.setSeparating(SCIP_PARAMSETTING.FAST)
        # It cannot pause, so it gets tenths of a second.
        most_nodes = max(20, int(patience * 1_000_000) // (500 + program.nonzeros))
        model.setParams(_SETTINGS | {"limits/totalnodes": most_nodes})
        if caution is not None:  # a proof is of no use then
            model.setParam("limits/absgap", _CLOSE_ENOUGH * (run.bounds.cutoff - run.bounds.lower) / objective.grid)
        if not _solve(run, model):
            return NodeChoice(work)
        work += 12_000 * program.nonzeros
        work += (20_000 + 10 * program.nonzeros) * model.getNLPIterations()
        work += (100_000 + 300 * program.nonzeros) * model.getNTotalNodes()
        bound = 0.0 if preference is not None else _bound(model, objective)
        if not model.getNSols():
            return NodeChoice(work, bound)
        values = scip.values(model.getBestSol())
        cost = offset + sum(each * round(value) for each, value in zip(extra.tolist(), values, strict=True))
        return NodeChoice(work, bound, counts.proposal(values), cost)
    except (StoppedError, TooLargeError):
        return NodeChoice(work)
    finally:
        run.idle_models.discard(model)
        model.free()


def _by_column(counts: CountsModel, by_node: np.ndarray) -> np.ndarray:
    numbered: Sum = {}
    for node, is_open in enumerate(counts.open):
        add(numbered, is_open, node + 1)
    signed_node = counts.sums.coefficients(numbered)
    return np.asarray(np.sign(signed_node) * by_node[np.abs(signed_node) - 1])


def _solve(run: Run, model: Model) -> bool:
    """Tell whether SCIP got through. Numerical trouble only costs this bound."""
    try:
        optimize(run, model)
    except Exception:  # PySCIPOpt raises nothing narrower
        if run.clock.fault is not None:
            raise
        return False
    return True


def _bound(model: Model, objective: RoundedObjective) -> float:
    if model.getStatus() == "infeasible":
        return math.inf
    if model.getStatus() == "optimal":
        return objective.cost(model.getObjVal())
    return objective.bound(bound) if math.isfinite(bound := proved_bound(model)) else 0.0
