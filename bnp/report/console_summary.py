"""What a person reads when a solve ends: the answer, where everything runs, and what is nearly full."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from bnp.model import Changes, Instance, Load, Placement, Result, changes_of, usage
from bnp.model.instance import held_parts
from bnp.options import BOUND_ONLY_METHODS
from bnp.report.capacity_plan import capacity_lines
from bnp.report.cluster_plan import plan_lines, staying_nodes
from bnp.report.console_text import bound_text, counted, number, percent, visible
from bnp.report.consolidation import consolidation
from bnp.report.costs import cost_split
from bnp.report.names import ShownNames, zone_switches
from bnp.report.stricter import stricter_lines

_MOST_APPLICATIONS = 20
_MOST_SERVICES = 20
_MOST_PLACEMENT_ROWS = 30
_MOST_NODES = 20
_MOST_CHANGES = 20
_FULLEST = 5
_COLOURS = {"optimal": "green", "feasible": "yellow", "infeasible": "red", "unknown": "yellow"}


def summary(instance: Instance | None, result: Result) -> list[RenderableType]:
    """The tables first and the answer last, where the eye ends up."""
    parts: list[RenderableType] = []
    if instance is not None and result.placement:
        use = usage(instance, result.placement, result.paths)
        links = {
            (" <-> " if link.duplex == "half" else " -> ").join(link.channel(arc)): loads
            for arc, loads in use.links.items()
            if (link := instance.network.link(*arc))
        }
        names = ShownNames(instance, result.placement)
        parts += _placement(names.regrouped(result.placement), names)
        parts += _detours(instance, result)
        parts += _shared_parts(instance, result.placement)
        parts += [*_fullest("nodes", use.nodes), *_fullest("links", links)]
        changes = changes_of(instance, result.placement) if result.changes is None else result.changes
        parts += [*_change_table(instance, changes, names), *_rejections(instance, result.placement)]
        parts += _staying(result)
        parts += [*change_counts(instance, result.placement, changes), *_costs(instance, result, result.placement)]
        parts += [Text(visible(line)) for line in plan_lines(result.kubernetes or {})]
        parts += [Text(visible(line)) for line in capacity_lines(result)]
        parts += _consolidation(instance, result)
    return [*parts, *answer(result)]


def answer(result: Result) -> list[RenderableType]:
    """The status with its figures, and what it means where that is not obvious."""
    figures = [
        *([f"cost {number(result.cost)}"] if result.cost is not None else []),
        *([f"bound {bound_text(result.bound, result.cost)}"] if result.bound is not None else []),
        *([f"gap {percent(result.gap)}"] if result.gap is not None else []),
        f"{result.seconds:.1f} s",
    ]
    headline = Text.assemble((result.status, f"bold {_COLOURS[result.status]}"), ": ", ", ".join(figures))
    return [headline, *(Text(visible(line)) for line in (*_meaning(result), *stricter_lines(result.stricter)))]


def _meaning(result: Result) -> Iterator[str]:
    if result.status == "infeasible":
        yield result.reason or "No placement exists."
        if result.conflict:
            yield f"Applications in conflict: {_listed(result.conflict, _MOST_APPLICATIONS)}"
    elif result.status == "unknown":
        if not result.finished:
            yield "Stopped with neither a placement nor a proof that there is none. Try a longer --time-limit."
        elif result.method in BOUND_ONLY_METHODS:
            yield f"--method {result.method} gives a bound and looks for no placement."
        else:
            yield f"--method {result.method} found no placement, which does not prove that there is none."


def _listed(names: list[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _table(*headings: str) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold cyan")
    for heading in headings:
        table.add_column(heading, overflow="fold", justify="right" if heading in ("Used", "Of", "Full") else "left")
    return table


def _placement(placement: Placement, names: ShownNames) -> list[RenderableType]:
    """A row for each node of each application, or for each application where that would scroll away."""
    groups = {name: _by_node(hosts) for name, hosts in list(placement.items())[:_MOST_APPLICATIONS]}
    if sum(len(nodes) for nodes in groups.values()) <= _MOST_PLACEMENT_ROWS:
        table = _table(names.application, "Node", f"{names.service}s")
        for name, nodes in groups.items():
            for row, cells in enumerate(nodes.items() or [("(rejected)", "")]):
                table.add_row(*(Text(visible(cell)) for cell in ("" if row else name, *cells)))
    else:
        table = _table(names.application, f"{names.service}@node")
        for name in groups:
            pairs = [f"{service}@{node}" for service, node in (placement[name] or {}).items()]
            table.add_row(Text(visible(name)), Text(visible(_listed(pairs, _MOST_SERVICES) or "(rejected)")))
    if (hidden := len(placement) - len(groups)) > 0:
        more = counted(hidden, f"more {names.application.lower()}")
        return [table, Text(f"and {more}: --json and -o give all", style="dim"), ""]
    return [table, ""]


def _by_node(hosts: dict[str, str] | None) -> dict[str, str]:
    services = defaultdict(list)
    for service, node in (hosts or {}).items():
        services[node].append(service)
    return {node: _listed(names, _MOST_SERVICES) for node, names in services.items()}


def _shared_parts(instance: Instance, placement: Placement) -> list[RenderableType]:
    held, table = held_parts(instance, placement), _table("Shared part", "Nodes that hold it")
    for part in instance.shared:
        if nodes := [node for node, names in held.items() if part.name in names]:
            table.add_row(Text(visible(part.name)), Text(visible(_listed(nodes, _MOST_APPLICATIONS))))
    return [table, ""] if held else []


def _fullest(kind: str, places: Mapping[str, Mapping[str, Load]]) -> list[RenderableType]:
    """The places with the least room left, each with its scarcest resource."""
    scarcest = [(name, *max(loads.items(), key=lambda item: item[1].share)) for name, loads in places.items() if loads]
    ranked = sorted((row for row in scarcest if row[2].share), key=lambda row: (-row[2].share, -row[2].used))
    table = _table(f"Fullest {kind}", "Resource", "Used", "Of", "Full")
    for name, resource, load in ranked[:_FULLEST]:
        share = Text(f"{min(load.share, 0.99):.0%}") if load.used < load.capacity else Text("100%", style="yellow")
        table.add_row(Text(visible(name)), Text(visible(resource)), number(load.used), number(load.capacity), share)
    return [table, ""] if ranked else []


def _rejections(instance: Instance, placement: Placement) -> Iterator[Text]:
    """What an operator has to give up, which an abridged table may hide."""
    rejected = [each for each in instance.applications if placement.get(each.name, {}) is None]
    if rejected:
        yield Text(visible(f"Rejected: {_listed([each.name for each in rejected], _MOST_APPLICATIONS)}"))
    if dropped := [each.name for each in rejected if each.is_running]:
        yield Text(visible(f"Of these, running now: {_listed(dropped, _MOST_APPLICATIONS)}"))


def change_counts(instance: Instance, placement: Placement, changes: Changes) -> Iterator[Text]:
    """Say how much changes, unless nothing was running."""
    placed = (service for each in instance.applications if placement.get(each.name) for service in each.services)
    noun = "service" if instance.origin is None else "pod"
    if staying := sum(min(service.count, sum(map(bool, service.current_nodes))) for service in placed):
        yield Text(f"Moved: {len(changes.moved)} of {counted(staying, f'running {noun}')}")
    if staying or changes.stopped:
        for verb, listed in (("Started", changes.started), ("Stopped", changes.stopped)):
            if listed:
                yield Text(f"{verb}: {counted(len(listed), noun)}")
    if changes.rerouted:
        yield Text(f"Rerouted: {counted(len(changes.rerouted), 'path')}")


def _detours(instance: Instance, result: Result) -> list[RenderableType]:
    """With free routing, the paths that differ from the fixed routes."""
    rows = [
        (application, f"{source} -> {target}", " -> ".join(nodes))
        for application, listed in (result.paths or {}).items()
        for source, target, nodes in listed
        if nodes != instance.network.route(nodes[0], nodes[-1])
    ]
    table = _table("Off the fixed route", "Dependency", "Path")
    for cells in rows[:_MOST_CHANGES]:
        table.add_row(*(Text(visible(cell)) for cell in cells))
    if (hidden := len(rows) - _MOST_CHANGES) > 0:
        return [table, Text(f"and {counted(hidden, 'more path')}: --json and -o give all", style="dim"), ""]
    return [table, ""] if rows else []


def _costs(instance: Instance, result: Result, placement: Placement) -> Iterator[Text]:
    """How many nodes are kept on, where that is paid for, and what the cost is made of."""
    nodes = instance.network.nodes
    if any(node.fixed_cost for node in nodes):
        in_use = {node for hosts in placement.values() for node in (hosts or {}).values()}
        hosts = [node for node in nodes if node.resources or node.fixed_cost or node.name in in_use]
        line = f"In use: {len(in_use)} of {counted(len(hosts), 'node')}"
        if routers := len({node.name for node in nodes} - {node.name for node in hosts} - zone_switches(instance)):
            line += f", not counting {routers} that only {'passes' if routers == 1 else 'pass'} traffic on"
        yield Text(line)
    if split := cost_split(result.costs):
        yield Text("Cost by kind: " + ", ".join(f"{name} {number(cost)}" for name, cost in split.items()))


def _staying(result: Result) -> list[RenderableType]:
    table = _table("Stays", "Because")
    for row in staying_nodes(result.kubernetes or {}):
        table.add_row(*(Text(visible(cell)) for cell in row))
    return [table, ""] if table.rows else []


def _consolidation(instance: Instance, result: Result) -> Iterator[Text]:
    """Which nodes can go, and what that saves."""
    if (found := consolidation(instance, result.placement or {}, result.bought or ())) is not None:
        yield from (Text(visible(f"{name}: {_listed(nodes, _MOST_NODES)}")) for name, nodes in found.lists.items())
        yield Text(found.comparison)


def _change_table(instance: Instance, changes: Changes, names: ShownNames) -> list[RenderableType]:
    """Where nothing was running, the placement says it all."""
    rows = [*changes.moved, *changes.stopped, *changes.started]
    if not rows or not (changes.stopped or any(each.is_running for each in instance.applications)):
        return []
    table = _table("Changes", names.service, "From", "To")
    for change in rows[:_MOST_CHANGES]:
        cells = (*names.of_change(change), change.source or "(new)", change.target or "(stop)")
        table.add_row(*(Text(visible(cell)) for cell in cells))
    if (hidden := len(rows) - _MOST_CHANGES) > 0:
        return [table, Text(f"and {counted(hidden, 'more change')}: --json and -o give all", style="dim"), ""]
    return [table, ""]
