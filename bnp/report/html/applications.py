"""The table of applications, or of a cluster's workloads. Its rows tell the script what to pick out in the drawing."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from bnp.model import Instance, Placement, Usage
from bnp.report.console_text import visible
from bnp.report.html.cells import number_cell, table
from bnp.report.html.markup import Html, join, section, tag
from bnp.report.names import ShownNames


class Footprints:
    """The nodes and the links that each application, or workload, uses in one placement."""

    def __init__(self, instance: Instance, placement: Placement, use: Usage) -> None:
        network, names = instance.network, ShownNames(instance, placement)
        self.names, self.hosts = names, names.regrouped(placement)
        self.sizes = Counter(
            names.of_replica(application.name, replica)[0]
            for application in instance.applications
            for service in application.services
            for replica in service.names
        )
        """The number of replicas of each row, in the order of the rows."""
        if not names.is_cluster:
            self.sizes = Counter({each.name: self.sizes[each.name] for each in instance.applications})
        self._node_ids = {node.name: f"n{k}" for k, node in enumerate(network.nodes)}
        self._link_ids = {frozenset(link.ends): f"l{k}" for k, link in enumerate(network.links)}
        self._routes: defaultdict[str, list[tuple[str, ...]]] = defaultdict(list)
        for flow in use.dependencies:
            for name in {names.of_replica(flow.application, end)[0] for end in (flow.source, flow.target)}:
                self._routes[name].append(flow.route or ())

    def ids(self, name: str) -> dict[str, str]:
        """Return the ids in the drawing of its nodes, of its links, and of the nodes that its traffic reaches."""
        routes, hosts = self._routes[name], set((self.hosts.get(name) or {}).values())
        passed = (node for route in routes for node in route if node not in hosts)
        return {
            "hosts": _ids(self._node_ids[node] for node in self.by_node(name) if node in self._node_ids),
            "links": _ids(self._link_ids[frozenset(step)] for route in routes for step in pairwise(route)),
            "passed": _ids(self._node_ids[node] for node in passed),
        }

    def by_node(self, name: str) -> dict[str, str]:
        services = defaultdict(list)
        for service, node in (self.hosts.get(name) or {}).items():
            services[node].append(service)
        return {node: ", ".join(names) for node, names in services.items()}


def applications_section(now: Footprints, before: Footprints | None) -> Html | None:
    rows = []
    for name, size in now.sizes.items():
        hosts = now.by_node(name)
        where = _chips(hosts) if hosts else tag("em", "rejected" if now.hosts.get(name, 0) is None else "not placed")
        data = {f"data_{key}": ids for key, ids in now.ids(name).items()}
        if before is not None:
            texts = [(visible(node), visible(services)) for node, services in before.by_node(name).items()]
            data["data_earlier"] = json.dumps(before.ids(name) | {"texts": texts}, separators=(",", ":"))
        rows.append(
            tag("tr", tag("td", tag("button", name, class_="pick")), number_cell(size), tag("td", where), **data)
        )
    kind, part = now.names.application, now.names.service
    listed = table((kind, f"#{part}s", f"Nodes and their {part.lower()}s"), rows)
    note = "Select one to see it in the network."
    if now.names.is_cluster and before is not None:
        note += " A pod that moves has its present name here, although its replacement may get another."
    return listed and section("applications", f"{kind}s", note, listed)


def _ids(ids: Iterable[str]) -> str:
    return " ".join(dict.fromkeys(ids))


def _chips(hosts: Mapping[str, str]) -> Html:
    return join(*(tag("span", tag("b", node), ": ", services, class_="host") for node, services in hosts.items()))
