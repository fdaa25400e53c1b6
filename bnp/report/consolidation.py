"""What a placement saves on nodes that cost something to keep on, compared with what runs now."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, cast

from bnp.model import Instance, Placement, check
from bnp.model.amounts import as_number
from bnp.model.result import BoughtNode
from bnp.report.cluster_plan import plan_lines, staying_nodes
from bnp.report.console_text import counted, number

if TYPE_CHECKING:
    from bnp.kubernetes.translate.outline import Outline


class NodeSavings(NamedTuple):
    lists: dict[str, list[str]]
    """Nodes under their headings, of which none is empty."""
    comparison: str
    remarks: list[str]
    """For a Kubernetes cluster: its utilisation, the nodes that stay and why, and so on."""


def consolidation(instance: Instance, placement: Placement, bought: Sequence[BoughtNode] = ()) -> NodeSavings | None:
    """Return None where nothing runs, or no node has a fixed cost. The bill before lacks the `bought` nodes."""
    services = [service for application in instance.applications for service in application.services]
    before = {node for service in services for node in service.current_nodes if node}
    paid = [node.name for node in instance.network.nodes if node.fixed_cost]
    if not before or not (paid or instance.origin):
        return None
    after = {node for hosts in placement.values() for node in (hosts or {}).values()}.union(instance.standby)
    lists = {
        "Drain": [node for node in paid if node in before and node not in after],
        "Empty before and after": [node for node in paid if node not in before and node not in after],
    }
    remarks = []
    nodes = instance.network.nodes
    bills = [(sum(node.fixed_cost for node in nodes if node.name in used), len(used)) for used in (before, after)]
    if instance.origin is not None:
        plan = instance.origin.describe(instance, placement)
        lists = dict(zip(lists, (plan["drain"], plan["empty"]), strict=True))
        remarks = [*plan_lines(plan), *(f"Stays: {names}. Because: {why}" for names, why in staying_nodes(plan))]
        bills = cast("Outline", instance.origin).bills(placement, {each.name for each in bought})
    others = [_cost_beside_nodes(instance, each) for each in (_running(instance), placement)]
    if instance.network.routing == "free":  # the price of traffic then depends on more than the placement
        others = [None, None]
    is_whole = None not in others  # traffic has no price while one of its ends runs nowhere
    first, second = (
        f"{number(as_number(price) + ((other or 0) if is_whole else 0))} on {counted(count, 'node')}"
        for (price, count), other in zip(bills, others, strict=True)
    )
    comparison = f"{'Cost' if is_whole else 'Fixed costs'} before: {first}. After: {second}."
    return NodeSavings({name: nodes for name, nodes in lists.items() if nodes}, comparison, remarks)


def _running(instance: Instance) -> Placement | None:
    """Return what runs now as a placement, unless some replicas are missing or in excess."""
    running: Placement = {}
    for application in instance.applications:
        hosts = running[application.name] = {}
        for service in application.services:
            if len(nodes := [node for node in service.current_nodes if node]) != service.count:
                return None
            hosts.update(zip(service.names, nodes, strict=True))
    return running


def _cost_beside_nodes(instance: Instance, placement: Placement | None) -> float | None:
    """Return what it costs to keep a placement, without the nodes' fixed costs and the moves that lead to it."""
    costs = check(instance, placement).costs
    return None if costs is None else sum(cost for kind, cost in costs.items() if kind not in ("fixed", "migration"))
