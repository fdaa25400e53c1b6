"""A dependency whose limits no route meets, and the best that a route offers."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bnp.lowering.rule_texts import dependency_rule
from bnp.model import Dependency, Link, Network
from bnp.model.amounts import Amount, amount_text
from bnp.model.names import listed, quote
from bnp.solver.explain.conflict import Cause
from bnp.solver.explain.routes import advice, lightest_path, link_weights, path_text
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.variables import items_of
from bnp.solver.runtime.clock import Clock

_COMBINE: dict[str, tuple[np.ufunc, Callable[[list[Amount]], Amount]]] = {
    "sum": (np.add, sum),
    "min": (np.minimum, min),
    "product": (np.multiply, math.prod),
}


class LinkLimit(NamedTuple):
    """What a dependency needs of its route. A resource counts as a property whose aggregate is "min"."""

    table: str  # "resources" or "properties"
    name: str
    amount: Amount
    aggregate: str

    def on(self, link: Link) -> Amount:
        value: Amount = getattr(link, self.table).get(self.name, 0)
        return value

    def along(self, network: Network, route: tuple[str, ...]) -> Amount:
        links = [link for step in pairwise(route) if (link := network.link(*step))]
        return _COMBINE[self.aggregate][1]([self.on(link) for link in links])

    def is_met(self, value: Amount) -> bool:
        return value <= self.amount if self.aggregate == "sum" else value >= self.amount

    def __str__(self) -> str:
        return f"{quote(self.name)} of at {'most' if self.aggregate == 'sum' else 'least'} {amount_text(self.amount)}"


def unroutable_dependency(problem: Problem, number: int, clock: Clock) -> Cause | None:
    """Describe the first dependency of an application that no two hosts of its ends can serve, if there is one."""
    arrays, span, application = problem.arrays, problem.relations(number), problem.instance.applications[number]
    for relation, origin in enumerate(problem.relation_origins[span], span.start):
        if clock.stopped:
            break
        if origin.dependency is None or any(each.rule in ("together", "chains") for each in origin.origins):
            continue
        ends = [arrays.source[relation], arrays.target[relation]]
        sources, targets = (np.flatnonzero(problem.domain[end]) for end in ends)
        if _may_share_a_node(problem, ends) or _has_route(problem, relation, sources, targets):
            continue
        if not len(pairs := (sources[:, None] * problem.node_count + targets)[sources[:, None] != targets]):
            continue
        shares = {name: Fraction(amount) / origin.pairs for name, amount in origin.dependency.resources.items()}
        limits = list(limits_of(problem.instance.network, dataclasses.replace(origin.dependency, resources=shares)))
        shortfall, better = _shortfall(problem, limits, pairs), _better_path(problem, limits, pairs)
        rule = dependency_rule(application, origin.dependency)
        both = listed([quote(problem.replicas[end].name) for end in ends]) if origin.pairs > 1 else "the two"
        subject = f"{rule.text} of application {quote(application.name)}"
        text = f"No route serves {subject}: {both} cannot share a node, and {shortfall}"
        return Cause(text, [number], rule, better)
    return None


def _may_share_a_node(problem: Problem, ends: list[int]) -> bool:
    nodes, capacity = np.flatnonzero(problem.domain[ends].all(axis=0)), problem.arrays.capacity
    index, rows, weights = items_of(problem.arrays, (nodes[:, None] + np.array(ends) * problem.node_count).ravel())
    keys, position = np.unique(index // 2 * len(capacity) + rows, return_inverse=True)
    load = np.zeros(len(keys), np.int64)
    np.add.at(load, position, weights)
    node, row = np.divmod(keys, max(1, len(capacity)))
    return len(np.unique(node[load > capacity[row]])) < len(nodes)


def _has_route(problem: Problem, relation: int, sources: np.ndarray, targets: np.ndarray) -> bool:
    """Look at a few sources at a time: on a large network the first ones nearly always settle it."""
    batches = np.array_split(sources, 1 + len(sources) // 16)
    return any((problem.allowed_pairs(relation, some, targets) & (some[:, None] != targets)).any() for some in batches)


def _shortfall(problem: Problem, limits: list[LinkLimit], pairs: np.ndarray) -> str:
    pairs = pairs[problem.hops.ravel()[pairs] > 0]
    if not len(pairs):
        return "no path joins the nodes that can host them"
    for limit in limits:
        route, value = _best_route(problem, limit, pairs)
        if not limit.is_met(value):
            return (
                f"it needs {limit}, but the best route between their possible hosts, "
                f"from {quote(route[0])} to {quote(route[-1])}, has {amount_text(value)}"
            )
    return f"no route between their possible hosts has {listed([str(limit) for limit in limits])} at once"


def _better_path(problem: Problem, limits: list[LinkLimit], pairs: np.ndarray) -> str | None:
    """Return a sentence on a path that meets all limits, if the path that is best for one of the limits does."""
    network, ends = problem.instance.network, np.array(np.divmod(pairs, problem.node_count))
    closed = [not all(limit.is_met(limit.on(link)) for limit in limits) for link in network.links]
    for leading in [limit for limit in limits if limit.aggregate != "min"] or limits[:1]:
        weights = link_weights(network, None if leading.aggregate == "min" else leading.name)
        path = lightest_path(network, np.where(closed, np.inf, weights).repeat(2), ends)
        if path and all(limit.is_met(limit.along(network, path)) for limit in limits):
            offer = f"{amount_text(leading.along(network, path))} of {quote(leading.name)}"
            return f"The path {path_text(path)} would do, with {offer}, but {advice(network, path)}."
    return None


def limits_of(network: Network, dependency: Dependency) -> Iterator[LinkLimit]:
    for name, amount in dependency.properties.items():
        yield LinkLimit("properties", name, amount, network.aggregate.get(name, "sum"))
    for name, amount in dependency.resources.items():
        if amount:
            yield LinkLimit("resources", name, amount, "min")


def _best_route(problem: Problem, limit: LinkLimit, pairs: np.ndarray) -> tuple[tuple[str, ...], Amount]:
    """Choose in floating point, and measure the chosen route exactly."""
    network = problem.instance.network
    roughly = _COMBINE[limit.aggregate][0]
    with np.errstate(all="ignore"):
        on_arcs = np.repeat([float(limit.on(link)) for link in network.links], 2)
        along = network.route_trees().fold(
            on_arcs, roughly, {"sum": 0.0, "min": np.inf, "product": 1.0}[limit.aggregate]
        )
        values = np.nan_to_num(along[pairs - pairs // problem.node_count])  # the network has no nowhere
    best = int(pairs[values.argmin() if limit.aggregate == "sum" else values.argmax()])
    route = network.route(*(network.nodes[end].name for end in divmod(best, problem.node_count))) or ()
    return route, limit.along(network, route)
