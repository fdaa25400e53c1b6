"""Calls of every kernel of a solve, so that all are compiled before the time limit starts."""

import numpy as np

from bnp.model import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.options import Options
from bnp.solver.core.duals import prices_of, zero_duals
from bnp.solver.core.run import Run
from bnp.solver.encoding.build import build_problem
from bnp.solver.encoding.propagation import propagate
from bnp.solver.local_search.annealing.annealer import Annealer
from bnp.solver.local_search.ruin_recreate.search import RuinAndRecreate
from bnp.solver.local_search.space import SearchSpace
from bnp.solver.master.hull import hull_cuts
from bnp.solver.packing.warm_up import warm_up_packing
from bnp.solver.pricing.marginals import min_marginals
from bnp.solver.pricing.relaxation import new_tables
from bnp.solver.pricing.request import Request
from bnp.solver.pricing.search import SearchPricing
from bnp.solver.tree.direction import Schedule
from bnp.solver.tree.search import SearchSettings, TreeSearch


def _example() -> Run:
    """Return a run on which every kernel has something to do."""
    nodes = [Node(name, cost, {"cpu": 5}) for name, cost in (("a", 1), ("b", 9), ("c", 20))]
    network = Network(nodes, [Link(("a", "b")), Link(("b", "c"))])
    application = Application(
        "app", [Service(name, {"cpu": 2 + (name == "w")}) for name in "uvw"], [Dependency("u", "v")]
    )
    return Run(build_problem(Instance(network, [application])), Options(time_limit=np.inf))


def _tree() -> None:
    run = _example()
    search = TreeSearch(run.problem, run.problem.domain, lambda: run.bounds.cutoff, run.bounds.offer, SearchSettings())
    search.node_solver(0).tighten(search.root, Schedule.at_root(0))


def _others() -> None:
    run = _example()
    problem = run.problem
    propagate(problem.arrays, problem.domain.copy())
    prices = prices_of(problem, zero_duals(problem))
    SearchPricing(run).price(Request(0, prices, problem.domain, problem.arrays.capacity, np.inf, False))
    min_marginals(problem.arrays, prices, new_tables(problem.arrays, 0), problem.domain)
    hull_cuts(problem, problem.domain, np.array([0, 4, 8]), np.full(3, 0.9))


def _annealing() -> None:
    run = _example()
    space = SearchSpace(run, run.problem.domain, 0)
    space.refresh(None, 0)
    Annealer(space).step()


def _ruin_and_recreate() -> None:
    run = _example()
    RuinAndRecreate(SearchSpace(run, run.problem.domain, 0)).build()


def _packing() -> None:
    warm_up_packing(_example())


WARM_UPS = (_tree, _others, _annealing, _packing, _ruin_and_recreate)
"""The slowest to compile come first."""
