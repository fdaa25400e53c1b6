"""Which workloads an affinity term or a spread constraint picks."""

from collections import defaultdict

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.pod_terms import PER_POD_LABELS, Term
from bnp.kubernetes.cluster.selectors import matches
from bnp.kubernetes.cluster.workload import Role, Workload

_NAMESPACE_NAME = "kubernetes.io/metadata.name"


class PodMatcher:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self.unreadable: dict[Workload, str] = {}
        """The workloads in the cluster that have a rule which no instance can state, each with what it is."""
        self._position = {workload: position for position, workload in enumerate(cluster.workloads)}
        self._by_label: dict[tuple[str, str], list[Workload]] = defaultdict(list)
        for workload in cluster.workloads:
            for label in workload.pod.labels.items():
                self._by_label[label].append(workload)

    def picked(self, owner: Workload, term: Term, *, in_doubt: bool, terminating: bool = False) -> list[Workload]:
        """Return the workloads whose pods match a hard term of `owner`, with or without pods that are `terminating`."""
        for key, _, _ in (term.selector or ()) if owner.role is Role.MOVABLE else ():
            if key in PER_POD_LABELS:
                cause = f"a hard rule selects by {key}, but bnp cannot tell replicas apart by label"
                if not owner.is_live:
                    raise template_of(owner.source.field)["spec"].error(cause)
                self.unreadable[owner] = cause
        return [
            each for each in self.matching(owner, term, in_doubt=in_doubt) if terminating or not each.is_terminating
        ]

    def matching(self, owner: Workload, term: Term, *, in_doubt: bool) -> list[Workload]:
        """`in_doubt` is the answer for a namespace whose labels are needed but not in the input: the stricter one."""
        if term.selector is None:
            return []
        indexed = [
            [each for value in set(values) for each in self._by_label.get((key, value), ())]
            for key, operator, values in term.selector
            if operator == "In"
        ]
        candidates = min([*indexed, self._cluster.workloads], key=len)
        return [
            each
            for each in sorted(candidates, key=self._position.__getitem__)
            if matches(term.selector, each.pod.labels) and self._covers(owner, term, each.source.namespace, in_doubt)
        ]

    def _covers(self, owner: Workload, term: Term, namespace: str, in_doubt: bool) -> bool:
        if namespace in term.namespaces or term.namespace_selector is None:
            return namespace in term.namespaces
        found = self._cluster.objects.get("Namespace", "", namespace)
        if found is None and any(requirement.key != _NAMESPACE_NAME for requirement in term.namespace_selector):
            self._cluster.notes.add_stricter(
                "a namespaceSelector of {} needs labels that the input lacks, so the worst is assumed. Add ns to it",
                owner.title,
            )
            return in_doubt
        labels = found["metadata"]["labels"].texts() if found else {}
        return matches(term.namespace_selector, labels | {_NAMESPACE_NAME: namespace})
