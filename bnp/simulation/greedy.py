"""The greedy baseline: keep what still fits, and give each other application its cheapest mapping nearby."""

import math
from collections import defaultdict
from collections.abc import Container, Hashable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from bnp.model import Amount, Application, Dependency, Instance, Node, Placement, Requirement, Service
from bnp.model.application import split_replica_name
from bnp.model.flows import route_value
from bnp.model.replicas import pair_resources, pairs
from bnp.model.rule_checker import longest_path
from bnp.model.shared_parts import with_parts

_CHEAPEST = 3
"""How many of the cheapest nodes with room a service looks at: in the whole network, and next to a partner."""
_SPARE_TRIES = 60
"""The partial mappings that one application may try, beyond one for each of its replicas."""

_Hosts = dict[str, str]
_Needs = dict[Hashable, tuple[Amount, Amount]]
"""By what is limited: how much is taken, and how much there is in all."""


def greedy(world: Instance, running: Placement | None = None) -> Placement | None:
    """Return a placement, or None if an application that must be placed finds no room or a rule is left unmet.

    Applications take their turns, the dearest to reject first. Nothing is ever moved to make room or to save cost.
    """
    room = _Room(world)
    mappers = [_Mapper(room, application, running or {}) for application in world.applications]
    mappers.sort(key=lambda mapper: -mapper.price)
    placement = {mapper.application.name: mapper.keep() for mapper in mappers}
    for mapper in mappers:
        if (hosts := placement[mapper.application.name] or mapper.place()) is None and mapper.price == math.inf:
            return None
        placement[mapper.application.name] = hosts
    return {each.name: placement[each.name] for each in world.applications} if room.spread_is_met() else None


class _Room:
    """How much has been taken of everything that is limited."""

    def __init__(self, world: Instance) -> None:
        self.world, self.network = world, world.network
        self.nodes = {node.name: node for node in world.network.nodes}
        self.parts = {part.name: part for part in world.shared}
        self.taken: dict[Hashable, Amount] = defaultdict(int)
        self.by_cost = sorted(world.network.nodes, key=lambda node: (node.cost, node.fixed_cost))
        self.neighbours: dict[str, list[Node]] = defaultdict(list)
        for link in world.network.links:
            for one, other in (link.ends, link.ends[::-1]):
                self.neighbours[one].append(self.nodes[other])
        for nodes in self.neighbours.values():
            nodes.sort(key=lambda node: (node.cost, node.fixed_cost))

    def has(self, needs: _Needs) -> bool:
        return all(self.taken.get(key, 0) + amount <= most for key, (amount, most) in needs.items())

    def take(self, needs: _Needs, sign: int) -> None:
        for key, (amount, _) in needs.items():
            self.taken[key] += sign * amount

    def spread_is_met(self) -> bool:
        return all(
            self.taken.get(("spread", number, domain), 0) >= rule.at_least
            for number, rule in enumerate(self.world.spread)
            if rule.at_least
            for node in self.network.nodes
            if (domain := _domain(node, rule.over)) is not None
        )


def _domain(node: Node, label: str | None) -> str | None:
    return node.name if label is None else node.labels.get(label)


class _Option(NamedTuple):
    cost: Amount
    node: str
    needs: _Needs


class _Mapper:
    """A short depth-first search for one application's mapping, which it takes from the room."""

    def __init__(self, room: _Room, application: Application, running: Placement) -> None:
        self.application, self._room = application, room
        self._before = _running_hosts(application, running, room.nodes)
        self.price: Amount = math.inf
        if application.rejection_cost is not None:
            self.price = application.rejection_cost + (application.drop_cost if self._before else 0)
        self._replicas = [(name, service) for service in _in_order(application) for name in service.names]
        self._traffic = _traffic(application)
        self._hosts: _Hosts = {}

    def keep(self) -> _Hosts | None:
        whole = all(name in self._before for name, _ in self._replicas)
        return self._search(math.inf, staying=True) if whole else None

    def place(self) -> _Hosts | None:
        return self._search(self.price, staying=False)

    def _search(self, limit: Amount, *, staying: bool) -> _Hosts | None:
        """Take and return the cheapest mapping found that costs less than `limit`."""
        best: list[_Option] = []
        path: list[_Option] = []
        spent: list[Amount] = [0]
        open_options = [self._options(0, staying)]
        tries, floor = len(self._replicas) + _SPARE_TRIES, self._room.by_cost[0].cost
        while open_options:
            option = next(open_options[-1], None) if tries > 0 else None
            left = len(self._replicas) - len(path) - 1
            if option is None or spent[-1] + option.cost + left * floor >= limit:
                open_options.pop()
                if path:
                    spent.pop()
                    self._room.take(path.pop().needs, -1)
                    self._hosts.popitem()
                continue
            tries -= 1
            self._hosts[self._replicas[len(path)][0]] = option.node
            self._room.take(option.needs, 1)
            path.append(option)
            spent.append(spent[-1] + option.cost)
            if not left and self._chains_hold():
                best, limit = list(path), spent[-1]
            open_options.append(self._options(len(path), staying) if left else iter(()))
        for option in best:
            self._room.take(option.needs, 1)
        chosen = {name: option.node for (name, _), option in zip(self._replicas, best, strict=False)}
        return {name: chosen[name] for each in self.application.services for name in each.names} if best else None

    def _options(self, depth: int, staying: bool) -> Iterator[_Option]:
        """Return the nodes that the next replica can go to, the cheapest first."""
        name, service = self._replicas[depth]
        nodes = [self._before[name]] if staying else self._nearby(name, service)
        options = (self._with_traffic(name, self._alone(name, service, self._room.nodes[node])) for node in nodes)
        return iter(sorted(filter(None, options), key=lambda option: option.cost))

    def _nearby(self, name: str, service: Service) -> dict[str, None]:
        """Where it runs, the cheapest nodes with room, and what lies next to a partner or on its way to those."""
        room = self._room

        def cheapest(nodes: list[Node]) -> list[str]:
            return list(islice((node.name for node in nodes if self._alone(name, service, node)), _CHEAPEST))

        allowed = room.by_cost if service.nodes is None else [room.nodes[node] for node in service.nodes]
        found = far = cheapest(allowed if service.nodes is None else sorted(allowed, key=lambda node: node.cost))
        for partner in dict.fromkeys(self._hosts[other] for other, *_ in self._traffic[name] if other in self._hosts):
            on_the_way = [node for target in far for node in room.network.route(partner, target) or ()]
            found = [*found, partner, *on_the_way, *cheapest(room.neighbours[partner])]
        return dict.fromkeys([self._before[name], *found] if name in self._before else found)

    def _alone(self, name: str, service: Service, node: Node) -> _Option | None:
        """Price a replica on a node, or return None if a rule or a lack of room keeps it off. Traffic is left out."""
        new_parts = [
            self._room.parts[part] for part in service.uses if not self._room.taken.get(("part", part, node.name))
        ]
        resources = service.resources_on(node.labels)
        resources = with_parts(resources, new_parts) if new_parts else resources
        needs: _Needs = {(node.name, key): (use, node.resources.get(key, 0)) for key, use in resources.items()}
        if not self._room.has(needs) or not _suits(service, node) or not self._add_rules(needs, service, node):
            return None
        cost = node.cost + service.costs.get(node.name, 0)
        cost += sum(price * resources.get(key, 0) for key, price in node.prices.items())
        cost += 0 if self._room.taken.get(node.name) else node.fixed_cost
        needs[node.name] = 1, math.inf
        for part in new_parts:
            cost += part.cost
            needs["part", part.name, node.name] = 1, math.inf
        if self._before.get(name, node.name) != node.name:
            cost += service.migration_cost
            needs["moves",] = 1, math.inf if self._room.world.max_moves is None else self._room.world.max_moves
        return _Option(cost, node.name, needs) if cost < math.inf and self._room.has(needs) else None

    def _add_rules(self, needs: _Needs, service: Service, node: Node) -> bool:
        """Add what apart and spread count, and tell whether together and spread let the service on this node."""
        application = self.application
        for number, group in enumerate(application.apart):
            if service.name in group:
                needs["apart", application.name, number, node.name] = 1, 1
        for number, spread in enumerate(self._room.world.spread):
            if service.name in spread.services.get(application.name, ()):
                if (domain := _domain(node, spread.over)) is None:
                    return False
                needs["spread", number, domain] = 1, math.inf if spread.at_most is None else spread.at_most
        for rule in application.together:
            if service.name in rule.services:
                placed = (name for name, each in self._replicas[: len(self._hosts)] if each.name in rule.services)
                first = self._room.nodes[self._hosts.get(next(placed, ""), node.name)]
                if (domain := _domain(node, rule.within)) is None or domain != _domain(first, rule.within):
                    return False
        return True

    def _with_traffic(self, name: str, option: _Option | None) -> _Option | None:
        """Add the traffic to and from the replicas that have a node, or return None if it does not get through."""
        if option is None:
            return None
        network, (cost, node, needs) = self._room.network, option
        for other, outgoing, dependency, resources in self._traffic[name]:
            if other not in self._hosts:
                continue
            route = network.route(*((node, self._hosts[other]) if outgoing else (self._hosts[other], node)))
            if route is None or not all(
                Requirement(route_value(network, route, key), limit, network.aggregate.get(key, "sum")).met
                for key, limit in dependency.properties.items()
            ):
                return None
            for ends in pairwise(route):
                link = network.link(*ends)
                assert link is not None
                channel = link.channel(ends)
                for key, use in resources.items():
                    needs[channel, key] = needs.get((channel, key), (0, 0))[0] + use, link.resources[key]
                    cost += use * link.prices.get(key, 0)
        return _Option(cost, node, needs) if self._room.has(needs) else None

    def _chains_hold(self) -> bool:
        return all(
            longest_path(self._room.network, self.application, chain, key, self._hosts)[0] <= limit
            for chain in self.application.chains
            for key, limit in chain.properties.items()
        )


def _running_hosts(application: Application, running: Placement, nodes: Container[str]) -> _Hosts:
    """Give each replica the node of one that runs. Where their number has changed, any of them will do."""
    if (hosts := running.get(application.name, {})) is None:
        return {}
    declared = {service.name for service in application.services}
    running_on = defaultdict(list)
    for name, node in hosts.items():
        running_on[name if name in declared else split_replica_name(name)[0]].append(node)
    before: _Hosts = {}
    for service in application.services:
        there = [node for node in running_on[service.name] or service.current_nodes if node and node in nodes]
        before.update(zip(service.names, there, strict=False))
    return before


def _suits(service: Service, node: Node) -> bool:
    return (
        (service.nodes is None or node.name in service.nodes)
        and all(node.properties.get(key, 0) >= least for key, least in service.properties.items())
        and all(node.labels.get(label) in values for label, values in service.select.items())
    )


def _in_order(application: Application) -> list[Service]:
    """Start at the service with the fewest allowed nodes, and go on along the dependencies."""
    services = {service.name: service for service in application.services}
    partners = defaultdict(list)
    for each in application.dependencies:
        partners[each.source].append(each.target)
        partners[each.target].append(each.source)
    order: dict[str, None] = {}
    for first in sorted(services.values(), key=lambda each: math.inf if each.nodes is None else len(each.nodes)):
        waiting = [first.name]
        for name in waiting:
            if name not in order:
                order[name] = None
                waiting += partners[name]
    return [services[name] for name in order]


def _traffic(application: Application) -> dict[str, list[tuple[str, bool, Dependency, dict[str, Amount]]]]:
    """By replica: each partner, whether the traffic goes to it, the dependency, and what the pair uses."""
    names = {service.name: service.names for service in application.services}
    traffic = defaultdict(list)
    for each in application.dependencies:
        sources, targets = names[each.source], names[each.target]
        resources = dict(pair_resources(each, len(sources), len(targets)))
        for source, target in pairs(each, len(sources), len(targets)):
            traffic[sources[source]].append((targets[target], True, each, resources))
            traffic[targets[target]].append((sources[source], False, each, resources))
    return traffic
