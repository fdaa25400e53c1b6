"""What a failure stops at once, before anything is placed again."""

from collections import defaultdict
from itertools import pairwise

from bnp.model import Change, Instance, Placement, usage
from bnp.model.flows import flows_of
from bnp.model.load import known_hosts, link_demands, summed
from bnp.model.names import quote
from bnp.model.rule_checker import longest_path
from bnp.questions.faults import Fault


class Impact:
    def __init__(self, instance: Instance, plan: Placement) -> None:
        self._instance, self._plan = instance, plan
        self._guests: defaultdict[str, list[Change]] = defaultdict(list)
        for application, hosts in plan.items():
            for service, node in (hosts or {}).items():
                self._guests[node].append(Change(application, service, node, None))
        self._routes = {flow.route for flow in usage(instance, plan).dependencies if flow.route}
        self._applications = {each.name: each for each in instance.applications}

    def stopped(self, fault: Fault) -> list[Change]:
        return [guest for node in sorted(fault.nodes) for guest in self._guests[node]]

    def is_felt(self, fault: Fault) -> bool:
        """Tell whether a service stops or traffic takes another way. If not, the plan holds as it is."""
        return bool(self.stopped(fault)) or any(map(fault.cuts, self._routes))

    def extinct(self, fault: Fault) -> list[str]:
        """Return the applications that lose all replicas of a service."""
        hit = (self._applications[name] for name in dict.fromkeys(each.application for each in self.stopped(fault)))
        return [
            application.name
            for application in hit
            if (hosts := self._plan[application.name])
            and any(all(hosts[name] in fault.nodes for name in each.names) for each in application.services)
        ]

    def stranded(self, fault: Fault) -> str | None:
        """Name a service that may run only on what has failed. What is left of its list of nodes would say less."""
        for name in self.extinct(fault):
            for service in self._applications[name].services:
                if service.nodes is not None and fault.nodes.issuperset(service.nodes):
                    return f"Service {quote(service.name)} of {quote(name)} can run nowhere else."
        return None

    def cut_off(self, fault: Fault, remains: Instance) -> list[str]:
        """Return the applications whose surviving traffic has no route, misses a limit, or crosses a full link."""
        if not any(len(route) > 2 - (fault.link is not None) and fault.cuts(route) for route in self._routes):
            return []
        network, placed = remains.network, known_hosts(remains, self._plan)
        flows = tuple(flows_of(network, placed))
        full = {
            (ends, name)
            for ends, used in summed(link_demands(flows)).items()
            for name, amount in used.items()
            if (link := network.link(*ends)) and amount > link.resources[name]
        }
        names = [
            flow.application
            for flow in flows
            if not flow.met
            or any(
                (step, name) in full
                for step in pairwise(flow.route or ())
                for name, used in flow.resources.items()
                if used
            )
        ]
        for application, hosts in placed:
            limits = ((chain, *limit) for chain in application.chains for limit in chain.properties.items())
            if any(longest_path(network, application, chain, name, hosts)[0] > most for chain, name, most in limits):
                names.append(application.name)
        return list(dict.fromkeys(names))
