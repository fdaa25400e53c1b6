"""What runs now, as a placement."""

from bnp.model.application import Application, Service
from bnp.model.instance import Instance
from bnp.model.result import Placement


def running_placement(instance: Instance) -> Placement | None:
    """Return the placement that starts and moves nothing, or None where a service that must be placed runs nowhere.

    Surplus replicas stop, and an application that does not run in full is rejected. No rule is checked.
    """
    placement = Placement()
    for application in instance.applications:
        placement[application.name] = hosts = _running_hosts(application)
        if hosts is None and application.price_of_rejection is None:
            return None
    return placement


def own_nodes(service: Service) -> list[str | None]:
    """Give each replica its current node, or else one that a replica with a number that has gone runs on."""
    nodes, count = service.current_nodes, service.count
    spare = (node for node in nodes[count:] if node is not None)
    return [node or next(spare, None) for node in [*nodes, *[None] * count][:count]]


def _running_hosts(application: Application) -> dict[str, str] | None:
    hosts = {}
    for service in application.services:
        if service.replicas is None and isinstance(service.current, str):
            hosts[service.name] = service.current
            continue
        for name, node in zip(service.names, own_nodes(service), strict=True):
            if node is None:
                return None
            hosts[name] = node
    return hosts
