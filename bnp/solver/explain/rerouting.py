"""Other paths on which a conflict would fit, where its routes share a full link or miss a limit.

The conflict is placed as if links had no capacities, and if need be no limits. Its traffic is then routed greedily.
Whatever this finds is checked in exact arithmetic, but it may miss paths that exist.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bnp.model import Amount, Application, Dependency, Instance, Network, Placement
from bnp.model.names import listed, quote
from bnp.model.replicas import pair_resources, pairs
from bnp.solver.explain.conflict import Finding
from bnp.solver.explain.dependencies import LinkLimit, limits_of
from bnp.solver.explain.routes import MOST_NODES, Path, lightest_path, link_weights, path_text, some_assignment
from bnp.solver.explain.rules import relaxed, rules_of
from bnp.solver.forms.build import build_problem
from bnp.solver.runtime.run import Run

_MOST_REROUTED = 20
"""The most paths that are sought for one placement. Each search looks at every link."""
_MOST_NAMED = 3

Arc = tuple[str, str]


class _Flow(NamedTuple):
    """The traffic of one pair of replicas between two nodes."""

    application: Application
    dependency: Dependency
    ends: tuple[str, str]
    resources: Mapping[str, Amount]

    @property
    def chained(self) -> list[str]:
        """The link properties that chains along this dependency limit."""
        leg = self.dependency.source, self.dependency.target
        return [name for each in self.application.chains if leg in pairwise(each.services) for name in each.properties]


def other_paths(run: Run, finding: Finding) -> str | None:
    """Return a sentence on the paths with which the conflict fits, if some are found."""
    instance = run.problem.instance
    if len(instance.network.links) < 3 or len(instance.network.nodes) > MOST_NODES:  # two paths need a cycle
        return None
    conflict = relaxed(instance, finding.names, rules_of(instance, finding.names))
    for relaxation in _relaxations(conflict, finding):
        if run.clock.stopped:
            break
        problem = build_problem(relaxation)
        if (assignment := some_assignment(run, problem)) is None:
            continue
        flows = list(_flows(conflict, problem.placement(assignment)))
        by_ends = defaultdict(list)
        for flow in flows:
            by_ends[flow.ends].append(flow)
        if changed := _reroute(instance.network, list(by_ends.values())):
            return _routes_to_list(instance.network, changed, several=len(finding.names) > 1)
        if len(by_ends) < len(flows) and (changed := _reroute(instance.network, [[flow] for flow in flows])):
            return _paths_of_single_flows(changed, several=len(finding.names) > 1)
    return None


def _relaxations(conflict: Instance, finding: Finding) -> Iterator[Instance]:
    """Yield the conflict without its traffic, and then also without limits on routes, where that may make it fit."""
    dependencies = [dependency for each in conflict.applications for dependency in each.dependencies]
    rows = finding.conflict.rows
    lacks_capacity = not rows or any(finding.problem.block_of(row).kind == "link" for row in rows)
    if lacks_capacity and any(dependency.resources for dependency in dependencies):
        applications = [
            replace(each, dependencies=[replace(dependency, resources={}) for dependency in each.dependencies])
            for each in conflict.applications
        ]
        yield replace(conflict, applications=applications)
    if any(each.chains for each in conflict.applications) or any(each.properties for each in dependencies):
        applications = [
            replace(each, chains=(), dependencies=[replace(d, resources={}, properties={}) for d in each.dependencies])
            for each in conflict.applications
        ]
        yield replace(conflict, applications=applications)


def _flows(instance: Instance, placement: Placement) -> Iterator[_Flow]:
    for application in instance.applications:
        if (hosts := placement[application.name]) is None:
            continue
        nodes = {service.name: [hosts[name] for name in service.names] for service in application.services}
        for dependency in application.dependencies:
            sources, targets = nodes[dependency.source], nodes[dependency.target]
            resources = pair_resources(dependency, len(sources), len(targets))
            for source, target in pairs(dependency, len(sources), len(targets)):
                if sources[source] != targets[target]:
                    yield _Flow(application, dependency, (sources[source], targets[target]), resources)


def _reroute(network: Network, bundles: list[list[_Flow]]) -> list[tuple[list[_Flow], Path]] | None:
    """Give each bundle of flows one path, so that all limits hold. Return those that leave their route, or None.

    Bundles keep their route while it has room. If a chain is then too long, its legs take their shortest paths.
    """
    for shortens_chains in (False, True)[: 1 + any(flow.chained for bundle in bundles for flow in bundle)]:
        links, paths = _Links(network), dict[int, Path]()
        for number, bundle in enumerate(bundles):
            route = network.route(*bundle[0].ends)
            must_be_shortest = shortens_chains and any(flow.chained for flow in bundle)
            if route and not must_be_shortest and links.carry(bundle, route):
                paths[number] = route
        if len(waiting := [number for number in range(len(bundles)) if number not in paths]) > _MOST_REROUTED:
            return None
        for number in waiting:
            if path := next(
                (each for each in links.paths(bundles[number]) if links.carry(bundles[number], each)), None
            ):
                paths[number] = path
        routed = [(bundles[number], path) for number, path in paths.items()]
        if len(routed) == len(bundles) and _chains_hold(network, routed):
            return [(bundle, path) for bundle, path in routed if path != network.route(*bundle[0].ends)]
    return None


class _Links:
    """The links of a network, with the traffic that has been routed over each of their channels."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._used: defaultdict[Arc, dict[str, Amount]] = defaultdict(dict)

    def carry(self, bundle: list[_Flow], path: Path) -> bool:
        """Add a bundle to a path if that has room and meets its limits, and tell whether it did."""
        network, demand = self._network, _demand(bundle)
        if not all(limit.is_met(limit.along(network, path)) for limit in _limits(network, bundle)):
            return False
        if not all(self._has_room(arc, demand) for arc in pairwise(path)):
            return False
        for arc in [link.channel(arc) for arc in pairwise(path) if (link := network.link(*arc))]:
            self._used[arc] |= {name: self._used[arc].get(name, 0) + demand[name] for name in demand}
        return True

    def paths(self, bundle: list[_Flow]) -> Iterator[Path]:
        """Yield paths with room for a bundle: the best by each property that it limits, and that with fewest links."""
        network, demand = self._network, _demand(bundle)
        limits = _limits(network, bundle)
        at_least = [limit for limit in limits if limit.aggregate == "min"]
        is_open = [
            all(limit.is_met(limit.on(link)) for limit in at_least) and self._has_room(arc, demand)
            for link in network.links
            for arc in (link.ends, (link.ends[1], link.ends[0]))
        ]
        names = [name for flow in bundle for name in flow.chained]
        names += [limit.name for limit in limits if limit.aggregate != "min"]
        nodes = [node.name for node in network.nodes]
        ends = np.array([[nodes.index(end)] for end in bundle[0].ends])
        for name in dict.fromkeys([*names, None]):
            weights = np.where(is_open, link_weights(network, name).repeat(2), np.inf)
            if path := lightest_path(network, weights, ends):
                yield path

    def _has_room(self, arc: Arc, demand: Mapping[str, Amount]) -> bool:
        if (link := self._network.link(*arc)) is None:
            return False
        used = self._used.get(link.channel(arc), {})
        return all(used.get(name, 0) + demand[name] <= link.resources[name] for name in demand)


def _limits(network: Network, bundle: list[_Flow]) -> list[LinkLimit]:
    return [limit for flow in bundle for limit in limits_of(network, replace(flow.dependency, resources={}))]


def _demand(bundle: list[_Flow]) -> dict[str, Amount]:
    names = {name for flow in bundle for name in flow.resources}
    return {name: sum(flow.resources.get(name, 0) for flow in bundle) for name in names}


def _chains_hold(network: Network, routed: list[tuple[list[_Flow], Path]]) -> bool:
    """Count the longest pair of replicas on each leg, which is at least as long as any path along the chain."""
    longest: defaultdict[tuple[str, ...], Amount] = defaultdict(int)
    applications = {}
    for bundle, path in routed:
        links = [link for arc in pairwise(path) if (link := network.link(*arc))]
        for flow in bundle:
            applications[flow.application.name] = flow.application
            for name in flow.chained:
                key = flow.application.name, flow.dependency.source, flow.dependency.target, name
                longest[key] = max(longest[key], sum(link.properties[name] for link in links))
    return all(
        sum(longest[application.name, *leg, name] for leg in pairwise(chain.services)) <= limit
        for application in applications.values()
        for chain in application.chains
        for name, limit in chain.properties.items()
    )


def _routes_to_list(network: Network, changed: list[tuple[list[_Flow], Path]], *, several: bool) -> str:
    swaps = [
        f"{path_text(path)} in place of {path_text(network.route(path[0], path[-1]) or ())}" for _, path in changed
    ]
    return (
        f"Routes are the obstacle: {'they fit' if several else 'it fits'} with {listed(swaps, _MOST_NAMED)}. "
        f"List {'these paths' if len(swaps) > 1 else 'this path'} in the network's routes."
    )


def _paths_of_single_flows(changed: list[tuple[list[_Flow], Path]], *, several: bool) -> str:
    detours = dict.fromkeys(
        f"traffic from {quote(flow.dependency.source)} to {quote(flow.dependency.target)} of "
        f"{quote(flow.application.name)} took the path {path_text(path)}"
        for (flow,), path in changed
    )
    return (
        f"{'They' if several else 'It'} would fit if {listed(list(detours), _MOST_NAMED)}. "
        "But all traffic from one node to another takes the same route, so listing a route would move the rest too."
    )
