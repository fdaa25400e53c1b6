"""Workloads, their relations and their traffic as applications and spread rules."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

from bnp.kubernetes.cluster.nodes import NodeIndex, NodeSet
from bnp.kubernetes.cluster.workload import Workload
from bnp.kubernetes.rules.relations import Count, Member, Relations
from bnp.kubernetes.translate.naming import Naming
from bnp.kubernetes.translate.traffic import Traffic, WorkloadChain, WorkloadTraffic
from bnp.model import Amount, Application, Chain, Dependency, Service, Spread, Together
from bnp.model.limits import MAX_CHAIN_PATHS, MAX_DEPENDENCIES, refuse_above
from bnp.model.replicas import pair_count, pairs

_MOST_LISTED_NODES = 2_000
"""Where the services with one set of nodes would list more names than this in all, the set becomes a label."""


def in_cores(requests: Mapping[str, int]) -> dict[str, Amount]:
    return {name: Fraction(amount, 1000) if name == "cpu" else amount for name, amount in requests.items()}


class Applications:
    def __init__(self, node_index: NodeIndex, naming: Naming, relations: Relations, migration_cost: Amount) -> None:
        self.node_index, self.naming, self.relations, self.migration_cost = (
            node_index,
            naming,
            relations,
            migration_cost,
        )
        self._users = Counter(nodes for workload in naming.application for nodes in set(workload.allowed))
        self._domains: dict[NodeSet, dict[str, Any]] = {node_index.all: {}}
        self._pairs = 0

    def build(self, workload_traffic: WorkloadTraffic) -> list[Application]:
        naming = self.naming
        rules: dict[str, dict[str, list]] = defaultdict(lambda: defaultdict(list))
        dependencies = {pair: list(self._dependencies(each)) for pair, each in workload_traffic.traffic.items()}
        for (source, _), listed in dependencies.items():
            rules[naming.application[source]]["dependencies"] += listed
        for chain in workload_traffic.chains:
            rules[naming.application[chain.workloads[0]]]["chains"] += self._chains(chain, dependencies)
        for group in self.relations.groups:
            together = Together(naming.services(*group.members), group.within)
            rules[naming.application[group.members[0].workload]]["together"].append(together)
        return [
            Application(name, [service for each in workloads for service in self._services(each)], **rules[name])  # type: ignore[arg-type]
            for name, workloads in naming.applications.items()
        ]

    def spread(self, count: Count) -> Spread:
        services: dict[str, list[str]] = defaultdict(list)
        for member in count.members:
            services[self.naming.application[member.workload]] += self.naming.services(member)
        return Spread(services, count.over, count.at_most, count.at_least or None)

    def _services(self, workload: Workload) -> Iterator[Service]:
        shared: dict[str, Any] = {"resources": in_cores(workload.pod.requests), "migration_cost": self.migration_cost}
        names, current, alike = self.naming.replicas(workload), workload.current, self.naming.replicated(workload)
        if alike:
            name, domain = self.naming.services(Member(workload))[0], self._domain(workload, workload.allowed[0])
            nodes = current if alike == workload.replicas else current[:alike]
            yield Service(name, current=nodes, replicas=alike, **shared, **domain)
        for k in range(alike, workload.replicas):
            node = current[k] if k < len(current) else None
            yield Service(names[k], current=node, **shared, **self._domain(workload, workload.allowed[k]))

    def _domain(self, workload: Workload, nodes: NodeSet) -> dict[str, Any]:
        if nodes not in self._domains:
            ordered = self.node_index.ordered(nodes)
            if self._users[nodes] > 1 and len(nodes) > 1 and self._users[nodes] * len(nodes) > _MOST_LISTED_NODES:
                label = self.relations.label(f"suits pods like {workload.title}", dict.fromkeys(ordered, "yes"))
                self._domains[nodes] = {"select": {label: ["yes"]}}
            else:
                self._domains[nodes] = {"nodes": ordered}
        return self._domains[nodes]

    def _dependencies(self, traffic: Traffic) -> Iterator[Dependency]:
        sources, targets = (self.naming.services(Member(each)) for each in traffic[:2])
        whole = Dependency(sources[0], targets[0], traffic.resources, traffic.limits, traffic.pairing)
        count = pair_count(whole, len(sources), len(targets))
        self._pairs += count
        refuse_above(self._pairs, MAX_DEPENDENCIES, "dependencies")
        share = {name: Fraction(amount) / count for name, amount in whole.resources.items()}
        for source, target in pairs(whole, len(sources), len(targets)):
            yield Dependency(sources[source], targets[target], share, whole.properties, whole.pairing)

    def _chains(
        self, chain: WorkloadChain, dependencies: dict[tuple[Workload, Workload], list[Dependency]]
    ) -> list[Chain]:
        paths = [[name] for name in self.naming.services(Member(chain.workloads[0]))]
        for pair in pairwise(chain.workloads):
            following: dict[str, list[str]] = defaultdict(list)
            for dependency in dependencies[pair]:
                following[dependency.source].append(dependency.target)
            refuse_above(sum(len(following[path[-1]]) for path in paths), MAX_CHAIN_PATHS, "chain paths")
            paths = [[*path, name] for path in paths for name in following[path[-1]]]
        return [Chain(path, chain.limits) for path in paths]
