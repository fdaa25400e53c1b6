"""What differs between what runs and a placement."""

from collections.abc import Iterator
from dataclasses import replace

from bnp.model.application import Application, split_replica_name
from bnp.model.instance import Instance
from bnp.model.placements import Hosts, PlacementTracker, normalised
from bnp.model.replicas import changes
from bnp.model.result import Change, Changes, Placement, Result


def changes_of(instance: Instance, placement: Placement) -> Changes:
    """List what has to start, move and stop to get from the services' `current` nodes to a placement."""
    return ChangeLister().changes(instance, placement)


class ChangeLister:
    """`changes_of` for one placement after another. No table plays a part, so edits in place do not matter."""

    def __init__(self) -> None:
        self._tracker = PlacementTracker()
        self._by_application: dict[str, list[Change]] = {}
        """Only those that have changes."""

    def changes(self, instance: Instance, placement: Placement) -> Changes:
        kept = self._by_application
        changed, gone, _ = self._tracker.update(instance.applications, placement)
        for name in gone:
            kept.pop(name, None)
        for application, hosts in changed:
            if own := _changes_in(application, hosts or {}):
                kept[application.name] = own
            else:
                kept.pop(application.name, None)
        found = [change for each in instance.applications if each.name in kept for change in kept[each.name]]
        return Changes(
            started=[each for each in found if each.source is None],
            moved=[each for each in found if each.source is not None and each.target is not None],
            stopped=[each for each in found if each.target is None],
        )


def _changes_in(application: Application, hosts: Hosts) -> list[Change]:
    return [Change(application.name, *change) for service in application.services for change in changes(service, hosts)]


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
