"""Small clusters in zones, and what `failures` says of them."""

import bnp
from benchmarks.kubernetes.objects import ZONE, node
from bnp.model.running import running_placement
from tests.helpers.kubernetes import read

QUICK = {"jobs": 1, "threads": 1, "time_limit": 6000}
HOST_PATH = {
    "volumes": [{"name": "data", "hostPath": {"path": "/data"}}],
    "containers": [{"name": "main", "image": "example", "volumeMounts": [{"name": "data", "mountPath": "/data"}]}],
}


def nodes(names, cpu=4):
    return [node(name, cpu, labels={ZONE: name[0]}) for name in names.split()]


def failure(folder, objects, name, **options):
    """Return what happens to the cluster as it runs without a node, or without a zone, whose name is one letter."""
    instance, _ = read(folder, objects)
    outages = bnp.failures(
        instance, running_placement(instance), by="zone" if len(name) == 1 else None, **QUICK | options
    )
    return next(each for each in outages if each.name == name)
