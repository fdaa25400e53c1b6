"""Update strategies under which a running cluster reaches the plan.

A rolling update keeps an old pod until a new one is ready, so two workloads can each wait for room that the other
holds. A workload is sure to finish if its nodes have room for every planned pod beside the old pods of those not yet
known to finish, and no such old pod repels its new ones. Those that are left get a strategy that frees room first.
"""

from collections import Counter
from collections.abc import Iterable

from bnp.kubernetes.applying.draft import InstanceDraft, put
from bnp.kubernetes.applying.steering import Steered
from bnp.kubernetes.cluster.plan_marks import Table, is_part
from bnp.kubernetes.cluster.selectors import NODE_NAME
from bnp.kubernetes.cluster.workload import Workload
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.translate.translation import Translation

_ONE_BY_ONE = {"type": "RollingUpdate", "rollingUpdate": {"maxSurge": 0, "maxUnavailable": 1}}
_ALL_AT_ONCE = {"type": "RollingUpdate", "rollingUpdate": {"maxSurge": 0, "maxUnavailable": "100%"}}
"""Not `Recreate`: a server-side apply cannot remove the `rollingUpdate` that the server has filled in, and fails."""


class Rollout:
    def __init__(self, translation: Translation, plans: list[Steered], notes: Notes) -> None:
        self.node_index, self.relations, self.notes = translation.cluster.nodes, translation.relations, notes
        self.spare = {node: Counter(room) for node, room in translation.cluster.room.items()}
        self.waiting = {plan.workload: plan for plan in plans if self._rolls(plan)}
        """Those whose old pods may still be there."""
        self.unsure = {plan.workload for plan in plans if plan.drafts and (_replaced(plan) or not plan.stays)}
        """Those whose new pods may not be there yet."""
        for plan in plans:
            self._take(plan.workload, plan.nodes, 1)
        for workload in self.waiting:
            self._take(workload, workload.current, 1)

    def _rolls(self, plan: Steered) -> bool:
        if not _replaced(plan):
            return False
        spec = plan.workload.source["spec"]
        strategy = spec["strategy"] or spec["updateStrategy"]
        if (
            spec["paused"].flag()
            or strategy["type"].value == "OnDelete"
            or strategy["rollingUpdate"]["partition"].value
        ):
            self.notes.add("{} does not replace all its pods by itself. Resume it, or delete them", plan.workload.title)
        return strategy["type"].value != "Recreate"

    def _take(self, workload: Workload, nodes: Iterable[str | None], sign: int) -> None:
        for node in filter(None, nodes):
            self.spare[node].subtract({name: sign * amount for name, amount in workload.pod.requests.items()})

    def choose_strategies(self) -> None:
        while self.waiting:
            if ready := [plan for plan in self.waiting.values() if self._finishes(plan, surging=True)]:
                self._finish(ready, None)
            elif ready := [plan for plan in self.waiting.values() if self._finishes(plan, surging=False)]:
                self._finish(_one_per_node(ready), _ONE_BY_ONE)
            else:
                self._finish(self._in_the_way(), _ALL_AT_ONCE)

    def _finishes(self, plan: Steered, *, surging: bool) -> bool:
        """Without surge, an old pod goes before each new one comes.

        That always leaves a place for the new one, if the pods have one node or a node and a domain each.
        """
        workload, old, planned = plan.workload, Counter(filter(None, plan.workload.current)), frozenset(plan.nodes)
        own_keys = [key for other, key in self.relations.conflicts[workload] if other is workload and key != NODE_NAME]
        if not surging and (1 < len(planned) < len(plan.nodes) or len(own_keys) > 1):
            return False
        for node in planned:
            freed = 0 if surging else old[node]
            if any(self.spare[node][name] + freed * amount < 0 for name, amount in workload.pod.requests.items()):
                return False
        for other, key in self.relations.conflicts[workload]:
            lingers = other in self.waiting and (surging or other is not workload)
            if lingers and not self.node_index.around(filter(None, other.current), key).isdisjoint(planned):
                return False
        partners = self.relations.partners.get(workload, ())
        return self.unsure.isdisjoint(each for each in partners if each is not workload or not plan.stays)

    def _in_the_way(self) -> list[Steered]:
        """Choose whose old pods must go at once: those that hold up others, Deployments and small ones first."""
        plans = [plan for plan in self.waiting.values() if self._may_block(plan.workload)] or [*self.waiting.values()]
        deployments = [plan for plan in plans if plan.workload.source.kind == "Deployment"]
        return _one_per_node(sorted(deployments or plans, key=lambda plan: plan.workload.replicas))

    def _may_block(self, workload: Workload) -> bool:
        crowds = any(min(self.spare[node].values()) < 0 for node in filter(None, workload.current))
        return crowds or workload in self.relations.partners or bool(self.relations.conflicts[workload])

    def _finish(self, plans: list[Steered], strategy: Table | None) -> None:
        for plan in plans:
            workload = plan.workload
            del self.waiting[workload]
            self._take(workload, workload.current, -1)
            if strategy is not _ALL_AT_ONCE:
                self.unsure.discard(workload)
            if strategy is _ALL_AT_ONCE and workload.source.kind != "Deployment":
                self.notes.add(
                    "the old pods of {} may be in the way. If a pod stays pending, delete them", workload.title
                )
            elif strategy and workload.source.kind == "Deployment":  # a StatefulSet goes one by one as it is
                for draft in _replaced(plan):
                    draft.changes["strategy"] = draft.field["spec"]["strategy"].value or {"type": "RollingUpdate"}
                    put(draft.field, "spec", "strategy", value=strategy)
                how = (
                    "one by one"
                    if strategy is _ONE_BY_ONE and workload.replicas > 1
                    else "all at once, with a gap in service"
                )
                self.notes.add(f"old pods must stop before new ones start, {how}: {{}}", workload.title)


def restarts(plan: Steered) -> bool:
    """Whether applying the drafts stops pods that are running."""
    splits = any("of" in draft.changes for draft in plan.drafts) and not any(map(is_part, plan.workload.objects))
    return any(plan.workload.running) and bool(plan.drafts) and (not plan.stays or splits or bool(_replaced(plan)))


def _replaced(plan: Steered) -> list[InstanceDraft]:
    """Return the drafts that change the template of running pods."""
    if not any(plan.workload.running):
        return []
    before = {each.name: each for each in plan.workload.objects}
    return [
        draft
        for draft in plan.drafts
        if draft.name in before
        and draft.source.kind != "ReplicaSet"
        and draft.template.value != InstanceDraft(before[draft.name]).template.value
    ]


def _one_per_node(plans: list[Steered]) -> list[Steered]:
    """Take the plans in order, but no two that use one node: the first may free enough for the second."""
    chosen: list[Steered] = []
    nodes: set[str] = set()
    for plan in plans:
        if nodes.isdisjoint(own := {*plan.nodes, *filter(None, plan.workload.current)}):
            chosen.append(plan)
            nodes |= own
    return chosen
