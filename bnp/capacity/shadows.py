"""Restarts as part of the placement problem: for one loss, each service gets a *shadow* that holds its room elsewhere.

A loss gives each resource and each shared part a twin, which both a service and its shadow use. The lost nodes have an
unlimited amount of each twin, and so do *idle* nodes, which exist only to hold the shadows of the replicas that are not
lost. A spread rule lets no more shadows be idle than that. A shadow pays the fixed cost of its node, which makes that
node a standby.

Every plan that survives is a placement of this instance at the same cost, so its bound holds for them. The converse
can fail, since shadows have no traffic and keep only the rules of `RestartRules`.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from bnp.capacity.losses import RestartRules, ServiceKey, members_of
from bnp.model import Amount, Application, Instance, Node, Placement, Service, SharedPart, Spread
from bnp.model.demands import ResourcesWhere
from bnp.model.names import altered
from bnp.questions.faults import Fault

_MARK = "(shadow)"
"""It starts every name that is made here."""


def with_shadows(
    instance: Instance, rules: RestartRules, losses: Sequence[Fault], is_exempt: Callable[[str, str, Fault], bool]
) -> Instance:
    """Return a plain instance whose placements keep room for these losses."""
    if not losses:
        return instance
    builder = _Builder(instance, rules)
    for number, loss in enumerate(losses):
        builder.add(f"{_MARK} {number}", loss, is_exempt)
    return builder.instance()


def without_shadows(placement: Placement) -> tuple[Placement, set[str]]:
    """Return the placement of the true services, and the nodes on which shadows hold room."""
    shadows = {name: hosts or {} for name, hosts in placement.items() if name.startswith(_MARK)}
    nodes = {node for hosts in shadows.values() for node in hosts.values() if not node.startswith(_MARK)}
    return {name: hosts for name, hosts in placement.items() if name not in shadows}, nodes


class _Builder:
    def __init__(self, instance: Instance, rules: RestartRules) -> None:
        self._instance, self._rules = instance, rules
        self._services = {(each.name, s.name): s for each in instance.applications for s in each.services}
        users: list[Service | SharedPart | ResourcesWhere] = [*self._services.values(), *instance.shared]
        users += [entry for service in self._services.values() for entry in service.resources_where]
        self._resources = dict.fromkeys(name for each in users for name in each.resources)
        self._twins: defaultdict[ServiceKey, list[Service]] = defaultdict(list)
        self._parts: list[SharedPart] = []
        self._capacities: defaultdict[str, dict[str, Amount]] = defaultdict(dict)
        self._labels: defaultdict[str, dict[str, str]] = defaultdict(dict)
        self._idle: list[Node] = []
        self._shadows: list[Application] = []
        self._spread: list[Spread] = []

    def add(self, tag: str, loss: Fault, is_exempt: Callable[[str, str, Fault], bool]) -> None:
        shadow_of = {
            key: f"{number}"
            for number, (key, service) in enumerate(self._services.items())
            if not any(is_exempt(key[0], name, loss) for name in service.names)
        }
        (twins, unlimited), limits = self._add_twins(tag, loss), self._rules.limits_after(loss.nodes)
        idle = [f"{tag} idle {number}" for number in range(self._idle_count(limits))]
        labels: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for node in self._instance.network.nodes:
            self._labels[node.name][tag] = "lost" if node.name in loss.nodes else "left"
        for number, limit in enumerate(limits):
            if limit.over is not None:
                label = f"{tag} rule {number}"
                for node in self._instance.network.nodes:
                    if (value := node.labels.get(limit.over)) is not None:
                        self._labels[node.name][label] = f"{'lost' if node.name in loss.nodes else 'left'} {value}"
                for name in idle:
                    labels[name][label] = name
                shadows = [shadow_of[key] for key in members_of(limit) if key in shadow_of]
                services = {**limit.services, **({tag: shadows} if shadows else {})}
                self._spread.append(Spread(services, label, limit.at_most))
        self._idle += [Node(name, resources=unlimited, labels={tag: "lost", **labels[name]}) for name in idle]
        services_of_shadows = []
        for key, name in shadow_of.items():
            service = self._services[key]
            hosts = [*sorted(self._rules.hosts(key[0], service) - loss.nodes), *idle]
            services_of_shadows.append(replace(twins[key], name=name, nodes=hosts, replicas=service.replicas))
            self._spread.append(Spread({key[0]: [key[1]], tag: [name]}, tag, at_most=service.count))
        if services_of_shadows:
            self._shadows.append(Application(tag, services_of_shadows))

    def _idle_count(self, limits: list[Spread]) -> int:
        """A limit over a label holds on the idle nodes too, each of which has a value of its own."""
        limits = [limit for limit in limits if limit.over is not None]
        return max([1, *(sum(self._services[key].count for key in members_of(limit)) for limit in limits)])

    def _add_twins(self, tag: str, loss: Fault) -> tuple[dict[ServiceKey, Service], dict[str, Amount]]:
        """Return services that use only the twins, and the capacities of a lost node.

        A limit on each node becomes one more resource.
        """

        def twin(amounts: Mapping[str, Amount]) -> dict[str, Amount]:
            return {f"{tag} {name}": size for name, size in amounts.items()}

        places: dict[str, Amount] = {}
        takes: defaultdict[ServiceKey, dict[str, Amount]] = defaultdict(dict)
        for number, limit in enumerate(self._rules.limits):
            if limit.over is None and limit.at_most is not None:
                places[name := f"{tag} rule {number}"] = limit.at_most
                for key in members_of(limit):
                    takes[key][name] = 1
        unlimited = dict.fromkeys([*twin(dict.fromkeys(self._resources, 0)), *places], math.inf)
        for node in self._instance.network.nodes:
            room = twin({name: self._rules.room[node.name].get(name, 0) for name in self._resources}) | places
            self._capacities[node.name] |= unlimited if node.name in loss.nodes else room
        self._parts += [SharedPart(f"{tag} {part.name}", twin(part.resources)) for part in self._instance.shared]
        for key, service in self._services.items():
            entries = [ResourcesWhere(entry.select, twin(entry.resources)) for entry in service.resources_where]
            uses = [f"{tag} {name}" for name in service.uses]
            resources = twin(service.resources) | takes[key]
            self._twins[key].append(Service(service.name, resources, resources_where=entries, uses=uses))
        return {key: each[-1] for key, each in self._twins.items()}, {**unlimited}

    def instance(self) -> Instance:
        """A node's `cost` goes into the `costs` of the true services, since a shadow does not pay it."""
        instance, nodes = self._instance, self._instance.network.nodes
        per_service = {node.name: node.cost for node in nodes if node.cost}

        def extended(owner: str, service: Service) -> Service:
            costs = {**service.costs, **{name: cost + service.costs.get(name, 0) for name, cost in per_service.items()}}
            allowed = [node.name for node in nodes] if service.nodes is None else service.nodes
            both = [service, *self._twins[owner, service.name]]
            entries = [
                ResourcesWhere(alike[0].select, _together(alike))
                for alike in zip(*(each.resources_where for each in both), strict=True)
            ]
            uses = [name for each in both for name in each.uses]
            return replace(
                service, resources=_together(both), resources_where=entries, uses=uses, costs=costs, nodes=allowed
            )

        true_nodes = [
            replace(
                node,
                cost=0,
                resources={**node.resources, **self._capacities[node.name]},
                labels={**node.labels, **self._labels[node.name], _MARK: node.name},
            )
            for node in nodes
        ]
        applications = [
            altered(each, services=tuple(extended(each.name, service) for service in each.services))
            for each in instance.applications
        ]
        spread = [
            replace(rule, over=_MARK) if rule.over is None and rule.at_least else rule for rule in instance.spread
        ]
        routes = [tuple(route) for route in instance.network.routes]
        network = replace(instance.network, nodes=[*true_nodes, *self._idle], routes=routes)
        return replace(
            instance,
            network=network,
            applications=[*applications, *self._shadows],
            spread=spread + self._spread,
            shared=[*instance.shared, *self._parts],
        )


def _together(users: Sequence[Service | ResourcesWhere]) -> dict[str, Amount]:
    return {name: size for each in users for name, size in each.resources.items()}
