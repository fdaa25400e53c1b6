"""Trials of capacity planning. Brute force looks for a plan that refutes a claim, and confirms the plan that is given.

Offers without a `most` are listed with two copies, so the search refutes from above. The solver may need more.
"""

import itertools
import math
import warnings
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

import bnp
from bnp.model import with_current
from tests.helpers.operator_rules import Wish, demand_on, operator_placements, suits
from tests.helpers.outages import without

_NEUTRAL = {"sum": 0, "min": math.inf, "product": 1}


def draw_questions(rng, instance, key):
    """Return the keywords of `solve`: this one, and each of the others by chance."""
    keys = {key, *(each for each in ("offers", "survive", "balance", "max_utilisation") if rng.random() < 0.2)}
    resources = sorted({name for a in instance.applications for s in a.services for name in s.resources})
    asked = {}
    if "offers" in keys and not any(rule.at_least and not rule.over for rule in instance.spread):
        asked["offers"] = [
            _offer(rng, instance, f"type{k}") for k in range(1 if "survive" in keys else rng.randint(1, 2))
        ]
    if "survive" in keys:
        asked["survive"] = rng.choice([["node"], ["node"], ["zone"], ["zone", "node"]])
    if "balance" in keys and resources:
        asked["balance"] = rng.choice(resources)
    if "max_utilisation" in keys and resources:
        asked["max_utilisation"] = {rng.choice(resources): Fraction(rng.randint(5, 9), 10)}
    return asked


def _offer(rng, instance, name):
    like = rng.choice([node for node in instance.network.nodes if node.resources])
    resources = {key: amount * rng.choice([1, 1, 2]) for key, amount in like.resources.items()}
    price, most = rng.choice([0, 3, Fraction(15, 2), 20, 45]), rng.choice([None, None, 1, 2])
    return bnp.Offer(name, price, resources, like.labels, most, like.properties, rng.choice([like.name] * 3 + [None]))


def roomier(instance, factor):
    """The generator's capacities are too tight for any loss."""
    nodes = [
        replace(node, resources={key: amount * factor for key, amount in node.resources.items()})
        for node in instance.network.nodes
    ]
    return replace(instance, network=replace(instance.network, nodes=nodes))


class CapacityTruth:
    def __init__(self, instance, asked, copies=()):
        """`copies` are listed beside the first two of each offer."""
        self._asked, self._base = asked, instance
        offers = {offer.name: offer for offer in asked.get("offers", ())}
        self.listed = {f"{name}-{k + 1}": each for name, each in offers.items() for k in range(min(2, each.most or 2))}
        self.listed |= {name: offers[offer] for name, offer in copies}
        self.instance = _with_nodes(instance, self.listed)
        self._nodes = {node.name: node for node in self.instance.network.nodes}
        self._own = {node.name for node in instance.network.nodes}

    def refuting(self, cost=math.inf, peak=math.inf, wish=None):
        """Return a plan that costs less than `cost`, has at most this `peak` and grants the wish, or None."""
        for price, placement in operator_placements(self.instance, cost):
            if (
                self.peak(placement) <= peak
                and self._keeps_limits(placement)
                and (not wish or wish.is_granted_by(placement))
            ):
                for standby in self._standby_choices(placement, cost - price):
                    if self.survives(placement, standby):
                        return placement, standby
        return None

    def assert_plan(self, result):
        placement, standby = result.placement, result.standby or []
        verdict = bnp.check(self.instance, placement)
        assert verdict.ok and self._keeps_limits(placement), verdict.violations
        assert _used(placement).isdisjoint(standby) and self.survives(placement, standby)
        assert result.cost == pytest.approx(verdict.cost + float(sum(self._nodes[name].fixed_cost for name in standby)))
        assert {each.name for each in result.bought or ()} == _used(placement).union(standby) - self._own
        counts = Counter(each.offer for each in result.bought or ())
        assert all(counts[offer.name] <= (offer.most or math.inf) for offer in self._asked.get("offers", ()))

    def _loads(self, resource, nodes_of):
        loads, held = Counter(), set()
        for application in self.instance.applications:
            for service in application.services:
                for node in filter(self._nodes.__contains__, nodes_of(application, service)):
                    loads[node] += demand_on(service, self._nodes[node]).get(resource, 0)
                    held |= {(node, name) for name in service.uses}
        for node, part in itertools.product(self._nodes, self.instance.shared):
            loads[node] += part.resources.get(resource, 0) * ((node, part.name) in held)
        return +loads

    def _placed(self, resource, placement):
        return self._loads(resource, lambda a, s: map((placement[a.name] or {}).get, s.names))

    def peak(self, placement):
        loads = self._placed(resource := self._asked.get("balance"), placement).items()
        sizes = ((load, self._nodes[node].resources[resource]) for node, load in loads)
        return max((Fraction(load) / size for load, size in sizes if size != math.inf), default=0)

    def _keeps_limits(self, placement):
        for resource, share in self._asked.get("max_utilisation", {}).items():
            now = self._loads(resource, lambda _, service: service.current_nodes)
            for node, load in self._placed(resource, placement).items():
                if load > max(now[node], share * self._nodes[node].resources[resource]):
                    return False
        return True

    def _standby_choices(self, placement, money):
        """Yield the largest sets of empty nodes that cost less than this."""
        empty = [name for name in self._nodes if name not in _used(placement)] if "survive" in self._asked else []
        found = []
        for size in range(len(empty), -1, -1):
            for names in map(set, itertools.combinations(empty, size)):
                if sum(self._nodes[name].fixed_cost for name in names) < money and not any(names < f for f in found):
                    found.append(names)
                    yield names

    def survives(self, placement, standby):
        usable = _used(placement).union(standby)
        for kind in self._asked.get("survive", ()):
            value = {name: name if kind == "node" else node.labels.get(kind) for name, node in self._nodes.items()}
            for lost in sorted(set(value.values()) - {None}):
                if not self._recovers(placement, usable, kind, lost, {name for name in value if value[name] == lost}):
                    return False
        return True

    def _recovers(self, placement, usable, kind, lost, failed):
        placed = [replace(each, rejection_cost=None) for each in self.instance.applications if placement[each.name]]
        if failed.isdisjoint(usable) and not any(each.dependencies for each in placed):
            return True
        left = [node for node in self._nodes.values() if node.name not in failed]
        kept = [node for node in left if node.name in usable]
        stranded = [(a, s) for a in placed for s in a.services if not any(suits(s, n) for n in kept)]
        if any(suits(s, n) for _, s in stranded for n in left):
            return False  # a service is not exempt where the plan has only failed to pay for a node that suits it
        tied = [bnp.Change(a.name, name, None, None) for a, s in stranded for name in s.names]
        names = {each.name for each in placed}
        spread = [
            replace(rule, services=members)
            for rule in self.instance.spread
            if (members := {owner: own for owner, own in rule.services.items() if owner in names and own})
        ]
        bought = _with_nodes(self._base, {name: offer for name, offer in self.listed.items() if name in usable})
        running = replace(bought, applications=placed, spread=spread)
        running = with_current(running, {name: placement[name] for name in names}, migration_cost=0, max_moves=0)
        remains = without(running, bnp.Outage(kind=kind, name=lost, recovery="unknown", tied=tied))
        if remains is None:
            raise UndecidedLossError

        def on_usable_nodes(service):
            return replace(service, nodes=[node.name for node in kept if suits(service, node)])

        applications = [replace(a, services=list(map(on_usable_nodes, a.services))) for a in remains.applications]
        return next(operator_placements(replace(remains, applications=applications)), None) is not None


class UndecidedLossError(Exception):
    """What a loss leaves is no instance as it stands, such as when it takes the last node with some label."""


def _used(placement):
    return {node for hosts in placement.values() for node in (hosts or {}).values()}


def _with_nodes(instance, copies):
    network = instance.network
    nodes = [bnp.Node(name, 0, o.resources, o.properties, o.price, labels=o.labels) for name, o in copies.items()]
    users = [*network.links, *(each for application in instance.applications for each in application.dependencies)]
    resources = {name: math.inf for each in users for name in each.resources}
    properties = {name: _NEUTRAL[network.aggregate.get(name, "sum")] for each in users for name in each.properties}
    links = [
        bnp.Link((name, o.attach), resources, properties) for name, o in copies.items() if o.attach and network.links
    ]
    routes = [tuple(route) for route in network.routes]
    larger = replace(network, nodes=[*network.nodes, *nodes], links=[*network.links, *links], routes=routes)
    return replace(instance, network=larger)


def judge_plan(trial, instance, asked, options):
    """Solve, and compare every claim with brute force. Then ask `check`, `failures` and `why` about the plan."""
    with warnings.catch_warnings(action="ignore"):
        reports = []
        result = bnp.solve(instance, progress=reports.append, **asked, **options)
        copies = [(each.name, each.offer) for each in result.bought or ()]
        try:
            _judge(trial, CapacityTruth(instance, asked, copies), result, reports, asked, options)
            if result.placement is not None:
                _judge_questions(trial, instance, result, asked, options)
        except UndecidedLossError:
            trial.reached.add("a loss leaves no instance")


def _judge(trial, truth, result, reports, asked, options):
    trial.reached |= {f"status {result.status}", *(f"with {key}" for key in asked)}
    trial.reached |= {key for key in ("bought", "standby") if getattr(result, key)}
    services = [service for each in truth.instance.applications for service in each.services]
    trial.reached |= {f"with {key}" for key in ("uses", "resources_where") if any(getattr(s, key) for s in services)}
    assert (result.placement is not None) == (result.status in ("optimal", "feasible"))
    if result.status == "infeasible":
        assert result.reason and truth.refuting() is None
        return
    if "survive" not in asked and "work_limit" not in options:
        assert result.status == "optimal"
    peak = math.inf
    if result.placement is not None:
        truth.assert_plan(result)
        assert result.status != "optimal" or (result.bound, result.peak_bound) == (result.cost, result.peak)
    if result.peak is not None:
        peak = truth.peak(result.placement)
        assert result.peak == float(peak)
        assert not result.peak_bound or truth.refuting(peak=result.peak_bound * (1 - 1e-12)) is None
    assert all((each.bound or 0) <= (result.bound or 0) for each in reports)
    assert truth.refuting((result.bound or 0) * (1 - 1e-12), peak) is None


def _judge_questions(trial, instance, result, asked, options):
    verdict = bnp.check(instance, result)
    assert verdict.ok and verdict.cost == result.cost, verdict
    for kind in asked.get("survive", ()):
        outages = bnp.failures(instance, result, by=None if kind == "node" else kind, threads=1, work_limit=0.05)
        assert "impossible" not in {each.recovery for each in outages}
    if trial.rng.random() < 0.3 and _used(result.placement):
        wish = Wish(node=trial.rng.choice(sorted(_used(result.placement))))
        application = trial.rng.choice(instance.applications)
        if trial.rng.random() < 0.5:
            wish = Wish(application.name, application.services[0].name, wish.node)
        answer = bnp.why(instance, result, *wish, **asked, **options)
        trial.reached.add(f"answer {answer.status}")
        found = [*(result.bought or ()), *((answer.result and answer.result.bought) or ())]
        truth = CapacityTruth(instance, asked, [(each.name, each.offer) for each in found])
        if answer.result is not None:
            truth.assert_plan(answer.result)
            assert wish.is_granted_by(answer.result.placement)
        if answer.status != "granted":
            least = math.inf if answer.status == "infeasible" else answer.plan_cost + answer.least_price - 1e-9
            assert truth.refuting(least, truth.peak(result.placement), wish) is None
