"""A re-plan as before and after: what changes, and which nodes it leaves empty."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from bnp.model import Change, Instance, Load, Placement, changes_of, usage
from bnp.model.changes import departures
from bnp.report.console_text import counted
from bnp.report.consolidation import consolidation
from bnp.report.html.cells import load_cells, load_key, number_cell, row, table
from bnp.report.html.drawing import NetworkFill, legend
from bnp.report.html.loads import fullest, share_text
from bnp.report.html.markup import Html, figures, name_list, section, tag
from bnp.report.names import ShownNames

EMPTIED_KEY = ("idle emptied", "to be emptied")


class Replan(NamedTuple):
    before: NetworkFill
    running: Placement
    running_instance: Instance
    """The instance with as many replicas as run now."""
    changes: dict[str, list[Change]]
    """Under "moves", "stops" and "starts"."""
    dropped: list[str]
    emptied: list[str]


def replan_of(instance: Instance, placement: Placement, after: NetworkFill, running: Placement | None) -> Replan | None:
    """Work the changes out anew, whatever a solution file says of them. A first plan has none."""
    gone = list(departures(instance, running or {}))
    if not gone and not any(application.is_running for application in instance.applications):
        return None
    running_instance, current = _as_it_runs(instance)
    hosted = Counter(node for hosts in current.values() for node in (hosts or {}).values())
    before, found = (
        NetworkFill(usage(running_instance, current, instance.current_paths), hosted),
        changes_of(instance, placement),
    )
    dropped = [each.name for each in instance.applications if each.is_running and placement.get(each.name, 0) is None]
    if saving := consolidation(instance, placement):  # it knows which nodes are worth switching off
        emptied = saving.lists.get("Drain", [])
    else:
        emptied = [name for name in after.use.nodes if before.hosted[name] and not after.hosted[name]]
    changes = {"moves": found.moved, "stops": [*found.stopped, *gone], "starts": found.started}
    return Replan(before, current, running_instance, changes, dropped, emptied)


def _as_it_runs(instance: Instance) -> tuple[Instance, Placement]:
    """The replicas that are about to be scaled away count on their nodes too."""
    running: Placement = {}
    applications = []
    for application in instance.applications:
        services = [
            replace(each, replicas=len(each.current_nodes)) if len(each.current_nodes) > each.count else each
            for each in application.services
        ]
        hosts = (pair for each in services for pair in zip(each.names, each.current_nodes, strict=False))
        running[application.name] = {name: node for name, node in hosts if node}
        applications.append(replace(application, services=services, chains=()))
    grown = any(one.services != other.services for one, other in zip(applications, instance.applications, strict=True))
    return replace(instance, applications=applications) if grown else instance, running


def before_and_after(replan: Replan, after: NetworkFill, switches: Collection[str]) -> Html:
    before = replan.before
    counts = [(name.capitalize(), str(len(listed))) for name, listed in replan.changes.items()]
    counts += [("Applications dropped", str(len(replan.dropped))), ("Nodes to be emptied", str(len(replan.emptied)))]
    machines = (name for name in after.use.nodes if name not in switches)
    order = sorted(machines, key=lambda name: (not after.hosted[name], -_fill(before, name), -_fill(after, name)))
    emptied = set(replan.emptied)
    panels = (_panel(title, each, order, emptied) for title, each in (("Before", before), ("After", after)))
    return section(
        "replan",
        "Before and after",
        "A square for each node, at the same place on both sides. Point at one for its name.",
        figures(counts),
        legend(*[EMPTIED_KEY] * bool(emptied)),
        tag("div", *panels, class_="panels"),
        name_list("To be emptied", replan.emptied),
        name_list("Running now, and dropped", replan.dropped),
        _changed_nodes(replan, after),
    )


def _fill(fill: NetworkFill, node: str) -> float:
    return load_key(_fullest(fill, node)) + bool(fill.hosted[node])


def _fullest(fill: NetworkFill, node: str) -> Load:
    return fullest(fill.use.nodes[node].values())


def _panel(title: str, fill: NetworkFill, order: list[str], emptied: set[str]) -> Html:
    tiles = (
        tag(
            "i",
            class_=fill.node_level(name) + " emptied" * (name in emptied),
            title=f"{name}: {counted(fill.hosted[name], 'service')}, {share_text(_fullest(fill, name))}",
        )
        for name in order
    )
    size = 34 if len(order) <= 60 else 18 if len(order) <= 400 else 10 if len(order) <= 2000 else 6
    said = f"{counted(fill.hosted.total(), 'service')} on {len(+fill.hosted)} of {counted(len(order), 'node')}"
    return tag(
        "div", tag("p", tag("b", f"{title}: "), said), tag("div", *tiles, class_="tiles", style=f"--tile:{size}px")
    )


def _changed_nodes(replan: Replan, after: NetworkFill) -> Html | None:
    changes = [change for listed in replan.changes.values() for change in listed]
    leaving, arriving = Counter(each.source for each in changes), Counter(each.target for each in changes)
    before, emptied = replan.before, set(replan.emptied)
    touched = [name for name in after.use.nodes if leaving[name] or arriving[name]]
    rows = [
        row(
            name,
            "to be emptied" if name in emptied else "taken into use" * (arriving[name] and not before.hosted[name]),
            *map(number_cell, (before.hosted[name], leaving[name], arriving[name], after.hosted[name])),
            *_scarcest(before.use.nodes[name], after.use.nodes[name]),
        )
        for name in sorted(touched, key=lambda name: (name not in emptied, -leaving[name] - arriving[name]))
    ]
    headings = (
        "Node",
        "Change",
        "#Before",
        "#Leave",
        "#Arrive",
        "#After",
        "Fullest resource",
        "Its use before",
        "And after",
    )
    return table(headings, rows)


def _scarcest(before: dict[str, Load], after: dict[str, Load]) -> Iterator[str]:
    """Yield the cells of the resource that is fullest at either time: its name, and its two loads."""
    _, resource = max(
        ((load_key(load), name) for each in (before, after) for name, load in each.items()), default=(0, "–")
    )
    yield resource
    for loads in (before, after):
        yield from load_cells(loads, [resource])


def changes_section(instance: Instance, replan: Replan, names: ShownNames) -> Html:
    """List what an operator has to do."""
    headings = (names.application, names.service, "Change", "From", "To", "#Migration cost")
    listed, part = table(headings, [*_rows(instance, replan, names)]), names.service.lower()
    note = f"A {part} starts if it is new or its node has gone." if listed else f"Every {part} stays where it runs."
    return section("moved", "Changes", note, listed)


def _rows(instance: Instance, replan: Replan, names: ShownNames) -> Iterator[Html]:
    prices = {
        (application.name, name): service.migration_cost
        for application in instance.applications
        for service in application.services
        for name in service.names
    }
    for kind, listed in replan.changes.items():
        for change in listed:
            cost = number_cell(prices[change.application, change.service] if kind == "moves" else 0)
            yield row(*names.of_change(change), kind, change.source or "–", change.target or "–", cost)
