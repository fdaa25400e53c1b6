"""Routes that stand in the way although a better path exists, as when a file was converted and then edited."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bnp.model import Network
from bnp.model.names import listed, quote
from bnp.solver.explain.conflict import Finding
from bnp.solver.explain.rules import relaxed, rules_of
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.runtime.run import Run
from bnp.solver.tree.feasibility import feasibility_search
from bnp.solver.tree.search import SearchSettings
from bnp.solver.tree.size import pair_count

_MOST_SOURCES = 50
"""The nodes from which a better path is sought."""
MOST_NODES = 1000
"""On a larger network, computing all routes a second time takes seconds."""
_MOST_PAIRS, _MOST_WORK = 200_000, 1e8
"""Limits on the pairs of nodes and on the counted work of `some_assignment`, which keep it to tenths of a second."""

Path = tuple[str, ...]


def path_text(path: Sequence[str]) -> str:
    return " -> ".join(map(quote, path))


def link_weights(network: Network, name: str | None) -> np.ndarray:
    """Return float64 [link], so that the lightest path has the best sum or product, or else the fewest links."""
    aggregate = network.aggregate.get(name or "", "sum")
    if name is None or aggregate == "min":
        return np.ones(len(network.links))
    values = np.array([float(link.properties[name]) for link in network.links])
    with np.errstate(divide="ignore"):
        return values if aggregate == "sum" else -np.log(values)


def lightest_path(network: Network, weights: np.ndarray, pairs: np.ndarray) -> Path | None:
    """Return the lightest path between any of `pairs`, which is int64 [2, pair].

    `weights` is float64 [arc], with the two directions of each link in turn. An arc of infinite weight is closed.
    """
    number = {node.name: k for k, node in enumerate(network.nodes)}
    ends = np.array([[number[end] for end in link.ends] for link in network.links], np.int32).reshape(-1, 2)
    arcs, is_open = np.hstack([ends, ends[:, ::-1]]).reshape(-1, 2), np.isfinite(weights)
    from scipy.sparse import csr_array  # importing it takes a fifth of a start
    from scipy.sparse.csgraph import dijkstra

    # A sparse matrix cannot tell a weight of 0 from no link.
    graph = csr_array((np.maximum(weights, 1e-300)[is_open], tuple(arcs[is_open].T)), (len(number),) * 2)
    sources = np.unique(pairs[0])[:_MOST_SOURCES]
    pairs = pairs[:, pairs[0] <= sources[-1]]
    distance, before = dijkstra(graph, indices=sources, return_predecessors=True)
    rows = sources.searchsorted(pairs[0])
    best = int(distance[rows, pairs[1]].argmin())
    row, path = rows[best], [int(pairs[1, best])]
    while before[row, path[-1]] >= 0:
        path.append(int(before[row, path[-1]]))
    return tuple(network.nodes[node].name for node in reversed(path)) if len(path) > 1 else None


def advice(network: Network, path: Path) -> str:
    """Say why a path that would do is not taken, and how to have it taken."""
    route = network.route(path[0], path[-1]) or ()
    computed = replace(network, routes=()).route(path[0], path[-1])
    if computed == path:
        return f"the listed route {path_text(route)} is taken instead. Remove it from the network's routes"
    if computed == route and route not in map(tuple, network.routes):
        way = "the fewest links" if network.route_by is None else f"the least {quote(network.route_by)}"
        return f"routes go by {way}. List this path in the network's routes, or set route_by"
    return f"the listed route {path_text(route)} is taken instead. Replace it in the network's routes"


def listed_detours(run: Run, finding: Finding) -> str | None:
    """Return a sentence if some listed route is longer than need be, and the conflict fits under computed routes."""
    instance, names = run.problem.instance, finding.names
    has_traffic = any(each.dependencies for each in instance.applications if each.name in names)
    if not has_traffic or not len(instance.network.routes) or len(instance.network.nodes) > MOST_NODES:
        return None
    given, computed = instance.network, replace(instance.network, routes=())
    if not (_lengths(given) > _lengths(computed) * (1 + 1e-9)).any():
        return None
    problem = build_problem(replace(relaxed(instance, names, rules_of(instance, names)), network=computed))
    if (assignment := some_assignment(run, problem)) is None:
        return None
    detours = list(dict.fromkeys(_detours(problem, assignment, given.route)))
    return (
        f"Listed routes are the obstacle: {'they fit' if len(names) > 1 else 'it fits'} with {listed(detours, 3)}. "
        "Remove the network's routes to have the shortest computed."
        if detours
        else None
    )


def _lengths(network: Network) -> np.ndarray:
    return network.route_trees().fold(link_weights(network, network.route_by).repeat(2), np.add, 0.0)


def some_assignment(run: Run, problem: Problem) -> np.ndarray | None:
    """Return any feasible assignment that a short search finds."""
    domain, found = problem.domain.copy(), list[np.ndarray]()
    if not propagate(problem.arrays, domain) or pair_count(problem, domain) > _MOST_PAIRS:
        return None
    settings = SearchSettings(root_rounds=1, couples=False)
    search = feasibility_search(problem, domain, None, found, run.clock.halt, settings)
    while not search.done and search.work < _MOST_WORK and not run.clock.stopped:
        run.clock.spend(search.step())
    return found[0] if found else None


def _detours(problem: Problem, assignment: np.ndarray, given: Callable[[str, str], Path | None]) -> Iterator[str]:
    """Describe each route of an assignment's dependencies that differs from the `given` one."""
    network = problem.instance.network
    for relation in problem.relation_origins:
        ends = assignment[[relation.source, relation.target]].tolist()
        if relation.dependency is not None and problem.nowhere not in ends:
            source, target = (network.nodes[end].name for end in ends)
            if (path := network.route(source, target)) != (route := given(source, target)):
                yield f"{path_text(path or ())} in place of {path_text(route or ())}"
