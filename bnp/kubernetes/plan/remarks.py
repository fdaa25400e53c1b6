"""Answers in the cluster's own words, where the instance only lists the nodes that a service may use."""

from collections.abc import Iterator

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.taints import tolerates
from bnp.kubernetes.cluster.workload import Workload
from bnp.kubernetes.translate.translation import Translation
from bnp.model import Placement


def remarks(
    translation: Translation, placement: Placement, application: str | None, service: str | None, node: str | None
) -> list[str]:
    """Say why a service is pinned or may not use a node, or, without a service, why a node stays.

    `service` names one replica, or a workload with all of them.
    """
    cluster, naming = translation.cluster, translation.naming
    if service is None:
        reasons = translation.outline.describe(translation.instance, placement)["stay"].get(node, ())
        return [f"{node} stays because {each}." if node in cluster.reserved else f"{each}." for each in reasons]
    said = []
    for workload in naming.applications.get(application or "", ()):
        for replica, name in enumerate(naming.replicas(workload)):
            if service not in (name, name.rpartition("#")[0]):
                continue
            if reason := workload.pinned.get(replica):
                said.append(f"{workload.title} stays on {min(workload.allowed[replica])}: {reason}.")
            elif node in cluster.nodes.all and node not in workload.allowed[replica]:
                said += [f"{workload.title} cannot use {node}: {why}." for why in _bars(cluster, workload, node)]
    if node in cluster.nodes.all and cluster.limit[node] != cluster.room[node]:
        limited = (name for name, amount in cluster.limit[node].items() if amount != cluster.room[node][name])
        said.append(f"max_utilisation holds back some of the {' and '.join(limited)} of {node}.")
    return list(dict.fromkeys(said))


def _bars(cluster: Cluster, workload: Workload, node: str) -> list[str]:
    if found := list(_plain_bars(cluster, workload, node)):
        return found
    pod, claims = workload.pod, workload.source["spec"]["volumeClaimTemplates"].value
    suspects = {
        "its volumes": bool(claims)
        or any(each["persistentVolumeClaim"] for each in template_of(workload.source.field)["spec"]["volumes"]),
        "its pod affinity or spread": bool(pod.affinity or pod.spread_constraints),
        "the operating system and architecture that it runs on": any(workload.running),
        "anti-affinity, a host port or a disk of a pod that stays": True,
    }
    return ["it is kept off by " + ", or by ".join(name for name, possible in suspects.items() if possible)]


def _plain_bars(cluster: Cluster, workload: Workload, node: str) -> Iterator[str]:
    node_info, pod = cluster.nodes[node], workload.pod
    if node not in cluster.nodes.selected(pod.node_selectors):
        yield "the node does not match its node selector and affinity"
    yield from (
        f"it does not tolerate the taint {each.key}"
        for each in node_info.taints
        if not tolerates(pod.tolerations, each)
    )
    if node_info.cordoned:
        yield "the node is cordoned"
    if node in cluster.closed or node in cluster.reserved_nodes.dedicated:
        yield "the node takes no pod, since " + cluster.reserved.get(node, "it is not ready or is being removed")
    if node in cluster.removed:
        yield "the node was chosen beforehand to be removed"
    if workload.held:
        yield f"its pods stay on their nodes, because {workload.held}"
