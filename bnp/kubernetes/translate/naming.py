"""Which application and services stand for each workload.

An application holds only workloads that traffic or pod affinity ties, since many small ones solve faster. A workload
is one replicated service, unless its replicas differ. Each is then a service, under the name that it had anyway. If
only some are pinned, just those become services of their own.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from bnp.kubernetes.cluster.workload import Workload, node_of, readiness
from bnp.kubernetes.rules.relations import Member, Relations
from bnp.kubernetes.translate.traffic import WorkloadTraffic
from bnp.model.components import Components


class ServicePods(NamedTuple):
    """What kubectl calls the replicas of one service."""

    workload: str
    """Its title."""
    pods: list[tuple[str, str | None]]
    """The name and the node of each, the ready ones first. One that does not run yet has no node."""


class Naming:
    def __init__(self, workloads: list[Workload], relations: Relations, workload_traffic: WorkloadTraffic) -> None:
        joined = [[member.workload for member in group.members] for group in relations.groups]
        self.applications: dict[str, list[Workload]] = {}
        self.application: dict[Workload, str] = {}
        self._service: dict[Workload, str] = {}
        full = _full_names(workloads)
        for component in _components(workloads, [*joined, *workload_traffic.traffic]):
            self.applications[name := full[component[0]]] = component
            one_namespace = len({each.source.namespace for each in component}) == 1
            for each in component:
                self.application[each] = name
                self._service[each] = full[each].partition("/")[2] if one_namespace else full[each]
        named = [count.members for count in (*relations.counts, *relations.soft)]
        named += [group.members for group in relations.groups]
        singled = {workload for members in named for workload, replica in members if replica is not None}
        talking = {workload for pair in workload_traffic.traffic for workload in pair}
        self._alike = {each: _alike(each) for each in workloads}
        singled.update(each for each, alike in self._alike.items() if not alike)
        singled.update(each for each in talking if self._alike[each] < each.replicas)  # its pairs share evenly
        matched = [pair for pair, traffic in workload_traffic.traffic.items() if traffic.pairing == "matched"]
        self._alike |= {each: 0 for group in _components(workloads, matched) if singled & {*group} for each in group}

    def replicated(self, workload: Workload) -> int:
        """Return how many of the replicas, from the first on, are one replicated service."""
        return self._alike[workload] if workload.source.kind != "Pod" else 0

    def replicas(self, workload: Workload) -> list[str]:
        """Return what a placement calls each replica."""
        name = self._service[workload]
        if workload.source.kind == "Pod":
            return [name]
        return [f"{name}#{k + 1}" for k in workload.ordinals or range(workload.replicas)]

    def services(self, *members: Member) -> list[str]:
        """Return the services that a rule must name to cover these members."""
        names = []
        for workload, replica in members:
            if alike := self.replicated(workload):
                names += [self._service[workload], *self.replicas(workload)[alike:]]
            else:
                names += self.replicas(workload) if replica is None else [self.replicas(workload)[replica]]
        return names

    def pod_names(self) -> dict[tuple[str, str], ServicePods]:
        """Return the pods of each service, by the names of its application and of itself."""
        found = {}
        for workload, application in self.application.items():
            replicas, alike = self.replicas(workload), self.replicated(workload)
            indices = {name: range(k, k + 1) for k, name in enumerate(replicas) if k >= alike}
            if alike:
                with_surplus = max(alike, len(workload.running)) if alike == workload.replicas else alike
                indices[self._service[workload]] = range(with_surplus)
            for service, own in indices.items():
                found[application, service] = ServicePods(workload.title, _pods(workload, own))
        return found


def _pods(workload: Workload, indices: range) -> list[tuple[str, str | None]]:
    running = {k: pod for k in indices for pod in workload.running[k : k + 1] if pod}
    ready_first = sorted(running.values(), key=lambda pod: readiness(pod) is False)
    waiting = ((_future_name(workload, k), None) for k in indices if k not in running)
    return [*((pod.name, node_of(pod)) for pod in ready_first), *waiting]


def _future_name(workload: Workload, replica: int) -> str:
    """Only a StatefulSet's pods have names that can be foretold."""
    source = workload.source
    if source.kind == "Pod":
        return source.name
    if workload.ordinals is None or replica >= len(workload.ordinals):
        return f"{source.name} (new {replica + 1})"
    return f"{source.name}-{source['spec']['ordinals']['start'].whole(0) + workload.ordinals[replica]}"


def _alike(workload: Workload) -> int:
    """Count the first replicas if they have the same nodes and only pinned ones follow, or else return 0."""
    count = workload.replicas - len(workload.pinned) or workload.replicas
    first = workload.allowed[0]
    same = all(nodes is first or nodes == first for nodes in workload.allowed[:count])
    numbered_in_turn = workload.ordinals is None or workload.ordinals[count - 1] == count - 1
    return (
        count if same and numbered_in_turn and all(k in workload.pinned for k in range(count, workload.replicas)) else 0
    )


def _full_names(workloads: list[Workload]) -> dict[Workload, str]:
    """Return namespace/name, or namespace/kind/name where that is needed."""
    sources = {workload: workload.source for workload in workloads}
    uses = Counter((source.namespace, source.name) for source in sources.values())
    return {
        workload: "/".join([each.namespace, *[each.kind.lower()] * (uses[each.namespace, each.name] > 1), each.name])
        for workload, each in sources.items()
    }


def _components(workloads: list[Workload], ties: Iterable[Iterable[Workload]]) -> list[list[Workload]]:
    """Return the connected components, sorted by name, so that the order of the input changes no name."""
    number = {workload: position for position, workload in enumerate(workloads)}
    joined = Components(len(workloads))
    for first, *others in ties:
        for other in others:
            joined.join(number[other], number[first])
    components: dict[int, list[Workload]] = defaultdict(list)
    for workload in sorted(workloads, key=lambda each: (each.source.namespace, each.source.name, each.source.kind)):
        components[joined.find(number[workload])].append(workload)
    return list(components.values())
