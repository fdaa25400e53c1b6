"""Changes to an instance that the questions make before they solve it."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from bnp.model import Application, Instance, Service, Spread
from bnp.model.names import altered


def with_required(instance: Instance, names: Collection[str]) -> Instance:
    """Return the instance in which these applications cannot be rejected."""
    applications = (
        altered(each, rejection_cost=None) if each.rejection_cost is not None and each.name in names else each
        for each in instance.applications
    )
    return altered(instance, applications=tuple(applications))


def with_empty_nodes(instance: Instance, names: Collection[str]) -> Instance:
    """Return the instance in which these nodes host nothing, but still pass traffic on.

    Their capacities become 0. Only a service that may need no resource has to lose them from its `nodes`.
    """
    network = instance.network
    others = [node.name for node in network.nodes if node.name not in names]

    def kept_off(service: Service) -> Service:
        if any(service.resources.values()) and not service.resources_where:
            return service
        return replace(service, nodes=others if service.nodes is None else [n for n in service.nodes if n not in names])

    nodes = [
        replace(node, resources=dict.fromkeys(node.resources, 0)) if node.name in names else node
        for node in network.nodes
    ]
    applications = [replace(each, services=list(map(kept_off, each.services))) for each in instance.applications]
    return replace(instance, network=replace(network, nodes=nodes), applications=applications)


def without_services(instance: Instance, removed: Mapping[str, Collection[str]]) -> Instance:
    """Return the instance without these services, which are listed by application.

    Their dependencies and the chains through them go too, and so does an application that has no service left. Other
    rules hold for the remaining services, except an `at_least` that counted a removed one.
    """
    if not removed:
        return instance
    applications = (
        _application_without(each, removed[each.name]) if each.name in removed else each
        for each in instance.applications
    )
    spread = (_spread_without(rule, removed) for rule in instance.spread)
    return altered(instance, applications=tuple(filter(None, applications)), spread=tuple(filter(None, spread)))


def _application_without(application: Application, removed: Collection[str]) -> Application | None:
    def remaining(names: Collection[str]) -> list[str]:
        return [name for name in names if name not in removed]

    if not (services := [each for each in application.services if each.name not in removed]):
        return None
    return replace(
        application,
        services=services,
        dependencies=[d for d in application.dependencies if d.source not in removed and d.target not in removed],
        apart=[names for group in application.apart if (names := remaining(group))],
        together=[
            replace(rule, services=names) for rule in application.together if (names := remaining(rule.services))
        ],
        chains=[chain for chain in application.chains if not any(name in removed for name in chain.services)],
    )


def _spread_without(rule: Spread, removed: Mapping[str, Collection[str]]) -> Spread | None:
    if removed.keys().isdisjoint(rule.services):
        return rule
    members = {
        owner: kept
        for owner, names in rule.services.items()
        if (kept := [name for name in names if name not in removed.get(owner, ())])
    }
    if sum(map(len, members.values())) == sum(map(len, rule.services.values())):
        return replace(rule, services=members)
    return replace(rule, services=members, at_least=None) if members and rule.at_most is not None else None
