"""Re-planning: a running placement becomes the `current` nodes of an instance's services."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from bnp.errors import InputWarning
from bnp.model.amounts import Amount, as_amount, as_count
from bnp.model.application import Application, as_current, split_replica_name
from bnp.model.instance import Instance, gone_node_warnings, on_known_nodes
from bnp.model.names import altered, quote
from bnp.model.paths import as_paths
from bnp.model.placements import Hosts, PlacementTracker
from bnp.model.result import Placement, Result
from bnp.model.tables import edit_count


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
    return CurrentCache().apply(instance, placement, migration_cost, max_moves, drop_cost, warn=warn)


class CurrentCache:
    """`with_current` for one step after another. It is for one thread at a time."""

    def __init__(self) -> None:
        self._running: _RunningApplications | None = None

    def apply(
        self,
        instance: Instance,
        placement: Placement | Result | None,
        migration_cost: Amount | None = None,
        max_moves: int | None = None,
        drop_cost: Amount | None = None,
        *,
        warn: bool = True,
    ) -> Instance:
        """Return what `with_current` does.

        An application that is the same object as in the last call, with the same hosts and costs, comes back as the
        same object as then, unless a node that it runs on has come or gone, or a table was edited in place.
        """
        if isinstance(placement, Result):
            if placement.paths is not None and instance.network.routing == "free":
                instance = altered(instance, current_paths=as_paths(placement.paths))
            placement = placement.placement
        if placement is None and migration_cost is None and max_moves is None and drop_cost is None:
            return instance
        if migration_cost is not None:
            migration_cost = as_amount(migration_cost, "the migration cost", unlimited=True)
        if drop_cost is not None:
            drop_cost = as_amount(drop_cost, "the drop cost", unlimited=True)
        max_moves = instance.max_moves if max_moves is None else as_count(max_moves, "max_moves")
        running, self._running = self._running, None  # An update that is interrupted must not be built on.
        if running is None or running.holds_for != (migration_cost, drop_cost, edit_count()):
            running = _RunningApplications(migration_cost, drop_cost)
        unknown = running.update(instance, {} if placement is None else placement)
        self._running = running
        for message in running.warnings(instance, unknown) if warn else ():
            warnings.warn(message, InputWarning, stacklevel=4)
        applications = tuple([running.by_name[each.name] for each in instance.applications])
        return altered(instance, applications=applications, max_moves=max_moves)


class _RunningApplications:
    """Each application of the last instance, with its current nodes filled in."""

    def __init__(self, migration_cost: Amount | None, drop_cost: Amount | None) -> None:
        self.holds_for = migration_cost, drop_cost, edit_count()
        self.by_name: dict[str, Application] = {}
        self._service_fields = {} if migration_cost is None else {"migration_cost": migration_cost}
        self._application_fields = {} if drop_cost is None else {"drop_cost": drop_cost}
        self._tracker = PlacementTracker()
        self._nodes: Mapping[str, int] = {}
        self._current_nodes: dict[str, list[str | None]] = {}
        """By application, with those that the network lacks."""
        self._gone_services: dict[str, list[str]] = {}
        self._gone_nodes: dict[str, list[str]] = {}

    def update(self, instance: Instance, placement: Placement) -> list[str]:
        """Redo the applications that have changed, and return those of the placement that the instance lacks."""
        self._follow_nodes(instance.network.node_numbers)
        changed, gone, unknown = self._tracker.update(instance.applications, placement)
        for name in gone:
            del self.by_name[name], self._current_nodes[name]
        for notes in (self._gone_services, self._gone_nodes):
            for name in [*gone, *(application.name for application, _ in changed)] if notes else ():
                notes.pop(name, None)
        for application, hosts in changed:
            self.by_name[application.name] = self._with_hosts(application, hosts)
        return unknown

    def _follow_nodes(self, nodes: Mapping[str, int]) -> None:
        before, self._nodes = self._nodes, nodes
        if nodes is not before and (come_or_gone := before.keys() ^ nodes.keys()):
            running = self._current_nodes.items()
            self._tracker.mark_changed([name for name, current in running if not come_or_gone.isdisjoint(current)])

    def _with_hosts(self, application: Application, hosts: Hosts | None) -> Application:
        unused = dict(hosts or {})
        currents = [None] * len(application.services) if hosts is None else _take_currents(application, unused)
        services = [
            altered(each, current=current, **self._service_fields)
            for each, current in zip(application.services, currents, strict=True)
        ]
        application = altered(application, services=tuple(services), **self._application_fields)
        if unused:
            self._gone_services[application.name] = list(unused)
        current_nodes: list[str | None] = []
        for current in filter(None, currents):
            current_nodes += (current,) if isinstance(current, str) else current
        self._current_nodes[application.name] = current_nodes
        if not all(map(self._nodes.__contains__, filter(None, current_nodes))):
            application, self._gone_nodes[application.name] = on_known_nodes(application, self._nodes)
        return application

    def warnings(self, instance: Instance, unknown: list[str]) -> Iterator[str]:
        names = [each.name for each in instance.applications] if self._gone_services or self._gone_nodes else []
        for name in names:
            for service in self._gone_services.get(name, ()):
                yield f"the current placement has service {quote(service)}, which {quote(name)} no longer has"
        for name in unknown:
            yield f"the current placement has application {quote(name)}, which is not in the instance"
        yield from gone_node_warnings(node for name in names for node in self._gone_nodes.get(name, ()))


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
