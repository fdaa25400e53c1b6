"""Short ways to write Kubernetes objects."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

HOSTNAME = "kubernetes.io/hostname"
ZONE = "topology.kubernetes.io/zone"
INSTANCE_TYPE = "node.kubernetes.io/instance-type"
REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"

Table = dict[str, Any]


def node(name: str, cpu: object = 4, memory: object = "16Gi", labels: Table | None = None, **spec: Any) -> Table:
    room = {"cpu": str(cpu), "memory": str(memory), "pods": "110"}
    labels = {HOSTNAME: name, "kubernetes.io/os": "linux", **(labels or {})}
    status = {"allocatable": room, "capacity": dict(room)}
    return {
        "apiVersion": "v1",
        "kind": "Node",
        "metadata": {"name": name, "labels": labels},
        "spec": spec,
        "status": status,
    }


def container(name: str = "main", **requests: object) -> Table:
    return {"name": name, "image": "example", "resources": {"requests": {key: str(n) for key, n in requests.items()}}}


def pod(name: str, cpu: object = 1, memory: object = "1Gi", labels: Table | None = None, **spec: Any) -> Table:
    metadata = {"name": name, "labels": {"app": name, **(labels or {})}}
    spec = {"containers": [container(cpu=cpu, memory=memory)], **spec}
    return {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": spec}


def workload(name: str, replicas: int = 1, *, kind: str = "Deployment", **of_pod: Any) -> Table:
    """Return a controller whose pods have the label app=name. The keywords are those of `pod`."""
    like = pod(name, **of_pod)
    template = {"metadata": {"labels": like["metadata"]["labels"]}, "spec": like["spec"]}
    spec: Table = {"template": template}
    if kind == "Job":
        spec["parallelism"], template["spec"]["restartPolicy"] = replicas, "Never"
    else:
        spec["selector"] = {"matchLabels": {"app": name}}
        spec |= {} if kind == "DaemonSet" else {"replicas": replicas}
    return {
        "apiVersion": "batch/v1" if kind == "Job" else "apps/v1",
        "kind": kind,
        "metadata": {"name": name},
        "spec": spec,
    }


def budget(app: str, **limit: object) -> Table:
    spec = {"selector": {"matchLabels": {"app": app}}, **limit}
    return {"apiVersion": "policy/v1", "kind": "PodDisruptionBudget", "metadata": {"name": app}, "spec": spec}


def term(app: str, key: str = HOSTNAME, **more: Any) -> Table:
    return {"labelSelector": {"matchLabels": {"app": app}}, "topologyKey": key, **more}


def avoiding(*terms: Table) -> Table:
    return {"podAntiAffinity": {REQUIRED: list(terms)}}


def joining(*terms: Table) -> Table:
    return {"podAffinity": {REQUIRED: list(terms)}}


def skew(app: str, key: str = ZONE, most: int = 1, **more: Any) -> Table:
    return term(app, key, **{"maxSkew": most, "whenUnsatisfiable": "DoNotSchedule", **more})


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


def save(path: Path, objects: Iterable[Table]) -> Path:
    with open(path, "w", encoding="utf-8") as file:
        yaml.dump_all(objects, file, Dumper=_Dumper)
    return path
