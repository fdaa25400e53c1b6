"""What differs between what runs and a placement."""

from collections.abc import Iterator
from dataclasses import replace

from bnp.model.application import Application, split_replica_name
from bnp.model.instance import Instance, as_placement
from bnp.model.replicas import changes
from bnp.model.result import Change, Changes, Placement, Result


def changes_of(instance: Instance, placement: Placement) -> Changes:
    """List what has to start, move and stop to get from the services' `current` nodes to a placement."""
    found = [
        Change(application.name, *change)
        for application in instance.applications
        for service in application.services
        for change in changes(service, placement.get(application.name) or {})
    ]
    return Changes(
        started=[each for each in found if each.source is None],
        moved=[each for each in found if each.source is not None and each.target is not None],
        stopped=[each for each in found if each.target is None],
    )


def with_departures(result: Result, instance: Instance, running: Placement | Result | None) -> Result:
    """Also list as stopped what ran, but whose application, service or node the instance no longer has."""
    running = running.placement if isinstance(running, Result) else running
    if result.changes is None or not running:
        return result
    stopped = [*result.changes.stopped, *departures(instance, as_placement(running))]
    return replace(result, changes=replace(result.changes, stopped=stopped))


def departures(instance: Instance, running: Placement) -> Iterator[Change]:
    """Yield a stop for each running service whose application, service or node has gone."""
    applications = {application.name: application for application in instance.applications}
    nodes = {node.name for node in instance.network.nodes}
    for name, hosts in running.items():
        known = _service_names(applications.get(name))
        for service, node in (hosts or {}).items():
            if node not in nodes or (service not in known and split_replica_name(service)[0] not in known):
                yield Change(name, service, node, None)


def _service_names(application: Application | None) -> set[str]:
    return set() if application is None else {service.name for service in application.services}
