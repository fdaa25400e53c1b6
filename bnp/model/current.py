"""Re-planning: a running placement becomes the `current` nodes of an instance's services."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from bnp.errors import InputWarning
from bnp.model.amounts import Amount, as_amount, as_count
from bnp.model.application import Application, as_current, split_replica_name
from bnp.model.instance import Instance, as_placement, without_gone_nodes
from bnp.model.names import altered, quote
from bnp.model.result import Placement, Result


def with_current(
    instance: Instance,
    placement: Placement | Result | None,
    migration_cost: Amount | None = None,
    max_moves: int | None = None,
    drop_cost: Amount | None = None,
    *,
    warn: bool = True,
) -> Instance:
    """Return the instance to re-plan from a running placement.

    What the placement does not mention keeps its own `current`, and an application that it rejects has none. The
    number of replicas may have changed. The other arguments, if given, replace the values of the instance.
    `warn` says whether to warn of applications, services and nodes that have gone.
    """
    if isinstance(placement, Result):
        placement = placement.placement
    if placement is None and migration_cost is None and max_moves is None and drop_cost is None:
        return instance
    running = {} if placement is None else as_placement(placement)
    changes: dict[str, Any] = {}
    if migration_cost is not None:
        changes["migration_cost"] = as_amount(migration_cost, "the migration cost", unlimited=True)
    dropping: dict[str, Any] = {}
    if drop_cost is not None:
        dropping["drop_cost"] = as_amount(drop_cost, "the drop cost", unlimited=True)
    applications = []
    for application in instance.applications:
        hosts = running.pop(application.name, {})
        currents = [None] * len(application.services) if hosts is None else _take_currents(application, hosts)
        services = [
            altered(each, current=current, **changes)
            for each, current in zip(application.services, currents, strict=True)
        ]
        for name in hosts if warn and hosts else ():
            _warn(f"the current placement has service {quote(name)}, which {quote(application.name)} no longer has")
        applications.append(altered(application, services=tuple(services), **dropping))
    for name in running if warn else ():
        _warn(f"the current placement has application {quote(name)}, which is not in the instance")
    return altered(
        instance,
        applications=without_gone_nodes(applications, {node.name for node in instance.network.nodes}, warn=warn),
        max_moves=instance.max_moves if max_moves is None else as_count(max_moves, "max_moves"),
    )


def _take_currents(application: Application, hosts: dict[str, str]) -> list[str | Sequence[str | None] | None]:
    """Remove each service's entries from `hosts`, and return the `current` of each."""
    services = application.services
    if hosts.keys() == {each.name for each in services if each.replicas is None} and len(hosts) == len(services):
        return [hosts.pop(each.name) for each in services]
    found = _take_replicas(application, hosts)
    return [
        as_current(_by_position(found[each.name], each.count), replicated=each.replicas is not None)
        if each.name in found
        else each.current
        for each in services
    ]


def _take_replicas(application: Application, hosts: dict[str, str]) -> dict[str, dict[int, str]]:
    """Remove each service's entries from `hosts`, and return their nodes by replica number. A plain name has 0."""
    declared = {service.name for service in application.services}
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for name in list(hosts):
        service, number = (name, 0) if name in declared else split_replica_name(name)
        if service in declared:
            found[service][number] = hosts.pop(name)
    return found


def _by_position(running: dict[int, str], replicas: int) -> Iterator[str | None]:
    """Yield the node of each replica that keeps its number, then those of the replicas that have been dropped."""
    if 0 in running and 1 not in running:
        running = {number or 1: node for number, node in running.items()}
    yield from (running.get(number) for number in range(1, replicas + 1))
    yield from (node for number, node in sorted(running.items()) if not 1 <= number <= replicas)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)
