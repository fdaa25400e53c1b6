"""Which application and services stand for each workload.

An application holds only workloads that traffic or pod affinity ties, since many small ones solve faster. A workload
is one replicated service, unless its replicas differ. Each is then a service, under the name that it had anyway.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

from bnp.kubernetes.reading.relations import Member, Relations
from bnp.kubernetes.reading.traffic import Conversations
from bnp.kubernetes.reading.workload import Workload


class Naming:
    def __init__(self, workloads: list[Workload], relations: Relations, conversations: Conversations) -> None:
        joined = [[member.workload for member in group.members] for group in relations.groups]
        self.applications: dict[str, list[Workload]] = {}
        self.application: dict[Workload, str] = {}
        self._service: dict[Workload, str] = {}
        full = _full_names(workloads)
        for component in _components(workloads, [*joined, *conversations.traffic]):
            self.applications[name := full[component[0]]] = component
            one_namespace = len({each.source.namespace for each in component}) == 1
            for each in component:
                self.application[each] = name
                self._service[each] = full[each].partition("/")[2] if one_namespace else full[each]
        named = (*(count.members for count in relations.counts), *(group.members for group in relations.groups))
        singled = {workload for members in named for workload, replica in members if replica is not None}
        singled.update(each for each in workloads if not each.is_uniform)
        matched = [pair for pair, traffic in conversations.traffic.items() if traffic.pairing == "matched"]
        self._spelled_out = {each for group in _components(workloads, matched) if singled & {*group} for each in group}

    def is_replicated(self, workload: Workload) -> bool:
        return workload.source.kind != "Pod" and workload not in self._spelled_out

    def replicas(self, workload: Workload) -> list[str]:
        """Return what a placement calls each replica."""
        name = self._service[workload]
        return [name] if workload.source.kind == "Pod" else [f"{name}#{k + 1}" for k in range(workload.replicas)]

    def services(self, *members: Member) -> list[str]:
        """Return the services that a rule must name to cover these members."""
        names = []
        for workload, replica in members:
            if self.is_replicated(workload) or workload.source.kind == "Pod":
                names.append(self._service[workload])
            else:
                names += self.replicas(workload) if replica is None else [f"{self._service[workload]}#{replica + 1}"]
        return names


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
    leader = {workload: workload for workload in workloads}

    def find(workload: Workload) -> Workload:
        while leader[workload] is not workload:
            leader[workload] = workload = leader[leader[workload]]
        return workload

    for first, *others in ties:
        for other in others:
            leader[find(other)] = find(first)
    components: dict[Workload, list[Workload]] = defaultdict(list)
    for workload in sorted(workloads, key=lambda each: (each.source.namespace, each.source.name, each.source.kind)):
        components[find(workload)].append(workload)
    return list(components.values())
