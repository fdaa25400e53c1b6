"""A small seeded cluster of workloads that are delicate to move, and the things that can go wrong with it."""

import math
import random
from collections.abc import Callable, Iterator

from benchmarks.kubernetes.control_plane import Table, poll
from benchmarks.kubernetes.draining import start
from benchmarks.kubernetes.half_empty import ZONES, database
from benchmarks.kubernetes.kubelets import UNREADY, Kubelets, app_of, is_daemon, is_ready
from benchmarks.kubernetes.live import LiveCluster
from benchmarks.kubernetes.objects import HOSTNAME, ZONE, avoiding, budget, node, pod, skew, term, workload
from benchmarks.kubernetes.webhook import Webhook

_NODES = 7
_HOUR = 3600
_UNREACHABLE = "node.kubernetes.io/unreachable"
HIGH_PRIORITY = {"kind": "PriorityClass", "metadata": {"name": "high"}, "value": 1000}


def argo_replica_set(name: str, replicas: int) -> list[Table]:
    """Return the ReplicaSet of an Argo Rollout. The server lacks that kind, so it never collects the orphan."""
    made = workload(name, replicas, kind="ReplicaSet", cpu="300m")
    owner = {"apiVersion": "argoproj.io/v1alpha1", "kind": "Rollout", "name": name, "uid": name, "controller": True}
    made["metadata"]["ownerReferences"] = [owner]
    return [made]


def _workloads(draw: random.Random) -> Iterator[list[Table]]:
    yield [workload("web", draw.choice((2, 3, 4)), cpu="500m"), budget("web", maxUnavailable=1)]
    yield [workload("single", cpu="700m")]
    yield [workload("gateway", 2, priorityClassName="high", affinity=avoiding(term("gateway", ZONE)))]
    yield [workload("urgent", 2, kind="StatefulSet", cpu="600m", priorityClassName="high")]
    yield [workload("queue", draw.choice((3, 3, 8)), kind="StatefulSet", cpu="200m")]
    yield list(database("orders", budgeted=draw.random() < 0.5))
    yield [workload("worker", 2, cpu="400m", terminationGracePeriodSeconds=_HOUR)]
    spread = skew("even", draw.choice((ZONE, HOSTNAME)), nodeTaintsPolicy="Honor")
    yield [workload("even", 3, cpu="300m", topologySpreadConstraints=[spread])]
    yield argo_replica_set("canary", 2)
    cache = workload("cache", 2, kind="StatefulSet", cpu="300m", terminationGracePeriodSeconds=_HOUR)
    cache["spec"]["podManagementPolicy"] = "Parallel"
    yield [cache]


class Hazards:
    """Each hazard is a method that does something to the cluster, and strikes one of the pods that it is given."""

    def __init__(self, live: LiveCluster, kubelets: Kubelets, webhook: Webhook, draw: random.Random) -> None:
        self._live, self._kubelets, self._webhook, self._draw = live, kubelets, webhook, draw
        self.spoiled: dict[str, str] = {}
        """The workload of each pod that a hazard itself has taken out of service, by the pod's uid."""
        self.all: list[Callable[[Table], None]] = [
            self.dead_node,
            self.unready_first_pod,
            self.pod_that_never_stops,
            self.refused_replacement,
            self.changed_replacement,
            self.refused_eviction,
            self.busy_eviction,
            self.quota_with_room_for_one,
            self.full_quota,
            self.lowered_quota,
            self.deleted_priority_class,
        ]

    def build_cluster(self, workloads: int, slow_seconds: float) -> None:
        """A protected pod of low priority fills one node. Some workloads take `slow_seconds` to start or stop."""
        draw = self._draw
        nodes = [node(f"n{k}", labels={ZONE: ZONES[k % len(ZONES)]}) for k in range(_NODES)]
        for each in nodes:
            each["status"]["conditions"] = [{"type": "Ready", "status": "True"}]
        precious = pod("precious", cpu="3800m", nodeName=f"n{draw.randrange(_NODES)}")
        precious["metadata"]["annotations"] = {"cluster-autoscaler.kubernetes.io/safe-to-evict": "false"}
        start(self._live, [HIGH_PRIORITY, *nodes, workload("agent", kind="DaemonSet", cpu="100m"), precious])
        start(self._live, [each for group in draw.sample(list(_workloads(draw)), workloads) for each in group])
        self._kubelets.start_seconds[f"default/{draw.choice(('queue', 'orders', 'urgent', 'web'))}"] = slow_seconds
        self._kubelets.stop_seconds[f"default/{draw.choice(('gateway', 'worker', 'cache'))}"] = slow_seconds

    def _spoil(self, victim: Table) -> None:
        self.spoiled[victim["metadata"]["uid"]] = app_of(victim)
        self._live.patch(victim, UNREADY, kind="Pod", part="/status")

    def dead_node(self, victim: Table) -> None:
        """The NoExecute taint is set at once, where the controller would take some seconds."""
        live, name = self._live, victim["spec"]["nodeName"]
        self._kubelets.dead_nodes.add(name)
        live.patch(node(name), {"status": {"conditions": [{"type": "Ready", "status": "Unknown"}]}}, part="/status")
        live.kubectl("taint", "node", name, "--overwrite", f"{_UNREACHABLE}:NoExecute", f"{_UNREACHABLE}:NoSchedule")
        for each in live.every("Pod"):
            if each["spec"].get("nodeName") == name:
                self._spoil(each)

    def unready_first_pod(self, victim: Table) -> None:
        siblings = [each for each in self._live.every("Pod") if app_of(each) == app_of(victim)]
        self._spoil(siblings[0])

    def pod_that_never_stops(self, _: Table) -> None:
        """It takes most of what is left of a node."""
        pods = self._live.every("Pod")
        name = self._draw.choice(sorted({each["spec"]["nodeName"] for each in pods if is_ready(each)}))
        free = 4000 - sum(_millicores(each) for each in pods if each["spec"].get("nodeName") == name)
        grace = self._draw.choice((30, _HOUR))
        stuck = pod("stuck", cpu=f"{max(0, free - 100)}m", nodeName=name, terminationGracePeriodSeconds=grace)
        self._kubelets.stop_seconds["default/stuck"] = math.inf
        self._live.create([stuck])
        self._live.delete(stuck)

    def refused_replacement(self, victim: Table) -> None:
        self._webhook.refused_apps.add(victim["metadata"]["labels"]["app"])

    def changed_replacement(self, victim: Table) -> None:
        changes = (
            ("/spec/containers/0/resources/requests/cpu", "3900m"),
            ("/spec/nodeSelector", {"disk": "none"}),
            ("/spec/schedulingGates", [{"name": "example.com/approval"}]),
        )
        self._webhook.additions[victim["metadata"]["labels"]["app"]] = self._draw.choice(changes)

    def refused_eviction(self, victim: Table) -> None:
        self._webhook.guarded_pods.add(victim["metadata"]["name"])

    def busy_eviction(self, victim: Table) -> None:
        self._webhook.busy[victim["metadata"]["name"]] = 1

    def quota_with_room_for_one(self, _: Table) -> None:
        self._quota(1)

    def full_quota(self, _: Table) -> None:
        self._quota(0)

    def lowered_quota(self, _: Table) -> None:
        self._quota(-2)

    def _quota(self, spare: int) -> None:
        live = self._live
        hard = {"pods": str(len(live.every("Pod")) + spare)}
        live.create([{"kind": "ResourceQuota", "metadata": {"name": f"spare{spare}"}, "spec": {"hard": hard}}])
        poll(lambda: all("used" in each["status"] for each in live.every("ResourceQuota")), lambda: "the quota")

    def raise_quotas(self) -> None:
        """Leave room for one pod more, and no other."""
        for each in self._live.every("ResourceQuota"):
            self._live.delete(each, kind="ResourceQuota")
        self._quota(1)

    def deleted_priority_class(self, _: Table) -> None:
        self._live.delete(HIGH_PRIORITY)


def owned_pods(live: LiveCluster) -> list[Table]:
    """Return the ready pods that a plan could move."""
    pods = live.every("Pod")
    return [each for each in pods if is_ready(each) and "ownerReferences" in each["metadata"] and not is_daemon(each)]


def _millicores(of: Table) -> int:
    cpu = of["spec"]["containers"][0]["resources"]["requests"]["cpu"]
    return int(cpu[:-1]) if cpu.endswith("m") else 1000 * int(cpu)
