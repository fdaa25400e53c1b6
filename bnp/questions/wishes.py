"""The three wishes behind a "why": how a plan grants each, what forbids it, and the instances that demand it."""

from abc import ABC, abstractmethod
from dataclasses import replace

from bnp.errors import InputError
from bnp.model import Application, Instance, Node, Placement, Service, Spread
from bnp.model.application import split_replica_name
from bnp.model.names import as_name, listed, quote, unknown
from bnp.questions.edits import with_empty_nodes, with_required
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
        """Return instances with the same costs, whose placements together are exactly those that grant the wish."""


def wish_of(instance: Instance, application: str | None, service: str | None, node: str | None) -> Wish:
    """Look the names up, and return the wish that they stand for."""
    if application is None and service is None and node is not None:
        return Emptying(_node(instance, node))
    if application is None or (service is None) != (node is None):
        raise InputError("ask about an application, about an application with a service and a node, or about a node.")
    applications = {each.name: each for each in instance.applications}
    if (owner := applications.get(name := as_name(application, "the application"))) is None:
        raise InputError(unknown("application", name, applications))
    if service is None or node is None:
        return Admission(owner)
    return Hosting(owner, *_services_named(owner, as_name(service, "the service")), _node(instance, node))


def _services_named(application: Application, name: str) -> tuple[str, list[Service]]:
    """Return the name to use in the answer, and the services of which one replica is wished onto a node.

    The name of a replica stands for its service. Where the pods of a Kubernetes workload differ, some or all of them
    are services of their own, such as "web#3". The name "web" then covers those too.
    """
    services = {each: service for service in application.services for each in (service.name, *service.names)}
    declared = services.get(name)
    if declared is not None and (declared.replicas is None or declared.name != name):
        return declared.name, [declared]
    if replicas := [each for each in application.services if split_replica_name(each.name)[0] == name]:
        return name, replicas
    if declared is not None:
        return name, [declared]
    known = services if split_replica_name(name)[1] else [each.name for each in application.services]
    raise InputError(f"application {quote(application.name)}: {unknown('service', name, known)}")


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
        return [with_required(instance, {self._application.name})]


class Hosting(Wish):
    """At least one replica of any of the services runs on the node."""

    def __init__(self, application: Application, name: str, services: list[Service], node: Node) -> None:
        self._application, self._services, self._node = application, services, node
        self._replicas = [replica for service in services for replica in service.names]
        who = f"{'a replica of ' * (len(self._replicas) > 1)}{quote(name)} of {quote(application.name)}"
        self.text = f"{who} runs on node {quote(node.name)}"

    def granted_by(self, placement: Placement) -> str | None:
        hosts = placement[self._application.name] or {}
        there = [quote(name) for name in self._replicas if hosts.get(name) == self._node.name]
        return f"It has {listed(there)} there." if there else None

    def obstacle(self, instance: Instance) -> str | None:
        obstacles, reasons = Obstacles(instance, self._application.name), []
        for service in self._services:
            if (reason := obstacles.to_hosting(self._application, service, self._node)) is None:
                return None
            reasons.append(reason)
        return reasons[0] + " Nor can its other replicas run there." * (len(reasons) > 1)

    def demanded(self, instance: Instance) -> list[Instance]:
        """Return one instance in which some replicas are on the node and some are not, and one in which all are."""
        owner, node = self._application.name, self._node.name
        names = [service.name for service in self._services]
        instance = with_required(instance, {owner})

        def only_there(service: Service) -> Service:
            return replace(service, nodes=[node] if service.nodes is None or node in service.nodes else [])

        applications = [
            replace(each, services=[only_there(s) if s.name in names else s for s in each.services])
            if each.name == owner
            else each
            for each in instance.applications
        ]
        all_there = replace(instance, applications=applications)
        if len(self._replicas) == 1 or len(instance.network.nodes) == 1:
            return [all_there]
        nodes = [
            replace(each, labels={**each.labels, _SIDE: node if each.name == node else f"not {node}"})
            for each in instance.network.nodes
        ]
        spread = [*instance.spread, Spread({owner: names}, over=_SIDE, at_least=1)]
        return [replace(instance, network=replace(instance.network, nodes=nodes), spread=spread), all_there]


class Emptying(Wish):
    def __init__(self, node: Node) -> None:
        self._node = node
        self.text = f"node {quote(node.name)} is empty"

    def granted_by(self, placement: Placement) -> str | None:
        is_used = any(self._node.name in (hosts or {}).values() for hosts in placement.values())
        return None if is_used else "It puts no service there."

    def obstacle(self, instance: Instance) -> str | None:
        return Obstacles(instance).to_emptying(self._node)

    def demanded(self, instance: Instance) -> list[Instance]:
        return [with_empty_nodes(instance, {self._node.name})]
