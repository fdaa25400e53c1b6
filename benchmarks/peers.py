"""Solve one instance's compact model with an open solver, and print the outcome as JSON.

    python -m benchmarks.peers scip|highs|cpsat FILE --time-limit 60 --threads 2

Each solver gets the rows of `--method compact` on propagated domains. Only the solver asked for is imported, since
highspy and ortools can clash in one process.
"""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.formats import read
from bnp.model import Application, Instance, Network, Node, Service, check
from bnp.model.result import relative_gap
from bnp.options import Options
from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.linear import IntegerProgram, StoppedError
from bnp.solver.compact.objective import RoundedObjective
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.runtime.run import Run


class Peer:
    """The model as a peer solver needs it, and the way back for its solutions and bounds."""

    def __init__(self, run: Run, domain: np.ndarray) -> None:
        self.run = run
        self.compact = CompactModel(run.problem, domain, IntegerProgram(lambda: run.clock.stopped))
        self.program = self.compact.program
        self.costs = np.zeros(len(self.program.upper), np.int64)
        self.objective = RoundedObjective(*self.compact.extra_costs(), grid=1)
        self.costs[: len(self.compact.costs)] = self.objective.coefficients

    def offer(self, values: Sequence[float]) -> None:
        assignment = self.compact.assignment(values)
        if self.run.problem.is_feasible(assignment):
            self.run.bounds.offer(assignment)

    def raise_bound(self, bound: float) -> None:
        if math.isfinite(bound):
            self.run.bounds.raise_bound(self.objective.bound(bound))

    def take_optimum(self, value: float) -> None:
        """Take the peer at its word. A gap is left only if its solution failed the exact check."""
        self.run.bounds.raise_bound(self.objective.cost(value))


def run_scip(run: Run, domain: np.ndarray) -> None:
    """This is `--method compact`. SCIP's tree search uses one thread."""
    from bnp.solver.compact.solve import solve_compact

    solve_compact(run, domain)


def run_highs(run: Run, domain: np.ndarray) -> None:
    import highspy

    peer = Peer(run, domain)
    matrix, count = peer.program.matrix(), len(peer.costs)
    highs: Any = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": run.options.threads,
        "parallel": "on" if run.options.thread_count > 1 else "off",  # its tree search is serial unless told
        "mip_rel_gap": 0.0,
        "random_seed": run.options.seed,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    columns = np.arange(count, dtype=np.int32)
    highs.addVars(count, np.zeros(count), np.array(peer.program.upper, float))
    highs.changeColsCost(count, columns, peer.costs.astype(float))
    highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
    upper = matrix.limits.astype(float)
    lower = np.where(matrix.is_equation, upper, -math.inf)
    entries = matrix.start[:-1].astype(np.int32), matrix.columns.astype(np.int32), matrix.values.astype(float)
    highs.addRows(len(upper), lower, upper, len(matrix.values), *entries)
    highs.cbMipImprovingSolution.subscribe(lambda event: peer.offer(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: peer.raise_bound(event.data_out.mip_dual_bound))
    highs.setOptionValue("time_limit", run.clock.remaining)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        run.bounds.raise_bound(math.inf)
        return
    if highs.getSolution().value_valid:
        peer.offer(highs.getSolution().col_value)
    peer.raise_bound(highs.getInfo().mip_dual_bound)
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        peer.take_optimum(highs.getInfo().objective_function_value)


def run_cpsat(run: Run, domain: np.ndarray) -> None:
    """CP-SAT's presolve turns the rows into its own clauses and at-most-one constraints."""
    from ortools.sat.python import cp_model

    peer = Peer(run, domain)
    model = cp_model.CpModel()
    variables = [model.new_int_var(0, upper, "") for upper in peer.program.upper]
    for batch in peer.program.batches:
        peer.program.poll()
        for columns, values, limit in batch.rows():
            row = model.proto.constraints.add().linear
            row.vars.extend(columns)
            row.coeffs.extend(values)
            row.domain.extend([limit if batch.is_equation else cp_model.INT_MIN, limit])
    model.minimize(cp_model.LinearExpr.weighted_sum(variables, peer.costs.tolist()))

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            peer.offer(list(self.response_proto.solution))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = run.clock.remaining
    solver.parameters.num_workers = run.options.thread_count
    solver.parameters.random_seed = run.options.seed
    solver.best_bound_callback = peer.raise_bound
    status = solver.solve(model, Listener())
    if status == cp_model.INFEASIBLE:
        run.bounds.raise_bound(math.inf)
    elif status == cp_model.OPTIMAL:
        peer.take_optimum(solver.objective_value)
    elif status == cp_model.MODEL_INVALID:
        raise InputError(f"CP-SAT refuses the model: {model.validate()}")
    else:
        peer.raise_bound(solver.best_objective_bound)


SOLVERS: dict[str, Callable[[Run, np.ndarray], None]] = {"scip": run_scip, "highs": run_highs, "cpsat": run_cpsat}


def solve(solver: str, files: Sequence[str], options: Options) -> dict[str, Any]:
    """Return the fields of a result. The seconds include reading and building."""
    _load_kernel()
    started = time.monotonic()
    instance = read(*files)
    run = Run(build_problem(instance, presolve=True), options, started)
    domain = run.problem.domain.copy()
    if not propagate(run.problem.arrays, domain):
        run.bounds.raise_bound(math.inf)
    elif not len(domain):
        run.bounds.offer(np.zeros(0, np.int64))
    else:
        try:
            SOLVERS[solver](run, domain)
        except StoppedError:
            run.clock.stop()
    return {"solver": solver} | _outcome(run)


def _load_kernel() -> None:
    """Compilation is not counted for the default method either."""
    problem = build_problem(Instance(Network([Node("node")]), [Application("application", [Service("service")])]))
    propagate(problem.arrays, problem.domain.copy())


def _outcome(run: Run) -> dict[str, Any]:
    problem, seconds = run.problem, run.clock.seconds

    def in_costs(value: float | None) -> float | None:
        return None if value is None or value > problem.ceiling else float(problem.amount(value))

    placement = cost = None
    if run.bounds.incumbent is not None:
        placement = problem.placement(run.bounds.incumbent)
        verdict = check(problem.instance, placement)
        if not verdict.ok:
            raise RuntimeError(f"the placement fails the check: {verdict.violations[0]}")
        cost = verdict.cost
    statuses = ("unknown", "infeasible") if placement is None else ("feasible", "optimal")
    return {
        "status": statuses[run.bounds.closed],
        "cost": cost,
        "bound": in_costs(run.bounds.lower),
        "gap": relative_gap(cost, in_costs(run.bounds.lower)),
        "seconds": seconds,
        "history": [(when, in_costs(bound), in_costs(best)) for when, bound, best in run.bounds.history],
        "placement": placement,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("solver", choices=SOLVERS)
    parser.add_argument("files", nargs="+", metavar="FILE", help="an instance file, or four thesis-format files")
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="S")
    parser.add_argument("--threads", type=int, default=1, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    given = parser.parse_args()
    try:
        options = Options(method="compact", time_limit=given.time_limit, threads=given.threads, seed=given.seed)
        print(json.dumps(solve(given.solver, given.files, options)))
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        print(f'{error}. Install the peers with: pip install ".[bench]"', file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
