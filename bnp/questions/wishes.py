"""The three wishes behind a "why": how a plan grants each, what forbids it, and the instances that demand it."""

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import replace

from bnp.errors import InputError
from bnp.model import Application, Instance, Node, Placement, Service, Spread
from bnp.model.application import split_replica_name
from bnp.model.names import as_name, listed, quote, unknown
from bnp.questions.obstacles import Obstacles

_SIDE = "side of the wish"
"""The label that tells the node of a wish from all others."""


class Wish(ABC):
    text: str
    """A clause, such as 'node "a" is empty'."""

    @abstractmethod
    def granted_by(self, placement: Placement) -> str | None:
        """Say how a placement grants the wish, if it does."""

    @abstractmethod
    def obstacle(self, instance: Instance) -> str | None:
        """Say what forbids the wish, where that takes no search."""

    @abstractmethod
    def demanded(self, instance: Instance) -> list[Instance]:
        """Return instances with the same costs, whose placements are together just those that grant the wish."""


def wish_of(instance: Instance, application: str | None, service: str | None, node: str | None) -> Wish:
    """Look the names up. That of a replica stands for its service, since replicas are interchangeable."""
    if application is None and service is None and node is not None:
        return Emptying(_node(instance, node))
    if application is None or (service is None) != (node is None):
        raise InputError("ask about an application, about an application with a service and a node, or about a node.")
    applications = {each.name: each for each in instance.applications}
    if (owner := applications.get(name := as_name(application, "the application"))) is None:
        raise InputError(unknown("application", name, applications))
    if service is None or node is None:
        return Admission(owner)
    services = {name: each for each in owner.services for name in (each.name, *each.names)}
    if (name := as_name(service, "the service")) not in services:
        known = services if split_replica_name(name)[1] else [each.name for each in owner.services]
        raise InputError(f"application {quote(owner.name)}: {unknown('service', name, known)}")
    return Hosting(owner, services[name], _node(instance, node))


def _node(instance: Instance, name: str) -> Node:
    nodes = {node.name: node for node in instance.network.nodes}
    if (name := as_name(name, "the node")) not in nodes:
        raise InputError(unknown("node", name, nodes))
    return nodes[name]


class Admission(Wish):
    def __init__(self, application: Application) -> None:
        self._application = application
        self.text = f"application {quote(application.name)} is placed"

    def granted_by(self, placement: Placement) -> str | None:
        nodes = dict.fromkeys((placement[self._application.name] or {}).values())
        return f"It runs on {listed(list(map(quote, nodes)))}." if nodes else None

    def obstacle(self, instance: Instance) -> str | None:
        return Obstacles(instance, self._application.name).to_admission(self._application)

    def demanded(self, instance: Instance) -> list[Instance]:
        return [_required(instance, self._application.name)]


class Hosting(Wish):
    def __init__(self, application: Application, service: Service, node: Node) -> None:
        self._application, self._service, self._node = application, service, node
        who = f"{'a replica of ' * (service.count > 1)}{quote(service.name)} of {quote(application.name)}"
        self.text = f"{who} runs on node {quote(node.name)}"

    def granted_by(self, placement: Placement) -> str | None:
        hosts = placement[self._application.name] or {}
        there = [quote(name) for name in self._service.names if hosts.get(name) == self._node.name]
        return f"It has {listed(there)} there." if there else None

    def obstacle(self, instance: Instance) -> str | None:
        return Obstacles(instance, self._application.name).to_hosting(self._application, self._service, self._node)

    def demanded(self, instance: Instance) -> list[Instance]:
        """Either all replicas are on the node, or some are and some are not."""
        owner, name, node = self._application.name, self._service.name, self._node.name
        instance = _required(instance, owner)
        only_there = [node] if self._service.nodes is None or node in self._service.nodes else []
        applications = [
            replace(each, services=[replace(s, nodes=only_there) if s.name == name else s for s in each.services])
            if each.name == owner
            else each
            for each in instance.applications
        ]
        all_there = replace(instance, applications=applications)
        if self._service.count == 1 or len(instance.network.nodes) == 1:
            return [all_there]
        nodes = [
            replace(each, labels={**each.labels, _SIDE: node if each.name == node else f"not {node}"})
            for each in instance.network.nodes
        ]
        spread = [*instance.spread, Spread({owner: [name]}, over=_SIDE, at_least=1)]
        return [replace(instance, network=replace(instance.network, nodes=nodes), spread=spread), all_there]


class Emptying(Wish):
    def __init__(self, node: Node) -> None:
        self._node = node
        self.text = f"node {quote(node.name)} is empty"

    def granted_by(self, placement: Placement) -> str | None:
        guests = Counter(node for hosts in placement.values() for node in (hosts or {}).values())
        return None if guests[self._node.name] else "It puts no service there."

    def obstacle(self, instance: Instance) -> str | None:
        return Obstacles(instance).to_emptying(self._node)

    def demanded(self, instance: Instance) -> list[Instance]:
        """The node loses its capacity, and keeps its links. Only the services that need none have to be told."""
        network, name = instance.network, self._node.name
        others = [node.name for node in network.nodes if node.name != name]

        def kept_off(service: Service) -> Service:
            if any(service.resources.values()):
                return service
            return replace(service, nodes=others if service.nodes is None else [n for n in service.nodes if n != name])

        empty = replace(self._node, resources=dict.fromkeys(self._node.resources, 0))
        network = replace(network, nodes=[empty if node.name == name else node for node in network.nodes])
        applications = [replace(each, services=list(map(kept_off, each.services))) for each in instance.applications]
        return [replace(instance, network=network, applications=applications)]


def _required(instance: Instance, name: str) -> Instance:
    applications = [replace(each, rejection_cost=None) if each.name == name else each for each in instance.applications]
    return replace(instance, applications=applications)
