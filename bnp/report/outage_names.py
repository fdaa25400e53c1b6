"""What an outage lists, under the names that people know. For a Kubernetes cluster, those are kubectl's."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from bnp.model import Change, Instance, Placement
from bnp.model.answers import Outage
from bnp.report.names import Shown, ShownNames


class OutageNames:
    def __init__(self, instance: Instance, plan: Placement) -> None:
        self._names = ShownNames(instance, plan)
        self._pod_counts = Counter(
            self._names.of_replica(application, replica)[0]
            for application, hosts in (plan.items() if self._names.is_cluster else ())
            for replica in hosts or ()
        )

    def of_replica(self, application: str, replica: str) -> Shown:
        return self._names.of_replica(application, replica)

    def replicas(self, stopped: Sequence[Change]) -> list[str]:
        shown = (self.of_replica(each.application, each.service) for each in stopped)
        return [f"{name} of {owner}" for owner, name in shown]

    def workloads_lost(self, stopped: Sequence[Change]) -> dict[str, list[str]]:
        """Return the workloads of a cluster that lose all their pods, by the application that holds them."""
        lost = Counter(
            (each.application, self._names.of_replica(each.application, each.service)[0]) for each in stopped
        )
        found = defaultdict(list)
        for (application, workload), count in lost.items():
            if count == self._pod_counts[workload]:
                found[application].append(workload)
        return dict(found)

    def interrupted(self, outage: Outage) -> list[str]:
        """An application of a cluster is named after just one of its workloads, so the lost ones are named instead."""
        lost = self.workloads_lost(outage.stopped)
        return [name for application in outage.interrupted for name in lost.get(application, [application])]
