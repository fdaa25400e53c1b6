"""Calls of every kernel, so that those which a solve may need are compiled before its time limit starts."""

from itertools import islice

import numpy as np

from bnp.model import Application, Chain, Dependency, Instance, Link, Network, Node, Service
from bnp.options import Options
from bnp.solver.bounds.pool.bounding import PoolBound
from bnp.solver.bounds.traffic.bounding import raise_traffic_bound
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.detours import exclude_detours
from bnp.solver.forms.propagation import propagate
from bnp.solver.forms.variables import row_sums
from bnp.solver.kernels.compiling import WarmUp
from bnp.solver.master.hull import hull_cuts
from bnp.solver.pricing.marginals import min_marginals
from bnp.solver.pricing.relaxation import new_tables
from bnp.solver.pricing.request import Request
from bnp.solver.pricing.search import SearchPricing
from bnp.solver.replanning import editing
from bnp.solver.replanning.standing import is_replanning
from bnp.solver.runtime.duals import prices_of, zero_duals
from bnp.solver.runtime.run import Run
from bnp.solver.search.annealing.annealer import Annealer
from bnp.solver.search.annealing.group_annealer import anneal_groups
from bnp.solver.search.packing.packer import warm_up_packing
from bnp.solver.search.recombination import Recombination
from bnp.solver.search.ruin_recreate.search import RuinAndRecreate
from bnp.solver.search.space import SearchSpace
from bnp.solver.sizing import Size
from bnp.solver.sparse.warm_up import warm_up_sparse_pool, warm_up_sparse_pricing
from bnp.solver.tree.direction import Schedule
from bnp.solver.tree.search import SearchSettings, TreeSearch
from bnp.solver.tree.size import MOST_PAIRS


def _example() -> Run:
    """Return a run on which every kernel has something to do."""
    nodes = [Node(name, cost, {"cpu": 5}) for name, cost in (("a", 1), ("b", 9), ("c", 20))]
    network = Network(nodes, [Link(ends, {"mbps": 9}, prices={"mbps": 1}) for ends in (("a", "b"), ("b", "c"))])
    services = [Service(name, {"cpu": 2 + (name == "w")}) for name in "uvw"]
    application = Application("app", services, [Dependency("u", "v", {"mbps": 1})])
    return Run(build_problem(Instance(network, [application])), Options(time_limit=np.inf))


def _tree() -> None:
    run = _example()
    search = TreeSearch(run.problem, run.problem.domain, lambda: run.bounds.cutoff, run.bounds.offer, SearchSettings())
    search.node_solver(0).tighten(search.root, Schedule.at_root(0))


def warm_up_dense_form() -> None:
    problem = _example().problem
    propagate(problem.arrays, problem.domain.copy())
    row_sums(problem.arrays, problem.domain)
    problem.cost_of(np.array([0, 0, 1]))


def _chains() -> None:
    network = Network([Node("a"), Node("b")], [Link(("a", "b"), properties={"latency": 2})])
    legs, chain = [Dependency("u", "v"), Dependency("v", "w")], Chain(["u", "v", "w"], {"latency": 3})
    problem = build_problem(Instance(network, [Application("app", list(map(Service, "uvw")), legs, chains=[chain])]))
    exclude_detours(problem, problem.domain.copy())


def _pricing() -> None:
    run = _example()
    problem = run.problem
    prices = prices_of(problem, zero_duals(problem))
    SearchPricing(run).price(Request(0, prices, problem.domain, problem.arrays.capacity, np.inf, False))


def _branching() -> None:
    problem = _example().problem
    prices = prices_of(problem, zero_duals(problem))
    min_marginals(problem.arrays, prices, new_tables(problem.arrays, 0), problem.domain)
    hull_cuts(problem, problem.domain, np.array([0, 4, 8]), np.full(3, 0.9))


def _annealing() -> None:
    run = _example()
    space = SearchSpace(run, run.problem.domain, 0)
    space.refresh(None, 0)
    Annealer(space).step()


def warm_up_ruin_and_recreate() -> None:
    run = _example()
    space = SearchSpace(run, run.problem.domain, 0)
    RuinAndRecreate(space).build()
    space.refresh(None, 0)


def _packing() -> None:
    warm_up_packing(_example())


def _placed_example() -> SearchSpace:
    run = _example()
    run.bounds.offer(np.array([0, 0, 1]))
    return SearchSpace(run, run.problem.domain, 0)


def _traffic() -> None:
    space = _placed_example()
    next(anneal_groups(space))
    list(islice(raise_traffic_bound(space.run, space.domain, 0.0), 2))


def _pool() -> None:
    space = _placed_example()
    list(PoolBound(space.run, space.domain, None).prove())
    list(islice(Recombination(space).cycles(), 30))


WARM_UPS = (
    _tree,
    warm_up_sparse_pricing,
    _annealing,
    warm_up_ruin_and_recreate,
    _pool,
    warm_up_sparse_pool,
    _traffic,
    _pricing,
    _packing,
    _branching,
    editing.warm_up,
    _chains,
    warm_up_dense_form,
)
"""The slowest to compile come first."""


def warm_ups_for(instance: Instance, options: Options) -> list[WarmUp]:
    """Leave out those that this solve will not need. A wrong guess only moves their time into the limit."""
    network, applications = instance.network, instance.applications
    size = Size.of(instance)
    services, is_sparse = size.services, size.starts_sparse(options, is_one_of_many=False)
    if is_sparse and (size.dense_start >= options.time_limit or options.form == "sparse"):
        return [warm_up_sparse_pricing, warm_up_sparse_pool]
    has_dependencies = any(each.dependencies for each in applications)
    is_large = services * len(network.nodes) * (len(network.nodes) if has_dependencies else 10) > MOST_PAIRS / 3
    is_needed = {
        warm_up_sparse_pricing: is_sparse,
        warm_up_sparse_pool: is_sparse,
        _pool: is_large or (has_dependencies and any(each.rejection_cost is not None for each in applications)),
        _traffic: has_dependencies and any(link.prices for link in network.links),
        _packing: any(node.fixed_cost for node in network.nodes),
        _branching: is_large or options.method != "bnp" or bool(options.enable or options.disable),
        _chains: any(each.chains for each in applications),
        editing.warm_up: is_replanning(instance, options),
    }
    return [warm_up for warm_up in WARM_UPS if is_needed.get(warm_up, True)]
