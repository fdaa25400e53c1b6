"""A plan: a placement with the nodes that it buys and keeps as standby. Only `Judge` makes one, after checking it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, cast

from bnp.capacity.budget import PlanningBudget
from bnp.capacity.losses import Exemptions, losses_of, resolved
from bnp.capacity.market import Copies, Market
from bnp.model import Amount, Instance, Placement, Verdict, check
from bnp.model.answers import Outage
from bnp.model.names import altered
from bnp.questions.faults import Fault

if TYPE_CHECKING:
    from bnp.kubernetes.translate.outline import Outline


class CapacityPlan(NamedTuple):
    instance: Instance
    """It has the nodes that are bought, and knows those that stand by."""
    placement: Placement
    copies: Copies
    verdict: Verdict
    outages: list[Outage]
    """How each loss is survived."""

    @property
    def cost(self) -> Amount:
        return self.verdict.exact_cost or 0


def hosts_of(placement: Placement) -> set[str]:
    return {node for hosts in placement.values() for node in (hosts or {}).values()}


def renamed(placement: Placement, names: dict[str, str]) -> Placement:
    return {
        owner: hosts and {k: names.get(node, node) for k, node in hosts.items()} for owner, hosts in placement.items()
    }


def always_there(instance: Instance) -> Collection[str]:
    """Return the nodes of a cluster that no plan removes."""
    return () if instance.origin is None else cast("Outline", instance.origin).reserved


def with_standby(instance: Instance, nodes: Iterable[str]) -> Instance:
    """An edit of `origin` makes the summary, `failures` and the drain script keep these nodes."""
    standby = tuple(sorted(nodes, key=instance.network.node_numbers.__getitem__))
    origin = instance.origin and cast("Outline", instance.origin).with_standby(standby)
    return altered(instance, standby=standby, origin=origin)


def replica_count(instance: Instance) -> int:
    return sum(service.count for each in instance.applications for service in each.services)


class Judge:
    """Tells whether a placement on some copies is a plan, by the checker and by trying every loss."""

    def __init__(self, market: Market, budget: PlanningBudget) -> None:
        self.market, self._budget = market, budget
        self.with_samples = market.with_copies(market.samples)
        self.survive = resolved(tuple(market.instance.survive), self.with_samples.network)

    @cached_property
    def exemptions(self) -> Exemptions:
        market = self.market
        last = {kind: name for name, kind in market.samples.items() if market.left[market.types[kind].name] == 1}
        return Exemptions(self.with_samples, last)

    def excuses(self, application: str, replica: str, loss: Fault) -> bool:
        return self.exemptions.rules.is_exempt(application, replica, self._failed_nodes(loss))

    def _lets_wait(self, application: str, replica: str, loss: Fault) -> bool:
        return self.exemptions.rules.may_wait(application, replica, self._failed_nodes(loss))

    def _failed_nodes(self, loss: Fault) -> frozenset[str]:
        is_own = loss.name in self.market.instance.network.node_numbers
        return self.exemptions.failed_nodes(loss, None if is_own else self.market.type_of(loss.name))

    def unsurvived(
        self, instance: Instance, placement: Placement, standby: set[str], *, quick: bool = False
    ) -> tuple[list[Outage], dict[Fault, Outage]]:
        """Return the outage of each loss, and those that are not known to be survived."""
        losses = losses_of(instance, self.survive)
        outages = self._budget.restarts(instance, placement, losses, standby, quick=quick) if losses else []
        return outages, {
            loss: outage
            for loss, outage in zip(losses, outages, strict=True)
            if outage.recovery not in ("possible", "unaffected")
            or not all(self.excuses(each.application, each.service, loss) for each in outage.tied)
            or not all(self._lets_wait(each.application, each.service, loss) for each in outage.waiting)
        }

    def plan(
        self,
        copies: Copies,
        placement: Placement,
        standby: Collection[str] = (),
        below: Amount | None = None,
        *,
        quick: bool = False,
    ) -> tuple[CapacityPlan | None, list[Fault]]:
        """Return the plan if it is valid and costs less than `below`, and otherwise the losses that it fails, if any.

        The copies that it needs get the lowest numbers, and the others leave the instance. With `quick`, a loss that
        is hard to decide counts as failed.
        """
        needed = hosts_of(placement).union(standby)
        by_type = defaultdict(list)
        for name in filter(needed.__contains__, copies):
            by_type[copies[name]].append(name)
        bought = self.market.copies(Counter({kind: len(names) for kind, names in by_type.items()}))
        names = {by_type[kind].pop(0): name for name, kind in bought.items()}
        if self.market.oversold(bought):
            return None, []
        instance, placement = self.market.with_copies(bought), renamed(placement, names)
        idle = {names.get(node, node) for node in standby}.difference(hosts_of(placement), always_there(instance))
        verdict = check(with_standby(instance, idle), placement)
        if not verdict.ok or verdict.exact_cost is None or (below is not None and verdict.exact_cost >= below):
            return None, []
        if self.market.samples and replica_count(instance) < replica_count(self.with_samples):
            return None, []  # with so few nodes, reading the cluster has left pods pending
        outages, failed = self.unsurvived(instance, placement, idle, quick=quick)
        earlier = {new: old for old, new in names.items()}
        if failed:
            return None, [
                loss._replace(name=earlier.get(loss.name, loss.name)) if loss.nodes == {loss.name} else loss
                for loss in failed
            ]
        return CapacityPlan(with_standby(instance, idle), placement, bought, verdict, outages), []


def restart_hosts(outages: Iterable[Outage]) -> set[str]:
    """Return the nodes on which the recoveries start something."""
    return {each.target for outage in outages if outage.changes for each in outage.changes.started if each.target}


def on_paid_nodes(instance: Instance, paid: Collection[str]) -> Instance:
    """Return the instance in which these nodes have no fixed cost left to save."""
    nodes = [replace(node, fixed_cost=0) if node.name in paid else node for node in instance.network.nodes]
    return altered(instance, network=replace(instance.network, nodes=nodes))
