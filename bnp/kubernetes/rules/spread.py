"""Hard topology spread constraints, as a least and a greatest count for each domain.

A constraint lets the domains' counts differ by `maxSkew`, whatever the smallest count is. The solver needs a fixed
range, from m to m + `maxSkew` pods in each domain. That is exact if one such range holds every outcome that the
constraint allows, as it always does for a skew of 1.
"""

from collections import Counter

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.nodes import HOSTNAME, NodeSet, common
from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.pod_terms import SpreadConstraint
from bnp.kubernetes.cluster.selectors import NODE_NAME
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.rules.pod_matching import PodMatcher
from bnp.kubernetes.rules.relations import Count, Member, NodeSpread, Relations, plain_key


def add_spread(cluster: Cluster, matcher: PodMatcher, relations: Relations) -> None:
    limited = [(each, limit) for each in cluster.having(Role.MOVABLE) for limit in each.pod.spread_constraints]
    for workload, limit in limited:
        cause = f"its topology spread needs the label {limit.term.key}"
        workload.narrow(cluster.nodes.having(limit.term.key), cause, cluster.notes)
    for workload, limit in limited:
        if workload.reach:
            _add(cluster, relations, workload, limit, matcher.picked(workload, limit.term, in_doubt=True))


def least_count(pods: int, domains: int, skew: int) -> tuple[int, bool]:
    """Return the lowest that the least count can be, and whether it and `skew` more enclose every allowed outcome.

    With a least count of m, the other domains hold at most m + skew each, and one holds at most what the rest leave.
    """
    lowest, highest = max(0, -((skew * (domains - 1) - pods) // domains)), pods // domains
    fullest = (min(least + skew, pods - (domains - 1) * least) for least in range(lowest, highest + 1))
    return lowest, max(fullest) <= lowest + skew


def counted_nodes(cluster: Cluster, workload: Workload, limit: SpreadConstraint) -> NodeSet:
    """Return the nodes whose pods and domains the scheduler counts, as long as none is deleted or newly cordoned."""
    node_index, pod = cluster.nodes, workload.pod
    nodes = node_index.selected(pod.node_selectors) if limit.honours_affinity else node_index.all
    if limit.honours_taints:
        nodes = common(nodes, node_index.tolerated(pod.tolerations))
    for each in pod.spread_constraints:
        nodes = common(nodes, node_index.having(each.term.key))
    return nodes


def _counted_in_the_end(cluster: Cluster, workload: Workload, limit: SpreadConstraint) -> NodeSet:
    nodes = counted_nodes(cluster, workload, limit)
    return nodes - cluster.removed if cluster.removed and limit.term.key == HOSTNAME else nodes


def _add(
    cluster: Cluster, relations: Relations, workload: Workload, limit: SpreadConstraint, picked: list[Workload]
) -> None:
    node_index, key = cluster.nodes, plain_key(cluster.nodes, limit.term.key)
    nodes = _counted_in_the_end(cluster, workload, limit)
    members = [each for each in picked if not nodes.isdisjoint(each.reach)]
    if daemon := next((each for each in members if each.role is Role.DAEMON), None):
        if workload.is_live:
            relations.unreadable[workload] = "its spread counts the pods of a DaemonSet, which bnp cannot do"
            return
        field = template_of(workload.source.field)["spec"]["topologySpreadConstraints"]
        raise field.error(f"it counts the pods of {daemon.title}, which bnp cannot do. Narrow its labelSelector")
    pods = sum(each.replicas for each in members)
    if pods <= limit.max_skew:
        return
    values = node_index.domains(nodes, key)
    domains = set(values.values())
    usable = set[str]().union(*(node_index.domains(common(each.reach, nodes), key).values() for each in members))
    if len(domains) < limit.min_domains or usable != domains:
        least, exact = 0, True
    else:
        least, exact = least_count(pods, len(domains), limit.max_skew)
    if not exact:
        if key != NODE_NAME:  # where it is the nodes that are counted, the lowest count lets most of them go
            least = _least_now(members, values, pods, limit.max_skew, least)
        message = f"the spread of {{}} is fixed at {least} to {least + limit.max_skew} pods for each {limit.term.key}"
        cluster.notes.add_stricter(message, workload.title)
    if workload not in members or not all(_shares(cluster, each, limit, nodes) for each in members):
        message = "the spread of {} also counts other pods, which are then held to it as well"
        cluster.notes.add_stricter(message, workload.title)
    confined = not all(each.reach <= nodes for each in members)
    if key == NODE_NAME and not least and not confined:
        over = None
    elif nodes == node_index.having(limit.term.key) or not (least or confined):
        over = limit.term.key
    else:
        over = relations.label(f"{limit.term.key} for {workload.title}", values)
    count = Count(tuple(map(Member, members)), over, least + limit.max_skew, least)
    relations.counts[count] = None
    relations.asked_by[count].append(workload)
    # A node that stays and can take none of the pods holds the least count at 0, whatever else is deleted.
    is_held_at_zero = any(node in values and values[node] not in usable for node in cluster.reserved)
    if limit.term.key == HOSTNAME and key == NODE_NAME and any(workload.running) and not is_held_at_zero:
        kept = len(domains) if least else -(-pods // count.at_most)
        relations.node_spreads.append(NodeSpread(workload, count, nodes, kept, limit.honours_taints))


def _shares(cluster: Cluster, member: Workload, limit: SpreadConstraint, nodes: NodeSet) -> bool:
    """Whether a workload that a constraint counts is bound by the same constraint itself."""
    same = member.role is Role.MOVABLE and limit in member.pod.spread_constraints
    return same and _counted_in_the_end(cluster, member, limit) == nodes


def _least_now(members: list[Workload], values: dict[str, str], pods: int, skew: int, otherwise: int) -> int:
    """Return the least count that runs now if that spread is allowed, so that the stricter rule forces no move."""
    counts = Counter(dict.fromkeys(values.values(), 0))
    counts.update(values[node] for each in members for node in each.current if node in values)
    least = min(counts.values())
    return least if counts.total() == pods and max(counts.values()) <= least + skew else otherwise
