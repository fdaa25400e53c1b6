"""Reading objects as manifests, and judging placements of them."""

import itertools
import random
import warnings
from collections import Counter

import bnp
from benchmarks.kubernetes.objects import pod, save
from bnp.formats.reader import read_with_origin
from bnp.kubernetes.applying.output import placed_workloads
from bnp.kubernetes.plan.live_pods import live_pods
from bnp.model.application import split_replica_name


def translated(*paths):
    """Return the translation of files, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        translation = read_with_origin(*paths)
    return translation, [str(each.message) for each in caught]


def read(folder, objects):
    """Return the instance that these objects make, and its warnings."""
    translation, said = translated(save(folder / "cluster.yaml", objects))
    return translation.instance, said


def services(instance):
    return {service.name: service for application in instance.applications for service in application.services}


def allowed(instance, name):
    """The nodes that a service's own rules allow, whatever their room."""
    service = services(instance)[name]
    return {
        node.name
        for node in instance.network.nodes
        if (service.nodes is None or node.name in service.nodes)
        and all(node.labels.get(label) in values for label, values in service.select.items())
    }


def running(controller, *nodes):
    """Return the pods of a controller, as a dump would show them."""
    kind, name, template = controller["kind"], controller["metadata"]["name"], controller["spec"]["template"]
    owner = {"kind": "ReplicaSet", "name": f"{name}-5d8f7"} if kind == "Deployment" else {"kind": kind, "name": name}
    pods = [pod(f"{name}-{number}", **template["spec"], nodeName=node) for number, node in enumerate(nodes)]
    for each in pods:
        each["metadata"] |= template["metadata"] | {"ownerReferences": [owner | {"controller": True}], "uid": "1"}
    return pods


def counts(placement):
    """How many pods each workload has on each node."""
    return Counter((split_replica_name(name)[0], node) for hosts in placement.values() for name, node in hosts.items())


def current_counts(instance):
    found = services(instance).values()
    return Counter((split_replica_name(each.name)[0], node) for each in found for node in each.current_nodes if node)


def placement_of(instance, **nodes):
    """Return the placement in which each workload's replicas are on the nodes that are listed for it."""

    def host(name):
        workload, number = split_replica_name(name)
        return nodes[workload][max(0, number - 1)]

    return {each.name: {name: host(name) for s in each.services for name in s.names} for each in instance.applications}


def outcomes(instance):
    """Return the counts of every valid placement, each as a set of ((workload, node), count)."""
    names = [(each.name, name) for each in instance.applications for service in each.services for name in service.names]
    found = set()
    for hosts in itertools.product([node.name for node in instance.network.nodes if node.resources], repeat=len(names)):
        placement = {each.name: {} for each in instance.applications}
        for (application, name), host in zip(names, hosts, strict=True):
            placement[application][name] = host
        if (key := frozenset(counts(placement).items())) not in found and bnp.check(instance, placement):
            found.add(key)
    return found


def random_placement(instance, seed, nodes=None):
    """Find some valid placement by a random walk. It is far more scattered and uneven than an optimal one."""
    draw = random.Random(seed)
    nodes = nodes or [node.name for node in instance.network.nodes if node.resources]
    placement = {
        each.name: {n: draw.choice(nodes) for s in each.services for n in s.names} for each in instance.applications
    }
    slots = [(hosts, name) for hosts in placement.values() for name in hosts]
    broken = len(bnp.check(instance, placement).violations)
    for _ in range(20_000):
        if not broken:
            return placement
        hosts, name = draw.choice(slots)
        before, hosts[name] = hosts[name], draw.choice(nodes)
        if (now := len(bnp.check(instance, placement).violations)) <= broken or draw.random() < 0.01:
            broken = now
        else:
            hosts[name] = before
    raise AssertionError(bnp.check(instance, placement).violations)


def written(translation, placement, **options):
    """Return the workloads for a placement, and the warnings about them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        documents = placed_workloads(translation, placement, **options)
    return documents, [str(each.message) for each in caught]


def thing(version, kind, name, **fields):
    return {"apiVersion": version, "kind": kind, "metadata": {"name": name}, **fields}


def budget(app, name=None, **limit):
    spec = {"selector": {"matchLabels": {"app": app}}, **limit}
    return thing("policy/v1", "PodDisruptionBudget", name or app, spec=spec)


def marked(made, kind="annotations", **marks):
    """Return an object with more annotations or labels."""
    return made | {"metadata": made["metadata"] | {kind: made["metadata"].get(kind, {}) | marks}}


def with_pods(controller, nodes):
    """Return a controller and its pods on the nodes that a text lists."""
    return [controller, *running(controller, *nodes.split())]


def ready(made, state=True):
    conditions = [{"type": "Ready", "status": str(state)}]
    return made | {"status": made.get("status", {}) | {"conditions": conditions}}


def pins(folder, objects, **options):
    """Return the reason why each pinned pod stays, by the pod's name."""
    with warnings.catch_warnings(action="ignore"):
        translation = read_with_origin(save(folder / "cluster.yaml", objects), **options)
    return {each.name: each.stays for each in live_pods(translation.cluster) if each.stays}


def plan(folder, objects, **options):
    """Return the best plan for these objects."""
    with warnings.catch_warnings(action="ignore"):
        result = bnp.solve(bnp.read(save(folder / "cluster.yaml", objects), **options), threads=1)
    assert result.status == "optimal", result.reason
    return result
