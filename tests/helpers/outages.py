"""What is left of an instance after a failure, written apart from the product."""

from dataclasses import replace
from itertools import pairwise

import bnp
from tests.helpers.operator_rules import suits


def _tied(running, failed, left, outage):
    """Return the services that have stopped and that no node in `left` suits. The outage must list just those."""
    tied = {
        (each.name, service.name): service.names
        for each in running.applications
        for service in each.services
        if left and failed.intersection(service.current_nodes) and not any(suits(service, node) for node in left)
    }
    replicas = {(owner, name) for (owner, _), names in tied.items() for name in names}
    assert not left or replicas == {(each.application, each.service) for each in outage.tied}
    return tied


def _without_service(instance, owner, name):
    """Take out a service with all that names it."""
    (application,) = (each for each in instance.applications if each.name == owner)
    (service,) = (each for each in application.services if each.name == name)

    def others(names):
        return [each for each in names if each != name]

    parts = {
        "services": [each for each in application.services if each is not service],
        "dependencies": [each for each in application.dependencies if name not in (each.source, each.target)],
        "apart": [others(group) for group in application.apart if others(group)],
        "together": [replace(t, services=others(t.services)) for t in application.together if others(t.services)],
        "chains": [chain for chain in application.chains if name not in chain.services],
    }
    applications = [
        replace(each, **parts) if each is application else each
        for each in instance.applications
        if each is not application or parts["services"]
    ]
    spreads = []
    for rule in instance.spread:
        members = {key: kept for key, own in rule.services.items() if (kept := others(own) if key == owner else own)}
        if name not in rule.services.get(owner, ()):
            spreads.append(rule)
        elif members and rule.at_most is not None:
            spreads.append(replace(rule, services=members, at_least=None))
    return replace(instance, applications=applications, spread=spreads)


def without(running, outage):
    """Take out what has failed. None means that the rest is no instance as it stands, such as for a lost label."""
    network = running.network
    failed = {
        node.name
        for node in network.nodes
        if outage.name == (node.name if outage.kind == "node" else node.labels.get(outage.kind))
    }
    links = [link for link in network.links if failed.isdisjoint(link.ends) and " - ".join(link.ends) != outage.name]
    joined = {frozenset(link.ends) for link in links}
    routes = [route for route in network.routes if joined.issuperset(map(frozenset, pairwise(route)))]

    def survivor(service):
        return replace(
            service,
            nodes=None if service.nodes is None else [name for name in service.nodes if name not in failed],
            costs={name: cost for name, cost in service.costs.items() if name not in failed},
            current=[None if name in failed else name for name in service.current_nodes],
        )

    nodes = [node for node in network.nodes if node.name not in failed]
    try:
        for name, service in sorted(_tied(running, failed, nodes, outage)):
            running = _without_service(running, name, service)
        applications = [replace(each, services=list(map(survivor, each.services))) for each in running.applications]
        network = replace(network, nodes=nodes, links=links, routes=routes)
        return replace(running, network=network, applications=applications)
    except bnp.InputError:
        return None
