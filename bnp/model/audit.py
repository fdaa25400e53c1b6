"""All that the checker knows of a placement, kept so that the next one costs only what differs.

An application's findings depend on the application, its hosts, the nodes that those name, and the routes between them
with their links. They are redone when any of these changes. Loads and costs are exact sums of the findings.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from bnp.model import violations
from bnp.model.amounts import Amount
from bnp.model.application import Application
from bnp.model.costs import Costs, CostTally, link_costs, node_costs, rejection_costs, service_costs
from bnp.model.flows import ChosenRoutes, Route, Router
from bnp.model.instance import Instance
from bnp.model.load import Arc, Demands, LoadTally, link_demands, link_load, node_demands, summed
from bnp.model.network import Network, NetworkDifference, network_difference
from bnp.model.placements import Hosts, PlacementTracker, normalised
from bnp.model.replicas import moves
from bnp.model.result import Placement
from bnp.model.rule_checker import broken_rules, too_many_moves, unevenly_spread
from bnp.model.rules import Spread
from bnp.model.shared_parts import SharedPart, parts_used, with_parts
from bnp.model.tables import edit_count


class _Traffic(NamedTuple):
    routes: dict[tuple[str, str], Route | None]
    """By the two nodes that they join."""
    on_links: Demands[Arc]
    arcs: frozenset[Arc]
    missed_limits: Sequence[str]


_NO_TRAFFIC = _Traffic({}, [], frozenset(), ())


class _Findings(NamedTuple):
    """What one application uses, costs and violates on its hosts."""

    application: Application
    given_hosts: Hosts
    hosts: Hosts
    """Those that the network has."""
    on_nodes: Demands[str]
    traffic: _Traffic
    costs: Costs | None
    has_wrong_names: bool
    """True where a name may be unknown or missing. The wording depends on all names, so it is not kept."""
    unfit_hosts: Sequence[str]
    broken_rules: Sequence[str]


def _examine(network: Network, router: Router, application: Application, given: Hosts | None) -> _Findings:
    if given is None:
        costs = rejection_costs(application)
        return _Findings(application, {}, {}, [], _NO_TRAFFIC, costs, costs is None, (), ())
    nodes, hosts = network.node_numbers, given
    if not all(map(nodes.__contains__, given.values())):
        hosts = {name: node for name, node in given.items() if node in nodes}
    on_nodes = node_demands(network, application, hosts)
    costs = service_costs(application, hosts)
    has_rules = application.apart or application.together or application.chains
    return _Findings(
        application,
        given,
        hosts,
        on_nodes,
        _traffic(router, application, hosts) if application.dependencies else _NO_TRAFFIC,
        costs,
        costs is None or len(on_nodes) != len(given),
        tuple(violations.unfit_hosts(network, application, hosts)),
        broken_rules(network, application, hosts, router.chosen.get(application.name)) if has_rules else (),
    )


def _traffic(router: Router, application: Application, hosts: Hosts) -> _Traffic:
    flows = list(router.flows(application, hosts, within_nodes=False))
    routes = {(hosts[flow.source], hosts[flow.target]): flow.route for flow in flows}
    missed = [text for flow in flows if not flow.met for text in violations.missed_limits(flow, hosts)]
    on_links = link_demands(flows)
    return _Traffic(routes, on_links, frozenset([arc for arc, _ in on_links]), missed)


def _exceeds(used: Mapping[str, Amount], capacities: Mapping[str, Amount]) -> bool:
    for name, amount in used.items():  # noqa: SIM110 (any() takes three times as long)
        if amount > capacities.get(name, 0):
            return True
    return False


class Audit:
    """Call `update`, and then ask about the same instance and placement."""

    def __init__(self, network: Network, chosen: Mapping[str, ChosenRoutes] | None = None) -> None:
        """With `chosen` paths, by application, it holds for one placement only."""
        self._chosen = chosen
        self._network, self._edit_count = network, edit_count()
        self._tracker = PlacementTracker()
        self._findings: dict[str, _Findings] = {}
        self._faulty: set[str] = set()
        """The applications that may violate something by themselves."""
        self._has_unknown_applications = False
        self._moves: dict[str, int] = {}
        """By application. They are counted only where there is a limit."""
        self._spread_violations: dict[int, tuple[Spread, list[str]]] = {}
        """By the identity of the rule."""
        self._on_nodes: LoadTally[str] = LoadTally()
        self._on_links: LoadTally[Arc] = LoadTally()
        self._overloaded_nodes: set[str] = set()
        self._overloaded_links: set[Arc] = set()
        self._shared: Sequence[SharedPart] = ()
        self._part_users: Counter[tuple[str, str]] = Counter()
        """By node and name of the part."""
        self._costs = CostTally()
        self._costs_of_places: dict[str | Arc, Costs] = {}

    def can_follow(self, network: Network) -> bool:
        """Tell whether what is kept can be brought up to date for this network."""
        return self._edit_count == edit_count() and network.aggregate == self._network.aggregate

    def update(self, instance: Instance, placement: Placement) -> None:
        network = instance.network
        if network is not self._network:
            self._follow(network)
        changed, gone, unknown = self._tracker.update(instance.applications, placement)
        self._has_unknown_applications = bool(unknown)
        redone = [application.name for application, _ in changed]
        for name in self._findings.keys() & [*gone, *redone]:
            self._remove(name)
        if instance.shared != self._shared:
            self._shared = instance.shared
            self._on_nodes.touched.update(self._on_nodes.used)
        router = Router(network, self._chosen)
        self._add([_examine(network, router, application, hosts) for application, hosts in changed])
        self._review_nodes()
        self._review_links()
        self._review_spread(instance.spread, set(redone))

    def _follow(self, network: Network) -> None:
        """Mark the applications that are affected by how this network differs from the last."""
        difference = network_difference(self._network, network)
        has_listed_routes = bool(len(network.routes) or len(self._network.routes))
        if network.nodes != self._network.nodes:
            self._spread_violations = {}
        self._network = network
        self._tracker.mark_changed(
            [name for name, each in self._findings.items() if self._is_affected(each, difference, has_listed_routes)]
        )

    def _is_affected(self, findings: _Findings, difference: NetworkDifference, has_listed_routes: bool) -> bool:
        routes, _, arcs, missed_limits = findings.traffic
        if not difference.nodes.isdisjoint(findings.given_hosts.values()) or not arcs.isdisjoint(difference.links):
            return True
        if missed_limits or has_listed_routes or not arcs.isdisjoint(difference.core):  # a missing route is missed
            return any(self._network.route(*ends) != route for ends, route in routes.items())
        return False

    def _remove(self, name: str) -> None:
        findings = self._findings.pop(name)
        self._on_nodes.remove(findings.on_nodes)
        self._on_links.remove(findings.traffic.on_links)
        if self._shared:
            self._part_users.subtract(used := parts_used(findings.application, findings.hosts))
            for key in used:
                if not self._part_users[key]:
                    del self._part_users[key]
        self._costs.replace(findings.costs, None)
        self._faulty.discard(name)
        self._moves.pop(name, None)

    def _add(self, examined: list[_Findings]) -> None:
        self._on_nodes.add([demand for each in examined for demand in each.on_nodes])
        self._on_links.add([demand for each in examined for demand in each.traffic.on_links])
        for each in examined:
            self._findings[each.application.name] = each
            if self._shared:
                self._part_users.update(parts_used(each.application, each.hosts))
            if each.costs:
                self._costs.replace(None, each.costs)
            if each.has_wrong_names or each.unfit_hosts or each.broken_rules or each.traffic.missed_limits:
                self._faulty.add(each.application.name)

    def _review_nodes(self) -> None:
        tally = self._on_nodes
        self._overloaded_nodes -= tally.touched
        for name in tally.touched:
            costs = None
            if (used := tally.used.get(name)) is not None:
                node, parts = self._network.node(name), self._parts_on(name) if self._shared else ()
                used = with_parts(used, parts) if parts else used
                costs = node_costs(node, tally.demands[name], used)
                if parts:
                    costs["shared"] = sum(part.cost for part in parts)
                if _exceeds(used, node.resources):
                    self._overloaded_nodes.add(name)
            self._charge(name, costs)
        tally.touched.clear()

    def _parts_on(self, node: str) -> list[SharedPart]:
        return [part for part in self._shared if (node, part.name) in self._part_users]

    def _review_links(self) -> None:
        tally = self._on_links
        if self._overloaded_links:  # with half duplex, less traffic one way also relieves the other
            tally.touched.update([arc for arc in self._overloaded_links if (arc[1], arc[0]) in tally.touched])
        self._overloaded_links -= tally.touched
        for arc in tally.touched:
            costs = None
            if (used := tally.used.get(arc)) is not None:
                link = self._network.link(*arc)
                assert link is not None
                costs = link_costs(link, used)
                if link.duplex == "full":
                    if _exceeds(used, link.resources):
                        self._overloaded_links.add(arc)
                elif _exceeds(link_load(link, arc, tally.used), link.resources):
                    self._overloaded_links.update((arc, (arc[1], arc[0])))
            self._charge(arc, costs)
        tally.touched.clear()

    def _charge(self, place: str | Arc, costs: Costs | None) -> None:
        if (old := self._costs_of_places.pop(place, None)) or costs:
            self._costs.replace(old, costs)
        if costs:
            self._costs_of_places[place] = costs

    def _review_spread(self, rules: Iterable[Spread], redone: set[str]) -> None:
        before, self._spread_violations = self._spread_violations, {}
        for rule in rules:
            if id(rule) in before and before[id(rule)][0] is rule and redone.isdisjoint(rule.services):
                causes = before[id(rule)][1]
            else:
                members = [(each.application, each.hosts) for each in map(self._findings.__getitem__, rule.services)]
                causes = list(unevenly_spread(self._network, rule, members))
            self._spread_violations[id(rule)] = rule, causes

    @property
    def loads(self) -> Mapping[str, Mapping[str, Amount]]:
        """By each node that hosts a service, and by resource."""
        return self._on_nodes.used

    def loads_with_parts(self) -> dict[str, dict[str, Amount]]:
        return {node: with_parts(used, self._parts_on(node)) for node, used in self.loads.items()}

    def costs(self) -> Costs | None:
        """Return None where a service has no known node, or a move or a drop is forbidden."""
        if any(self._findings[name].costs is None for name in self._faulty):
            return None
        return self._costs.by_kind(has_shared_parts=bool(self._shared))

    def wrong_names(self, instance: Instance, placement: Placement) -> Iterator[str]:
        suspects = [each.application for each in self._faulty_in_order(instance) if each.has_wrong_names]
        if suspects or self._has_unknown_applications:
            yield from violations.wrong_names(instance, normalised(placement), suspects)

    def broken_limits(self, instance: Instance) -> Iterator[str]:
        """Yield every violation but the wrong names, in an order that does not depend on earlier placements."""
        faulty = self._faulty_in_order(instance)
        yield from (text for each in faulty for text in each.unfit_hosts)
        yield from (text for each in faulty for text in each.broken_rules)
        for number, rule in enumerate(instance.spread, 1):
            yield from (f"spread {number}: {cause}" for cause in self._spread_violations[id(rule)][1])
        if instance.max_moves is not None:
            yield from too_many_moves(self._count_moves(), instance.max_moves)
        yield from (text for each in faulty for text in each.traffic.missed_limits)
        if self._overloaded_nodes or self._overloaded_links:
            findings = [self._findings[each.name] for each in instance.applications]
            on_nodes = [demand for each in findings for demand in each.on_nodes if demand[0] in self._overloaded_nodes]
            for node, used in summed(on_nodes).items():
                yield from violations.overloads(self._network.node(node), used, self._parts_on(node))
            demands = (demand for each in findings for demand in each.traffic.on_links)
            on_links = [demand for demand in demands if demand[0] in self._overloaded_links]
            yield from violations.overloaded_links(self._network, summed(on_links))

    def _faulty_in_order(self, instance: Instance) -> list[_Findings]:
        if not self._faulty:
            return []
        return [self._findings[each.name] for each in instance.applications if each.name in self._faulty]

    def _count_moves(self) -> int:
        for name in self._findings.keys() - self._moves.keys():
            findings = self._findings[name]
            self._moves[name] = sum(moves(service, findings.hosts) for service in findings.application.services)
        return sum(self._moves.values())
