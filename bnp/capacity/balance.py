"""The lowest peak of one resource, by bisection on a limit, and then the cheapest plan with that peak."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, cast

from bnp.capacity.budget import PlanningBudget
from bnp.capacity.cheapest import CheapestPlan, PlanOutcome, Restriction
from bnp.capacity.plans import CapacityPlan, Judge
from bnp.model import Amount, Instance, Placement
from bnp.model.capacity import common_unit
from bnp.model.names import altered
from bnp.model.shared_parts import loads_of

if TYPE_CHECKING:
    from bnp.kubernetes.translate.outline import Outline

_CLOSE = Fraction(1, 2000)
"""Between a peak that was reached and one on which a solve gave up, a smaller difference is not worth another try."""


class _Scale(NamedTuple):
    """A node's utilisation is (taken + load) / whole. In a cluster, daemons have `taken` some."""

    whole: Fraction
    taken: Fraction


def _scales(instance: Instance, resource: str) -> dict[str, _Scale]:
    """Nodes without the resource, or with an unlimited amount, have none."""
    if instance.origin is None:
        sizes = {node.name: node.resources.get(resource, 0) for node in instance.network.nodes}
        return {name: _Scale(Fraction(size), Fraction(0)) for name, size in sizes.items() if 0 < size < math.inf}
    outline, unit = cast("Outline", instance.origin), Fraction(1, 1000) if resource == "cpu" else Fraction(1)
    return {
        name: _Scale(unit * whole, unit * outline.daemon_load[name].get(resource, 0))
        for name, allocatable in outline.allocatable.items()
        if (whole := allocatable.get(resource))
    }


def peak_of(instance: Instance, placement: Placement, resource: str) -> Fraction:
    """Return the highest utilisation among the nodes on which the placement uses the resource."""
    placed = ((each, hosts) for each in instance.applications if (hosts := placement.get(each.name)))
    replicas = ((s, hosts[name]) for each, hosts in placed for s in each.services for name in s.names)
    load = {node: used.get(resource, 0) for node, used in loads_of(instance.network, instance.shared, replicas).items()}
    scales = _scales(instance, resource).items()
    shares = ((each.taken + Fraction(load[name])) / each.whole for name, each in scales if load.get(name))
    return max(shares, default=Fraction(0))


def at_most(peak: Fraction, resource: str) -> Restriction:
    """Cut each capacity to the load that reaches the peak, in whole units of the demands, which loses no placement."""

    def restricted(instance: Instance) -> Instance:
        scales, unit = _scales(instance, resource), _unit(instance, resource)
        limits: dict[str, Amount] = {
            name: max(0, (peak * each.whole - each.taken) // unit) * unit for name, each in scales.items()
        }
        nodes = [
            replace(node, resources={**node.resources, resource: limits[node.name]})
            if limits.get(node.name, math.inf) < node.resources.get(resource, 0)
            else node
            for node in instance.network.nodes
        ]
        return altered(instance, network=replace(instance.network, nodes=nodes))

    return restricted


def _unit(instance: Instance, resource: str) -> Fraction:
    """Return an amount of which every load is a multiple."""
    services = [service for each in instance.applications for service in each.services]
    demands = [each.resources for each in services] + [part.resources for part in instance.shared]
    demands += [entry.resources for service in services for entry in service.resources_where]
    return common_unit(each.get(resource, 0) for each in demands) or Fraction(1)


class Balanced(NamedTuple):
    outcome: PlanOutcome
    peak: Fraction | None
    peak_bound: Fraction | None


class LowestPeak:
    """A limit on the peak that no plan meets proves a bound: the next utilisation above it that any node can have."""

    def __init__(
        self,
        judge: Judge,
        budget: PlanningBudget,
        resource: str,
        start: CapacityPlan | None,
        improved: Callable[[Balanced], None],
    ) -> None:
        self._judge, self._budget, self._resource, self._improved = judge, budget, resource, improved
        self._scales = set(_scales(judge.with_samples, resource).values())
        self._unit = _unit(judge.with_samples, resource)
        self._best, self._bound = start, Fraction(0)

    def run(self) -> Balanced:
        if self._best is None:
            first = CheapestPlan(self._judge, self._budget, gap=1.0, explain=True).run()
            if first.plan is None:
                return Balanced(first._replace(bound=first.bound if first.bound == math.inf else 0), None, None)
            self._best = first.plan
        self._improved(self._state(0))
        self._budget.within(0.8, self._bisect)
        if self._budget.is_spent:
            return self._state(0)
        last = CheapestPlan(self._judge, self._budget, at_most(self._peak, self._resource), self._best).run()
        self._best = last.plan
        return self._state(last.bound)

    @property
    def _peak(self) -> Fraction:
        assert self._best is not None
        return peak_of(self._best.instance, self._best.placement, self._resource)

    def _state(self, cost_bound: Amount) -> Balanced:
        return Balanced(PlanOutcome(self._best, cost_bound), self._peak, self._bound)

    def _bisect(self) -> None:
        """Limits on which a solve gave up split the search: above them it looks for plans, and below for proofs."""
        undecided: list[Fraction] = []
        retried_at = None
        while self._bound < (peak := self._peak) and not self._budget.is_spent:
            undecided = [limit for limit in undecided if self._bound <= limit < peak]
            low, high, share = self._bound, peak, 0.12
            if undecided:
                sides = (self._above(max(undecided)), peak), (self._bound, min(undecided))
                low, high = max(sides, key=lambda side: side[1] - side[0])
                if high - low < _CLOSE:
                    if not self._budget.is_limited or retried_at == (self._bound, peak):
                        return  # the method has given up, and more time does not help it
                    retried_at = self._bound, peak
                    low, high, share, undecided = self._bound, peak, 0.5, []
            limit = (low + high) / 2
            search = CheapestPlan(self._judge, self._budget, at_most(limit, self._resource), gap=1.0)
            outcome = self._budget.within(share, search.run)
            if outcome.plan is not None:
                self._best = outcome.plan
            elif outcome.bound == math.inf:
                self._bound = self._above(limit)
            else:
                undecided.append(limit)
            self._improved(self._state(0))

    def _above(self, limit: Fraction) -> Fraction:
        """Return the lowest utilisation above a limit that some load gives on some node."""
        unit = self._unit
        return min(
            (taken + (max(0, (limit * whole - taken) // unit) + 1) * unit) / whole for whole, taken in self._scales
        )
