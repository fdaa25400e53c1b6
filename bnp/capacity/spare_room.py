"""Standby nodes for the pods at risk, so that a cluster recovers whatever the scheduler does."""

from collections import Counter
from collections.abc import Iterator

from bnp.capacity.budget import PlanningBudget
from bnp.capacity.plans import CapacityPlan, Judge, hosts_of
from bnp.model import Node

_SPARE_COPIES = (1, 2, 4, 8, 16)
"""How many more copies of each machine type are tried in turn."""


def risk_of(plan: CapacityPlan) -> int:
    """Count the pods at risk, once for each loss."""
    return sum(len(outage.at_risk) for outage in plan.outages)


class SpareRoom:
    """Keeps the placement, adds far too many standby nodes, and takes away all whose loss puts no more pods at risk."""

    def __init__(self, judge: Judge, budget: PlanningBudget, plan: CapacityPlan) -> None:
        self._judge, self._budget, self._plan = judge, budget, plan

    def run(self) -> CapacityPlan:
        """Large nodes leave fewer gaps and small ones cost less, so each kind gets a turn at being given up first."""
        roomy = self._plan
        for each in self._roomier_plans() if risk_of(roomy) else ():
            roomy = min(roomy, each, key=risk_of)
            if not risk_of(roomy):
                break
        if roomy is self._plan:
            return roomy
        lean = [self._trimmed(roomy, dearest_first=first) for first in (True, False)]
        return min(lean, key=lambda each: (risk_of(each), each.cost))

    def _roomier_plans(self) -> Iterator[CapacityPlan]:
        """Yield the plan with all of the cluster's own nodes, and ever more copies."""
        market, plan = self._judge.market, self._plan
        bought = Counter(plan.copies.values())
        kinds = list(dict.fromkeys([*bought, *self._largest_types()]))
        for spares in _SPARE_COPIES if kinds else (0,):
            if self._budget.is_spent:
                return
            copies = market.copies(market.within_supply(dict.fromkeys(kinds, spares), bought) + bought)
            nodes = {node.name for node in market.with_copies(copies).network.nodes if node.resources}
            if roomier := self._judge.plan(copies, plan.placement, nodes)[0]:
                yield roomier

    def _largest_types(self) -> list[str]:
        """Of the types that are no dearer than the plan's dearest node, return the one with most CPU in each zone."""
        market, network = self._judge.market, self._plan.instance.network
        dearest = max(network.node(name).fixed_cost for name in hosts_of(self._plan.placement))
        offers = [(kind, market.types[kind]) for kind in market.open_types]
        offers = [(kind, offer) for kind, offer in offers if offer.price <= dearest and not offer.taints]
        offers.sort(key=lambda each: (each[1].resources.get("cpu", 0), -each[1].price))
        return list({offer.labels.get(market.zone_label): kind for kind, offer in offers}.values())

    def _trimmed(self, plan: CapacityPlan, *, dearest_first: bool) -> CapacityPlan:
        """Once a node has to stay, so do those like it. Copies get new names as they go, so nodes are found anew."""
        needed: set[object] = set()
        while not self._budget.is_spent:
            standby = set(plan.instance.standby)
            nodes = [each for each in plan.instance.network.nodes if each.name in standby and each.fixed_cost]
            if not (nodes := [each for each in nodes if self._kind(each) not in needed]):
                break
            alike, sign = Counter(map(self._kind, nodes)), 1 if dearest_first else -1
            node = max(nodes, key=lambda each: (sign * each.fixed_cost, alike[self._kind(each)]))
            leaner = self._judge.plan(plan.copies, plan.placement, standby - {node.name}, quick=True)[0]
            if leaner is not None and risk_of(leaner) <= risk_of(plan):
                plan = leaner
            else:
                needed.add(self._kind(node))
        return plan

    def _kind(self, node: Node) -> object:
        return node.fixed_cost, node.labels.get(self._judge.market.zone_label), frozenset(node.resources.items())
