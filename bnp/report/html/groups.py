"""Nodes grouped by the value of a label: a table of the groups, and a drawing with a box around each."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from bnp.model import Instance, Load, Network, Usage
from bnp.report.html.cells import load_cells, number_cell, resource_headings, resources_of, row, table
from bnp.report.html.layout import spread_evenly
from bnp.report.html.markup import Html, section, shortened, tag
from bnp.report.names import zone_switches

Groups = dict[str | None, list[str]]
"""The names of the nodes with each value of one label. None stands for those without the label, and comes last."""

_MOST_LABELS = 12
_MOST_VALUES = 40
_UNLABELLED = "(none)"
_ZONES = "(zones)"
_MARGIN = 8
_HEADING = 24


def groupings(instance: Instance, chosen: str | None = None) -> dict[str, Groups]:
    """Return the groups of each label worth offering: `chosen`, then those that rules use, then the others.

    A label such as a host name, which sets every node apart, groups nothing.
    """
    switches = zone_switches(instance)
    nodes = [node for node in instance.network.nodes if node.name not in switches]
    values: dict[str, set[str]] = defaultdict(set)
    for node in nodes:
        for label, value in node.labels.items():
            values[label].add(value)
    in_rules = [rule.over for rule in instance.spread]
    in_rules += [rule.within for application in instance.applications for rule in application.together]
    useful = [label for label in in_rules if label and len(values[label]) <= _MOST_VALUES]
    useful += [label for label, found in values.items() if len(found) <= min(_MOST_VALUES, len(nodes) - 1)]
    offered = {}
    for label in list(dict.fromkeys([chosen, *useful] if chosen else useful))[:_MOST_LABELS]:
        groups: Groups = {value: [] for value in (*sorted(values[label]), None)}
        for node in nodes:
            groups[node.labels.get(label)].append(node.name)
        offered[label] = {value: names for value, names in groups.items() if names}
    return offered


def groups_section(offered: Mapping[str, Groups], use: Usage, hosted: Counter[str]) -> Html | None:
    resources = resources_of(use.nodes.values())
    rows = [
        row(
            label,
            _UNLABELLED if value is None else value,
            number_cell(len(names)),
            number_cell(sum(hosted[name] > 0 for name in names)),
            number_cell(sum(hosted[name] for name in names)),
            *load_cells(_summed(use.nodes[name] for name in names), resources),
        )
        for label, groups in offered.items()
        for value, names in groups.items()
    ]
    groups = table(("Label", "Value", "#Nodes", "#In use", "#Services", *resource_headings(resources)), rows)
    return groups and section("groups", "Groups", "The nodes that share a value of a label, added up.", groups)


def _summed(nodes: Iterable[Mapping[str, Load]]) -> dict[str, Load]:
    totals: dict[str, Load] = defaultdict(lambda: Load(0, 0))
    for loads in nodes:
        for name, load in loads.items():
            totals[name] = Load(totals[name].used + load.used, totals[name].capacity + load.capacity)
    return dict(totals)


def with_switches(groups: Groups, network: Network, switches: Collection[str]) -> Groups:
    """For the drawing, put each zone's switch with its machines if they share a group, or else in a group of zones."""
    value_of = {name: value for value, names in groups.items() for name in names}
    values: dict[str, set[str | None]] = {name: set() for name in sorted(switches)}
    for link in network.links if switches else ():
        for switch, other in (link.ends, link.ends[::-1]):
            if switch in values and other in value_of:
                values[switch].add(value_of[other])
    joined = {value: list(names) for value, names in groups.items()}
    for switch, found in values.items():
        joined.setdefault(found.pop() if len(found) == 1 else _ZONES, []).append(switch)
    return joined


def boxes(groups: Groups, points: Mapping[str, tuple[float, float]], width: float, height: float) -> Html:
    """Draw a box for each group, and list a point in it for each node, to which the script moves the node.

    The nodes of a box lie to each other much as they do at `points`, so that linked ones stay close.
    """
    moved: dict[str, str] = {}
    parts = []
    for (value, names), (x, y, across, down) in zip(groups.items(), _tiles(groups, width, height), strict=True):
        x, y = round(x + _MARGIN), round(y + _MARGIN)
        across, down = (max(1, round(side - 2 * _MARGIN)) for side in (across, down))
        parts.append(tag("rect", x=x, y=y, width=across, height=down, rx=8))
        parts.append(tag("text", _UNLABELLED if value is None else shortened(value), x=x + 8, y=y + 18))
        spots = spread_evenly(np.array([points[name] for name in names], float), across, max(1, down - 2 * _HEADING))
        for name, (right, below) in zip(names, spots, strict=True):
            moved[name] = f"{x + right:.1f},{y + _HEADING + below:.1f}"
    return tag("g", *parts, class_="boxes", data_points=" ".join(moved[name] for name in points))


def _tiles(groups: Groups, width: float, height: float) -> Iterator[tuple[float, float, float, float]]:
    """Cut the picture into rows of tiles (x, y, width, height). A larger group gets a wider one."""
    weights = [math.sqrt(len(names) + 1) for names in groups.values()]
    per_row = math.ceil(len(weights) / max(1, round(math.sqrt(len(weights) * height / width))))
    rows = [weights[first : first + per_row] for first in range(0, len(weights), per_row)]
    for number, shares in enumerate(rows):
        for column, share in enumerate(shares):
            scale = width / sum(shares)
            yield scale * sum(shares[:column]), number * height / len(rows), scale * share, height / len(rows)
