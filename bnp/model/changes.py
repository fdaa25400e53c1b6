"""What differs between what runs and a placement."""

from collections.abc import Iterator
from dataclasses import replace

from bnp.model.application import split_replica_name
from bnp.model.instance import Instance
from bnp.model.placements import normalised
from bnp.model.replicas import changes
from bnp.model.result import Change, Changes, Paths, Placement, Reroute, Result


def changes_of(instance: Instance, placement: Placement, paths: Paths | None = None) -> Changes:
    """List what has to start, move and stop to get from the services' `current` nodes to a placement.

    With `paths`, also list those that differ from the instance's `current_paths`.
    """
    found: list[Change] = []
    for application in instance.applications:
        hosts = placement.get(application.name) or {}
        for service in application.services:
            if service.replicas is None:
                stays = hosts.get(service.name) == service.current
            else:
                stays = tuple(map(hosts.get, service.names)) == service.current
            if not stays:
                found += (Change(application.name, *change) for change in changes(service, hosts))
    return Changes(
        started=[each for each in found if each.source is None],
        moved=[each for each in found if each.source is not None and each.target is not None],
        stopped=[each for each in found if each.target is None],
        rerouted=list(_rerouted(instance.current_paths, paths)) if instance.current_paths and paths else [],
    )


def _rerouted(running: Paths, paths: Paths) -> Iterator[Reroute]:
    for application, listed in paths.items():
        before = {(source, target): nodes for source, target, nodes in running.get(application, ())}
        for source, target, nodes in listed:
            if before.get((source, target), nodes) != nodes:
                yield Reroute(application, source, target, before[source, target], nodes)


def with_departures(result: Result, instance: Instance, running: Placement | Result | None) -> Result:
    """Also list as stopped what ran, but whose application, service or node the instance no longer has."""
    running = running.placement if isinstance(running, Result) else running
    if result.changes is None or not running:
        return result
    stopped = [*result.changes.stopped, *departures(instance, normalised(running))]
    return replace(result, changes=replace(result.changes, stopped=stopped))


def departures(instance: Instance, running: Placement) -> Iterator[Change]:
    """Yield a stop for each running service whose application, service or node has gone."""
    services = {application.name: application.services for application in instance.applications}
    nodes = instance.network.node_numbers
    for name, hosts in running.items():
        if not hosts:
            continue
        unexplained = len(hosts)
        for each in services.get(name, ()):
            unexplained -= hosts.get(each.name) in nodes
        if unexplained:  # or there are replicas
            known = {each.name for each in services.get(name, ())}
            for service, node in hosts.items():
                if node not in nodes or (service not in known and split_replica_name(service)[0] not in known):
                    yield Change(name, service, node, None)
