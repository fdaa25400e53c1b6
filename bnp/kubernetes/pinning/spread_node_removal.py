"""Hard spreads over nodes, in a cluster that is to lose nodes.

The scheduler measures the skew from the emptiest node that exists, so five replicas with a skew of 1 hold five nodes
for as long as those exist. Once four are deleted, all five may share the last. A count cannot depend on which nodes
remain. So where such a spread keeps more nodes than the pods need, a greedy placement chooses the nodes to remove
beforehand, and the spread is stated over the others.
"""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import accumulate

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.nodes import NodeSet
from bnp.kubernetes.cluster.requests import total
from bnp.kubernetes.cluster.workload import Role
from bnp.kubernetes.pinning.unplaceable_pods import Checkpoint, hard_relations
from bnp.kubernetes.rules.crowding import add_crowding_limits
from bnp.kubernetes.rules.greedy_placement import GreedyPlacement, Layout
from bnp.kubernetes.rules.relations import NodeSpread, Relations
from bnp.model import Amount

_CHOSEN = "the nodes to drain are chosen beforehand, since the spread of {} counts a node until it is cordoned"


def with_nodes_removed(cluster: Cluster, relations: Relations, layout: Layout, checkpoint: Checkpoint) -> Relations:
    """Return the relations over fewer nodes if that allows a cheaper plan than any that `relations` allow."""
    needed = {nodes: _fewest(cluster, nodes) for nodes in {each.nodes for each in relations.node_spreads}}
    binding = [each for each in relations.node_spreads if each.nodes_kept > needed[each.nodes]]
    if not binding:
        return relations
    unchanged = Checkpoint(cluster)
    if fewer := _RemovalSearch(cluster, relations, binding).run(layout, checkpoint):
        relations = fewer
        message = (
            "the nodes to remove are chosen beforehand, and must be deleted before the spread of {} holds. "
            "For a plan that needs only cordons, add it to keep"
        )
    else:
        cluster.removed = frozenset()
        unchanged.restore()
        message = "the spread of {} also counts the nodes that the plan would remove"
    for each in binding:
        cordons_suffice = fewer and each.honours_taints
        cluster.notes.add_stricter(_CHOSEN if cordons_suffice else message, each.workload.title)
    return relations


def _fewest(cluster: Cluster, nodes: NodeSet) -> int:
    """Return a lower bound on how many of these nodes the pods that can use no others need."""
    confined = [each for each in cluster.having(Role.MOVABLE, Role.FIXED) if each.reach <= nodes]
    demand = total(each.pod.requests for each in confined for _ in each.allowed)
    largest_first = {key: sorted((cluster.limit[node].get(key, 0) for node in nodes), reverse=True) for key in demand}
    return max((bisect_left([*accumulate(largest_first[key])], demand[key]) + 1 for key in demand), default=1)


class _RemovalSearch:
    def __init__(self, cluster: Cluster, relations: Relations, binding: list[NodeSpread]) -> None:
        self.cluster, self.settings, self.relations, self.binding = cluster, cluster.settings, relations, binding
        self.counted = frozenset().union(*(each.nodes for each in binding))
        self.price = {
            each.name: 0 if each.name in cluster.reserved else self.settings.price(each) for each in cluster.nodes
        }

    def run(self, layout: Layout, checkpoint: Checkpoint) -> Relations | None:
        """Pack the pods without the spreads, and then add nodes, in growing steps, until they also fit with them."""
        cluster, relaxed = self.cluster, {each.rule for each in self.binding}
        if self.settings.limits_moves:
            return None
        rules = [each for each in (*self.relations.counts, *self.relations.soft) if each not in relaxed]
        greedy = GreedyPlacement(cluster, self.relations, rules)
        order = self._best_first(set(greedy.layout.values()))
        if not greedy.place_all(order):
            return None
        used = {*greedy.layout.values(), *cluster.reserved}
        spare = [node for node in order if node in self.counted and node not in used and node not in cluster.closed]
        to_beat = max(sum(sorted(self.price[n] for n in each.nodes)[: each.nodes_kept]) for each in self.binding)
        for extra in (0, *(2**power for power in range(len(spare).bit_length()))):
            remaining = self.counted & {*used, *spare[:extra]}
            if self._cost(remaining) >= to_beat:
                break
            checkpoint.restore()
            cluster.removed = self.counted - remaining
            for workload in cluster.having(Role.MOVABLE):
                workload.narrow(cluster.nodes.all - cluster.removed, "", cluster.notes)
            relations = hard_relations(cluster)
            add_crowding_limits(cluster, relations, layout)
            greedy = GreedyPlacement(cluster, relations, (*relations.counts, *relations.soft))
            if not greedy.broken and greedy.place_all(order):
                evicted = sum(node in cluster.removed for node in layout.values())
                return relations if self._cost(remaining) + evicted * self.settings.migration_cost < to_beat else None
        return None

    def _cost(self, nodes: Iterable[str]) -> Amount:
        return sum(self.price[node] for node in nodes)

    def _best_first(self, staying: set[str]) -> list[str]:
        """Order the nodes: those that stay anyway, and then the others by their price for a core."""

        def rank(node: str) -> tuple[bool, float]:
            return node not in staying, float(self.price[node]) / max(1, self.cluster.limit[node].get("cpu", 0))

        return sorted(self.price, key=rank)
