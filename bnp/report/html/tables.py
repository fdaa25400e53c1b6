"""The report's tables. They come with the tightest rows first, so they are useful without the script."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from bnp.model import Amount, Application, Instance, Load, Network, Node, Placement, Requirement, Usage
from bnp.model.flows import ChosenRoutes
from bnp.model.load import known_hosts
from bnp.model.result import BoughtNode, Result
from bnp.model.rule_checker import longest_path
from bnp.report.capacity_plan import capacity_lines
from bnp.report.console_text import counted
from bnp.report.consolidation import consolidation
from bnp.report.costs import cost_split
from bnp.report.html.cells import load_cells, load_key, number_cell, resource_headings, resources_of, row, table
from bnp.report.html.drawing import labels_text
from bnp.report.html.loads import fullest, short
from bnp.report.html.markup import Html, name_list, section, tag
from bnp.report.names import ShownNames

_Limit = tuple[str, tuple[str, ...], tuple[str, ...], str, Requirement]
"""An application, its services from first to last, the nodes on the way, a property, and the limit on it."""


def costs(by_kind: Mapping[str, float] | None, *, has_drops: bool) -> Html | None:
    rows = []
    split = cost_split(by_kind)
    for name, cost in split.items():
        share = cost / sum(split.values())
        bar = tag("span", tag("i", class_="low", style=f"width:{share:.0%}"), class_="bar")
        cell = tag("td", bar, tag("b", f"{share:.0%}"), class_="load", data_key=share)
        rows.append(row(name.capitalize(), number_cell(cost), cell))
    listed = table(("Kind", "#Cost", "Share"), rows)
    note = "Rejection includes the drop costs of applications that were running." if has_drops else None
    return listed and section("costs", "Costs", note, listed)


def _size(application: Application) -> Html:
    return number_cell(sum(service.count for service in application.services))


def rejected(instance: Instance, placement: Placement) -> Html | None:
    """The cost of dropping has a column only where something that runs is rejected."""
    left_out = [each for each in instance.applications if placement.get(each.name, 0) is None]
    dropping = any(each.is_running for each in left_out)
    rows = [row(each.name, _size(each), _rejection_cost(each), *[_drop_cost(each)] * dropping) for each in left_out]
    listed = table(("Application", "#Services", "#Rejection cost", *["#Drop cost"] * dropping), rows)
    return listed and section("rejected", "Rejected", None, listed)


def _rejection_cost(application: Application) -> Html:
    cost = application.rejection_cost
    return number_cell(math.inf, "may not be rejected") if cost is None else number_cell(cost)


def _drop_cost(application: Application) -> Html:
    if not application.is_running:
        return number_cell(-1, "not running")
    return number_cell(application.drop_cost, "may not be dropped" if application.drop_cost == math.inf else None)


def capacity(result: Result) -> Html | None:
    lines = [tag("p", line.strip()) for line in capacity_lines(result)]
    note = "Not checked: these claims come from the solution file. Run bnp check to test them."
    return section("capacity", "Capacity", note, *lines) if lines else None


def consolidated(instance: Instance, placement: Placement, bought: Sequence[BoughtNode] = ()) -> Html | None:
    if (found := consolidation(instance, placement, bought)) is None:
        return None
    lists = (name_list(name, nodes) for name, nodes in found.lists.items())
    remarks = (tag("p", line) for line in found.remarks)
    return section("consolidation", "Consolidation", None, tag("p", found.comparison), *lists, *remarks)


def nodes(listed: Sequence[Node], use: Usage, hosted: Counter[str], held: Mapping[str, Sequence[str]]) -> Html:
    """Labels, fixed costs and shared parts have a column only where a node has some."""
    resources = resources_of(use.nodes.values())
    labelled, fixed = any(node.labels for node in listed), any(node.fixed_cost for node in listed)
    rows = [
        row(
            node.name,
            *[labels_text(node)] * labelled,
            number_cell(node.cost),
            *[number_cell(node.fixed_cost)] * fixed,
            number_cell(hosted[node.name]),
            *[", ".join(held.get(node.name, ()))] * bool(held),
            *load_cells(use.nodes[node.name], resources),
        )
        for node in sorted(listed, key=lambda node: -load_key(fullest(use.nodes[node.name].values())))
    ]
    headings = (
        "Node",
        *["Labels"] * labelled,
        "#Cost",
        *["#Fixed cost"] * fixed,
        "#Services",
        *["Shared parts"] * bool(held),
    )
    note = f"Services run on {len(hosted)} of {counted(len(rows), 'node')}, which pay their fixed cost."
    return section("nodes", "Nodes", note if fixed else None, table((*headings, *resource_headings(resources)), rows))


def links(network: Network, use: Usage) -> Html | None:
    if not use.links:
        return None
    crossing = Counter(step for flow in use.dependencies for step in pairwise(flow.route or ()))
    resources = resources_of(use.links[ends] for ends in crossing)
    rows = [
        row(*ends, number_cell(crossing[ends]), *load_cells(use.links[ends], resources))
        for ends in sorted(crossing, key=lambda ends: _fill_then_use(use.links[ends]), reverse=True)
    ]
    note = "Each direction has its own capacity."
    if any(link.duplex == "half" for link in network.links):
        note = "Both directions of a half-duplex link share its capacity, so each shows the load of both."
    note += f" Traffic uses {len(rows)} of {counted(len(use.links), 'direction')}."
    return section("links", "Links", note, table(("From", "To", "#Dependencies", *resource_headings(resources)), rows))


def _fill_then_use(loads: Mapping[str, Load]) -> tuple[float, Amount]:
    """Where capacities are unlimited, all shares are 0."""
    load = fullest(loads.values())
    return load_key(load), load.used


def paths(instance: Instance, placement: Placement, use: Usage) -> Html | None:
    """With free routing, the path of each pair of replicas on two nodes."""
    network, names = instance.network, ShownNames(instance, placement)
    running = {(name, *each[:2]): each.nodes for name, own in (instance.current_paths or {}).items() for each in own}
    rows = []
    for application, source, target, route, *_ in use.dependencies if network.routing == "free" else ():
        if route and len(route) > 1:
            others = network.route(route[0], route[-1]), running.get((application, source, target))
            differing = (" → ".join(each) if each and each != route else "" for each in others)
            rows.append(row(application, f"{source} → {target}", " → ".join(route), *differing))
    listed = table((names.application, "Dependency", "Path", "Fixed route", "Running path"), rows)
    note = "The paths that the solver chose. The fixed route and the running path are shown where they differ."
    return listed and section("paths", "Paths", note, listed)


def limits(instance: Instance, placement: Placement, use: Usage) -> Html | None:
    limited = [*_dependency_limits(instance, use), *_chain_limits(instance, placement, use)]
    names = ShownNames(instance, placement)
    rows = [
        row(
            names.of_replica(application, services[0])[0],
            " → ".join(names.of_replica(application, each)[1] for each in services),
            " → ".join(route),
            name,
            number_cell(limit.value, "–" if limit.value == math.inf else short(limit.value)),
            number_cell(limit.limit, f"{'≤' if limit.aggregate == 'sum' else '≥'} {short(limit.limit)}"),
            number_cell(limit.slack, short(limit.slack), style="number" if limit.met else "number missed"),
        )
        for application, services, route, name, limit in sorted(limited, key=lambda each: _tightness(each[-1]))
    ]
    listed = table((names.application, "Dependency", "Route", "Property", "#Value", "#Limit", "#Slack"), rows)
    note = "Latency and other limits on routes, the tightest first. A negative slack is a violation."
    if any(service.count > 1 for application in instance.applications for service in application.services):
        note += " Among replicas, only the pair or the path with the least slack is shown."
    return listed and section("slack", "Slack", note, listed)


def _dependency_limits(instance: Instance, use: Usage) -> Iterable[_Limit]:
    """Return each limit of each dependency, for the pair of replicas that has the least slack."""
    declared = {
        (application.name, name): service.name
        for application in instance.applications
        for service in application.services
        for name in service.names
    }
    tightest: dict[tuple[str, ...], _Limit] = {}
    for flow in use.dependencies:
        ends = (flow.source, flow.target)
        for name, limit in flow.properties.items():
            key = (flow.application, *(declared[flow.application, end] for end in ends), name)
            if key not in tightest or limit.slack < tightest[key][-1].slack:
                tightest[key] = (flow.application, ends, flow.route or (), name, limit)
    return tightest.values()


def _chain_limits(instance: Instance, placement: Placement, use: Usage) -> Iterator[_Limit]:
    network, taken = instance.network, defaultdict[str, ChosenRoutes](dict)
    for flow in use.dependencies:
        if flow.route:
            taken[flow.application][flow.source, flow.target] = flow.route
    for application, hosts in known_hosts(instance, placement):
        for chain in application.chains:
            for name, limit in chain.properties.items():
                value, path = longest_path(network, application, chain, name, hosts, taken[application.name])
                if path:
                    legs = (taken[application.name][ends] for ends in pairwise(path))
                    route = (hosts[path[0]], *(node for leg in legs for node in leg[1:]))
                    yield application.name, path, route, name, Requirement(value, limit, "sum")


def _tightness(limit: Requirement) -> tuple[bool, float]:
    """Upper limits come before lower ones, whose slack is on another scale: 0.1% of availability is a lot."""
    share = float(limit.slack / limit.limit) if 0 < limit.limit < math.inf else float(limit.slack)
    return limit.met and limit.aggregate != "sum", share
