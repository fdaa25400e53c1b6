"""A seeded cluster that has outgrown its load, with the things that make draining delicate.

There are disruption budgets, pods that must stay, databases with a disk in each zone, and a tainted control plane.
The pods request somewhat under half of the workers' CPU.
"""

import random
from collections.abc import Iterator

from benchmarks.kubernetes.objects import INSTANCE_TYPE, ZONE, Table, avoiding, budget, node, skew, term, workload

CONTROL_PLANE = "node-role.kubernetes.io/control-plane"
_CORES = (2, 4, 4, 8)
ZONES = ("east", "north", "west")
_LOAD = 0.42
"""The share of the workers' CPU that the ordinary services and the databases request."""


def cluster(seed: int, workers: int = 40) -> list[Table]:
    draw = random.Random(seed)
    cores = [draw.choice(_CORES) for _ in range(workers)]
    taint = {"key": CONTROL_PLANE, "effect": "NoSchedule"}
    made = [node(f"control-{zone}", 2, "8Gi", {ZONE: zone, CONTROL_PLANE: ""}, taints=[taint]) for zone in ZONES]
    for number, size in enumerate(cores):
        labels = {ZONE: ZONES[number % len(ZONES)], INSTANCE_TYPE: f"{size}-core"}
        made.append(node(f"worker-{number + 1:02}", size, f"{4 * size}Gi", labels))
    made += [
        workload("network", kind="DaemonSet", cpu="100m", memory="200Mi", tolerations=[{"operator": "Exists"}]),
        workload("metrics", kind="DaemonSet", cpu="50m", memory="100Mi"),
        *_staying(),
        *database("orders", budgeted=True),
        *database("sessions", budgeted=False),
    ]
    return made + list(_services(draw, millicores=round(1000 * _LOAD * sum(cores)) - 6 * 600))


def _staying() -> Iterator[Table]:
    for name, key, value in (
        ("backup", "cluster-autoscaler.kubernetes.io/safe-to-evict", "false"),
        ("trainer", "karpenter.sh/do-not-disrupt", "true"),
    ):
        made = workload(name, cpu="400m")
        made["spec"]["template"]["metadata"]["annotations"] = {key: value}
        yield made
    yield workload("licences", 2, cpu="200m")
    yield budget("licences", minAvailable=2)


def database(name: str, *, budgeted: bool) -> Iterator[Table]:
    modes, size = {"accessModes": ["ReadWriteOnce"]}, {"storage": "1Gi"}
    request = modes | {"storageClassName": "", "resources": {"requests": size}}
    for ordinal, zone in enumerate(ZONES):
        claim = f"disk-{name}-{ordinal}"
        in_zone = {"nodeSelectorTerms": [{"matchExpressions": [{"key": ZONE, "operator": "In", "values": [zone]}]}]}
        volume = modes | {"capacity": size, "nodeAffinity": {"required": in_zone}}
        volume["csi"] = {"driver": "disks.example.com", "volumeHandle": claim}
        yield {"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": claim}, "spec": volume}
        metadata = {"name": claim, "annotations": {"pv.kubernetes.io/bind-completed": "yes"}}
        spec = request | {"volumeName": claim}
        yield {"apiVersion": "v1", "kind": "PersistentVolumeClaim", "metadata": metadata, "spec": spec}
    made = workload(name, len(ZONES), kind="StatefulSet", cpu="600m", memory="3Gi", affinity=avoiding(term(name)))
    made["spec"]["volumeClaimTemplates"] = [{"metadata": {"name": "disk"}, "spec": request}]
    yield made
    if budgeted:
        yield budget(name, maxUnavailable=1)


def _services(draw: random.Random, millicores: int) -> Iterator[Table]:
    number = 0
    while millicores > 0:
        name = f"service-{(number := number + 1):02}"
        replicas, cpu = draw.choice((1, 2, 2, 2, 3, 3, 4, 6, 9)), draw.choice((100, 150, 250, 250, 400, 600, 900))
        preferred = {"preferredDuringSchedulingIgnoredDuringExecution": [{"weight": 50, "podAffinityTerm": term(name)}]}
        rules: list[Table] = [
            {"affinity": avoiding(term(name))},
            {"affinity": {"podAntiAffinity": preferred}},
            {"topologySpreadConstraints": [skew(name)]},
        ]
        rule = draw.choice(rules) if replicas > 1 and draw.random() < 0.5 else {}
        yield workload(name, replicas, cpu=f"{cpu}m", memory=f"{cpu * draw.randint(1, 4)}Mi", **rule)
        if replicas > 1 and draw.random() < 1 / 3:
            yield budget(name, maxUnavailable=1)
        millicores -= replicas * cpu
