"""What a failure stops at once, before anything is placed again."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from itertools import pairwise

from bnp.model import Change, Instance, Network, Placement, Service, usage
from bnp.model.checker import objections
from bnp.model.flows import flows_of
from bnp.model.load import known_hosts, link_demands, link_load, summed
from bnp.model.names import altered
from bnp.model.paths import sorted_paths
from bnp.model.rule_checker import longest_path
from bnp.questions.faults import Fault


class SuitableNodes:
    """Finds the nodes that a service's `nodes`, `select` and `properties` allow, once for all equal ones."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._found: dict[Hashable, frozenset[str]] = {}

    def __call__(self, service: Service) -> frozenset[str]:
        rules = service.nodes, tuple(service.select.items()), tuple(service.properties.items())
        if rules not in self._found:
            nodes = self._network.nodes if service.nodes is None else map(self._network.node, service.nodes)
            unlisted = altered(service, nodes=None)
            self._found[rules] = frozenset(node.name for node in nodes if not any(objections(unlisted, node)))
        return self._found[rules]


class Impact:
    """Only `cut_off` looks at the whole instance again. The other methods take time for what has failed alone."""

    def __init__(self, instance: Instance, plan: Placement) -> None:
        self._network, self._plan = instance.network, plan
        self._services_on_node: defaultdict[str, list[Change]] = defaultdict(list)
        for application, hosts in plan.items():
            for service, node in (hosts or {}).items():
                self._services_on_node[node].append(Change(application, service, node, None))
        self._declared = {
            (application.name, name): service
            for application in instance.applications
            for service in application.services
            for name in service.names
        }
        has_traffic = any(each.dependencies for each in instance.applications)
        flows = usage(instance, plan, instance.current_paths).dependencies if has_traffic else ()
        routes = {flow.route for flow in flows if flow.route}
        self._used_links = {frozenset(step) for route in routes for step in pairwise(route)}
        self._relays = {node for route in routes for node in route[1:-1]}
        self._suitable_nodes = SuitableNodes(instance.network)

    def stopped(self, fault: Fault) -> list[Change]:
        return [each for node in sorted(fault.nodes) for each in self._services_on_node[node]]

    def reroutes(self, fault: Fault) -> bool:
        """Tell whether traffic passes through what has failed."""
        return fault.link in self._used_links or not self._relays.isdisjoint(fault.nodes)

    def has_effect(self, fault: Fault) -> bool:
        """Tell whether a service stops or traffic takes another route. If not, the plan holds as it is."""
        return bool(self.stopped(fault)) or self.reroutes(fault)

    def losing_a_service(self, fault: Fault) -> list[str]:
        """Return the applications that lose all replicas of a service."""
        return list(dict.fromkeys(each.application for each in self._of_lost_services(fault)))

    def tied(self, fault: Fault) -> list[Change]:
        """Return the stopped replicas whose own `nodes`, `select` and `properties` allow only nodes that have failed.

        Capacity ties nothing: that no other node is large enough is a shortage, which belongs in the verdict.
        """
        return [
            each for each in self._of_lost_services(fault) if self._suitable_nodes(self.declared(each)) <= fault.nodes
        ]

    def declared(self, replica: Change) -> Service:
        return self._declared[replica.application, replica.service]

    def cut_off(self, fault: Fault, remains: Instance) -> list[str]:
        """Return the applications whose surviving traffic has no route, misses a limit, or crosses a full link."""
        return with_broken_traffic(remains, self._plan) if self.reroutes(fault) else []

    def _of_lost_services(self, fault: Fault) -> list[Change]:
        """Return the stopped replicas of the services that have no replica left."""
        stopped = [(each, self.declared(each)) for each in self.stopped(fault)]
        lost = Counter((each.application, service.name) for each, service in stopped)
        return [each for each, service in stopped if lost[each.application, service.name] == service.count]


def with_broken_traffic(instance: Instance, placement: Placement) -> list[str]:
    """Return the applications whose traffic has no route, misses a limit, or crosses an overloaded link.

    Services on nodes that the instance lacks are left out. A running path that is cut gives way to the fixed route.
    """
    chosen = sorted_paths(instance, placement, instance.current_paths).valid
    network, placed = instance.network, known_hosts(instance, placement)
    flows = tuple(flows_of(network, placed, chosen))
    on_links = summed(link_demands(flows))
    overloaded = {
        (ends, name)
        for ends in on_links
        if (link := network.link(*ends))
        for name, amount in link_load(link, ends, on_links).items()
        if amount > link.resources[name]
    }
    names = [
        flow.application
        for flow in flows
        if not flow.met
        or any(
            (step, name) in overloaded
            for step in pairwise(flow.route or ())
            for name, used in flow.resources.items()
            if used
        )
    ]
    for application, hosts in placed:
        limits = ((chain, *limit) for chain in application.chains for limit in chain.properties.items())
        own = chosen.get(application.name)
        if any(longest_path(network, application, chain, name, hosts, own)[0] > most for chain, name, most in limits):
            names.append(application.name)
    return list(dict.fromkeys(names))
