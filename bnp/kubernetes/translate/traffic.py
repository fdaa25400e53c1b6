"""Who talks to whom, by workload."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from bnp.errors import InputError
from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.plan_marks import whole_name
from bnp.kubernetes.cluster.settings import Settings
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.model import Amount
from bnp.model.application import dependency_label
from bnp.model.names import place, quote, unknown
from bnp.model.rules import chain_label


class Traffic(NamedTuple):
    source: Workload
    target: Workload
    resources: Mapping[str, Amount]
    limits: Mapping[str, Amount]
    pairing: str = "all"


class WorkloadChain(NamedTuple):
    """A chain of workloads."""

    workloads: list[Workload]
    limits: Mapping[str, Amount]


@dataclass
class WorkloadTraffic:
    traffic: dict[tuple[Workload, Workload], Traffic]
    chains: list[WorkloadChain]


def workload_traffic(cluster: Cluster, settings: Settings, from_groups: Iterable[Traffic]) -> WorkloadTraffic:
    """Join the dependencies of AppGroups and of the instance file. Those of one pair add up, under all their limits."""
    names = _Names(cluster)
    given: dict[tuple[Workload, Workload], Traffic] = {}
    for each in settings.dependencies:
        with place(dependency_label(each)):
            source, target = names.find(each.source), names.find(each.target)
            if source and target:
                if source is target or (source, target) in given:
                    raise InputError("its two ends are one workload" if source is target else "it is listed twice")
                given[source, target] = Traffic(source, target, each.resources, each.properties, each.pairing)
    traffic: dict[tuple[Workload, Workload], Traffic] = {}
    for new in (*from_groups, *given.values()):
        traffic[new[:2]] = _merged(traffic[new[:2]], new) if new[:2] in traffic else new
    chains = []
    for chain in settings.chains:
        with place(chain_label(chain)):
            workloads = [found for name in chain.services if (found := names.find(name))]
            if len(workloads) == len(chain.services):
                for pair in pairwise(workloads):
                    if pair not in traffic:
                        raise InputError(f"there is no dependency from {pair[0].title} to {pair[1].title}. Add it")
                chains.append(WorkloadChain(workloads, chain.properties))
    return WorkloadTraffic(traffic, chains)


def _merged(old: Traffic, new: Traffic) -> Traffic:
    resources = {
        **old.resources,
        **{name: amount + old.resources.get(name, 0) for name, amount in new.resources.items()},
    }
    limits = {**old.limits, **{name: min(limit, old.limits.get(name, limit)) for name, limit in new.limits.items()}}
    return new._replace(resources=resources, limits=limits)


class _Names:
    """A workload is called name, namespace/name or namespace/kind/name."""

    def __init__(self, cluster: Cluster) -> None:
        self.notes = cluster.notes
        self.workloads: dict[str, list[Workload]] = defaultdict(list)
        for each in cluster.objects.of("Deployment", "StatefulSet", "ReplicaSet", "Job"):
            self.workloads.update((name, []) for name in _spellings(each.namespace, each.kind, whole_name(each)))
        for workload in cluster.workloads:
            for name in _spellings(workload.source.namespace, workload.source.kind, workload.source.name):
                self.workloads[name].append(workload)

    def find(self, name: str) -> Workload | None:
        """Return None for a workload that has no pods to place."""
        if name not in self.workloads:
            raise InputError(unknown("workload", name, self.workloads))
        if not (found := self.workloads[name]):
            self.notes.add("dependencies and chains are left out where a workload has no pods to place: {}", name)
            return None
        if len(found) > 1:
            full = [_spellings(each.source.namespace, each.source.kind, each.source.name)[-1] for each in found]
            raise InputError(f"{quote(name)} names several workloads. Write {' or '.join(map(quote, full[:3]))}")
        if found[0].role is Role.DAEMON:
            raise InputError(f"{found[0].title} is not placed by the plan, so it cannot have dependencies")
        return found[0]


def _spellings(namespace: str, kind: str, name: str) -> tuple[str, ...]:
    return name, f"{namespace}/{name}", f"{namespace}/{kind.lower()}/{name}"
