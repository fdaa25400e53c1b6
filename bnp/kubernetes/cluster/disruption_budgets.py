"""PodDisruptionBudgets, and the pods that they let nobody evict."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bnp.kubernetes.cluster.selectors import Selector, label_selector, matches
from bnp.kubernetes.cluster.workload import Role, Workload, readiness
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.objects import Object, Objects

_PERCENTAGE = re.compile(r"([0-9]{1,9})%")


class _Pods(NamedTuple):
    """A number of pods, or a percentage of them."""

    number: int
    is_percentage: bool

    def of(self, pods: int) -> int:
        return -(-self.number * pods // 100) if self.is_percentage else self.number


@dataclass(frozen=True, eq=False)
class Budget:
    title: str
    namespace: str
    name: str
    selector: Selector | None
    min_available: _Pods | None
    max_unavailable: _Pods | None
    has_failed: bool
    """Whether its controller could not count the pods, and therefore allows no eviction."""
    unhealthy_policy: str = "IfHealthyBudget"

    def lets_unready_pods_go(self, needed: int, ready: int) -> bool:
        """Whether a pod that is not ready may be evicted although the budget has no disruption left."""
        if self.unhealthy_policy == "IfHealthyBudget":
            return not self.has_failed and 0 < needed <= ready
        return self.unhealthy_policy == "AlwaysAllow"

    def needed(self, expected: int) -> int:
        """Return how many pods must stay ready, of the `expected` that their workloads want. Percentages round up."""
        if self.max_unavailable is not None:
            return max(0, expected - self.max_unavailable.of(expected))
        # With neither limit the controller expects no pod, and then allows no disruption.
        return expected if self.min_available is None else self.min_available.of(expected)


class Budgets:
    """All budgets, indexed by a label that each needs, so that a pod is not tested against every one."""

    def __init__(self, objects: Objects) -> None:
        self.all = [_budget(each) for each in objects.of("PodDisruptionBudget")]
        self._index: dict[tuple[str, tuple[str, str] | None], list[Budget]] = defaultdict(list)
        for budget in self.all:
            if budget.selector is not None:
                needed = next((each for each in budget.selector if each.operator == "In"), None)
                for label in [(needed.key, value) for value in set(needed.values)] if needed else [None]:
                    self._index[budget.namespace, label].append(budget)

    def selecting(self, namespace: str, labels: Mapping[str, str]) -> tuple[Budget, ...]:
        near = (each for label in (None, *labels.items()) for each in self._index.get((namespace, label), ()))
        return tuple(each for each in near if matches(each.selector or (), labels))

    def unevictable(self, workloads: Iterable[Workload]) -> dict[Object, str]:
        """Return the running pods whose eviction the API server would refuse, each with the reason."""
        reasons: dict[Object, str] = {}
        covered: dict[Budget, dict[Workload, list[Object]]] = defaultdict(lambda: defaultdict(list))
        for workload in workloads if self.all else ():
            for pod in filter(None, workload.running):
                budgets = self.selecting(pod.namespace, pod["metadata"]["labels"].texts())
                for budget in budgets:
                    covered[budget][workload].append(pod)
                if len(budgets) > 1 and not _is_starting(pod):
                    both = f"{budgets[0].name} and {budgets[1].name}"
                    reasons[pod] = f"two disruption budgets select it ({both}), so it cannot be evicted"
        for budget, by_workload in covered.items():
            pods = [pod for listed in by_workload.values() for pod in listed]
            expected = sum(max(_wanted(each), len(listed)) for each, listed in by_workload.items())
            needed, ready = budget.needed(expected), sum(readiness(pod) is not False for pod in pods)
            if needed >= expected or budget.has_failed:
                reason = f"its disruption budget {budget.name} never allows an eviction"
            elif needed >= ready:
                reason = f"its disruption budget {budget.name} allows no eviction until more pods are ready"
            else:
                continue
            unready_may_go = budget.lets_unready_pods_go(needed, ready)
            for pod in pods:
                if not _is_starting(pod) and not (unready_may_go and readiness(pod) is False):
                    reasons.setdefault(pod, reason)
        return reasons


def _is_starting(pod: Object) -> bool:
    """The API server evicts a pod in the phase Pending without asking any budget."""
    return bool(pod["status"]["phase"].value == "Pending" and readiness(pod) is False)


def _wanted(workload: Workload) -> int:
    return 0 if workload.role is Role.DAEMON else workload.replicas + workload.left_out


def _budget(found: Object) -> Budget:
    spec = found["spec"]
    selector = label_selector(spec["selector"])
    if found.api_version == "policy/v1beta1":  # there an empty selector picks no pod, and in v1 all
        selector = selector or None
    least, most = (_pods(spec[key]) for key in ("minAvailable", "maxUnavailable"))
    has_failed = any(each["reason"].value == "SyncFailed" for each in found["status"]["conditions"])
    policy = spec["unhealthyPodEvictionPolicy"].choice(("IfHealthyBudget", "AlwaysAllow"), "IfHealthyBudget")
    return Budget(found.title, found.namespace, found.name, selector, least, most, has_failed, policy)


def _pods(field: Field) -> _Pods | None:
    if not field:
        return None
    if not isinstance(field.value, str):
        return _Pods(field.whole(), is_percentage=False)
    if not (found := _PERCENTAGE.fullmatch(field.text())):
        raise field.error("expected a whole number, or a percentage such as 50%")
    return _Pods(int(found[1]), is_percentage=True)
