"""The failures of a Kubernetes cluster. The scheduler places the pods that were lost, and moves no other."""

from collections.abc import Collection
from dataclasses import replace
from typing import cast

from bnp.kubernetes.plan.recovery import PlannedCluster, Rescheduling
from bnp.kubernetes.translate.outline import Outline
from bnp.kubernetes.translate.scheduling_rules import PodKey
from bnp.model import Change, Changes, Instance, Placement, check, with_current
from bnp.model.answers import Outage
from bnp.model.names import listed
from bnp.questions.faults import Fault, after
from bnp.questions.impact import Impact, with_broken_traffic
from bnp.questions.rounds import CaseRounds
from bnp.report.outage_names import OutageNames


class ClusterCases:
    def __init__(self, instance: Instance, plan: Placement, faults: list[Fault], standby: Collection[str] = ()) -> None:
        """`instance` was read from the cluster. The `standby` nodes stay although the plan leaves them empty."""
        running = with_current(replace(instance, origin=None), plan)
        paid_for = [replace(node, fixed_cost=0) for node in running.network.nodes]
        self._running = replace(running, network=replace(running.network, nodes=paid_for))
        self._plan, self._faults, self._impact = plan, faults, Impact(running, plan)
        self._names = OutageNames(instance, plan)
        outline, claims = cast(Outline, instance.origin), bool(instance.survive)
        self._cluster = PlannedCluster(outline, plan, self._names.of_replica, standby, lets_pods_wait=claims)
        self._has_traffic = any(each.dependencies for each in running.applications)
        cost = check(self._running, plan).cost
        self.outages = [self._before_scheduling(fault, cost) for fault in faults]
        """What is known so far of each fault."""

    def run(self, rounds: CaseRounds) -> list[Outage]:
        """Try the scheduler's own way in every case first, and then give the solver those that are still open."""
        affected = [index for index, outage in enumerate(self.outages) if outage.recovery == "unknown"]
        rounds.begin("deciding", len(affected))
        undecided: dict[int, Rescheduling] = {}
        for index in affected:
            if rounds.is_over():
                break
            case = Rescheduling(self._cluster, self._faults[index].nodes, rounds.is_over)
            self._record(index, case)
            if case.recovery == "unknown":
                undecided[index] = case
            else:
                rounds.advance()
        for index in rounds.decide(list(undecided), lambda key: undecided[key].relaxation()):
            undecided[index].conclude(rounds.results[index])
            self._record(index, undecided.pop(index))
            rounds.advance()
        return self.outages

    def _before_scheduling(self, fault: Fault, plan_cost: float | None) -> Outage:
        outage = Outage(kind=fault.kind, name=fault.name, recovery="unknown", stopped=self._impact.stopped(fault))
        if not self._impact.has_effect(fault):
            return replace(outage, recovery="unaffected", changes=Changes(), cost=plan_cost)
        tied = self._cluster.tied(fault.nodes)
        return replace(outage, interrupted=list(self._names.workloads_lost(outage.stopped)), tied=self._stops(tied))

    def _record(self, index: int, case: Rescheduling) -> None:
        started = [Change(*pod, None, node) for pod, node in case.started.items()]
        outage = replace(
            self.outages[index],
            recovery=case.recovery,
            reason=case.reason,
            remarks=case.remarks,
            pending=self._stops(case.pending),
            waiting=self._stops(case.waiting),
            at_risk=self._stops(case.at_risk),
        )
        if case.recovery == "possible":
            outage = replace(outage, changes=Changes(started=started), cost=0)
        self.outages[index] = self._with_traffic(outage, self._faults[index]) if self._has_traffic else outage

    def _with_traffic(self, outage: Outage, fault: Fault) -> Outage:
        """Add what the failure does to the traffic, of which the scheduler knows nothing.

        Traffic between pods that stay where they are and that breaks a limit is never mended, since no pod moves.
        """
        remains = after(self._running, fault)
        if cut_off := self._impact.cut_off(fault, remains):
            reason = f"No pod moves, so the traffic of {listed(cut_off)} stays without a route that keeps its limits."
            return replace(
                outage,
                recovery="impossible",
                interrupted=list(dict.fromkeys([*outage.interrupted, *cut_off])),
                reason=" ".join(filter(None, [outage.reason, reason])),
                changes=None,
                cost=None,
            )
        if outage.changes is None:
            return outage
        hosts = {name: dict(each or {}) for name, each in self._plan.items()}
        for application, service, _, node in outage.changes.started:
            hosts[application][service] = node or ""
        placement, remarks = Placement(hosts), list(outage.remarks)
        if broken := with_broken_traffic(remains, placement):
            remarks.append(f"The scheduler may choose nodes on which the traffic of {listed(broken)} breaks a limit.")
        return replace(outage, remarks=remarks, cost=check(remains, placement).cost)

    def _stops(self, pods: Collection[PodKey]) -> list[Change]:
        return [Change(*pod, self._cluster.hosts[pod], None) for pod in pods]
