"""The network as SVG, coloured by load. Node k has the id n<k> and link k the id l<k>, for the script."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bnp.model import Link, Load, Network, Node, Usage
from bnp.report.console_text import counted, number
from bnp.report.html.geography import WIDTH, MapLayout, is_mappable, map_layout
from bnp.report.html.groups import Groups, boxes, with_switches
from bnp.report.html.layout import FEW_NODES, layout
from bnp.report.html.loads import LEVELS, fullest, level, load_text, short
from bnp.report.html.markup import Html, shortened, tag

_MANY_LINKS = 300
_MOST_NAMED = 100
_LETTER, _LINE = 7, 15
"""The room that a letter and a line of a node's name take."""
SWITCH_KEY = ("switch", "a zone, which is no machine")
Points = dict[str, tuple[float, float]]


class NetworkFill(NamedTuple):
    """How a placement fills the network."""

    use: Usage
    hosted: Counter[str]
    """The number of services on each node."""

    def node_level(self, name: str) -> str:
        colour = level(fullest(self.use.nodes[name].values()))
        return "low" if colour == "idle" and self.hosted[name] else colour

    def link_level(self, ends: tuple[str, str]) -> str:
        return level(fullest([*self.use.links[ends].values(), *self.use.links[ends[1], ends[0]].values()]))


def drawing(
    network: Network,
    now: NetworkFill,
    groupings: Mapping[str, Groups],
    before: NetworkFill | None = None,
    emptied: Collection[str] = (),
    switches: Collection[str] = (),
) -> Html:
    """Draw the network, as a map if it has positions. Groupings, and the colours of `before`, wait for the script."""
    count = len(network.nodes)
    if chart := map_layout(network) if is_mappable(network) else None:
        spots, height = chart.points, chart.height
    else:
        height = 380 if count <= 8 else 620 if count <= FEW_NODES else 700
        side, top = (90, 50) if count <= FEW_NODES else (14, 14)
        spots = layout(network, WIDTH - 2 * side, height - 2 * top) + np.array([side, top])
    points = points_of(network, spots)
    radius = node_radius(count, height, mapped=chart is not None)
    lines = link_lines(network, points, now, before, movable=bool(groupings))
    marks = node_marks(network, points, radius, now, before, emptied, switches)
    hidden = (boxes(with_switches(groups, network, switches), points, WIDTH, height) for groups in groupings.values())
    return canvas(network, height, chart, *hidden, tag("g", *lines, class_="links"), tag("g", *marks, class_="nodes"))


def canvas(network: Network, height: int, chart: MapLayout | None, *layers: Html) -> Html:
    count = len(network.nodes)
    classes = [
        "geographic" if chart else "named" * (count <= _MOST_NAMED),
        "crowded" * (len(network.links) > _MANY_LINKS),
    ]
    return tag(
        "svg",
        chart.ground if chart else None,
        *layers,
        id="map",
        class_=" ".join(filter(None, classes)),
        viewBox=f"0 0 {WIDTH} {height}",
        role="img",
        tabindex=0,
        aria_label=f"{'A map of the' if chart else 'The'} network, coloured by load",
        data_spacing=round(math.sqrt(WIDTH * height / count) / (3 if chart else 1)),  # a map's nodes are uneven
    )


def points_of(network: Network, spots: np.ndarray) -> Points:
    return {node.name: (x, y) for node, (x, y) in zip(network.nodes, spots.round(2).tolist(), strict=True)}


def node_radius(count: int, height: int, *, mapped: bool) -> float:
    spacing = math.sqrt(WIDTH * height / count)
    return round(min(9, max(3, spacing / 9)) if mapped else min(15, spacing / 4.5), 1)


def legend(*more: tuple[str, str]) -> Html:
    keys = (tag("span", tag("i", class_=name), text) for name, text in (*LEVELS.items(), *more))
    return tag("p", *keys, class_="legend")


def zoom_buttons() -> Iterator[Html]:
    yield tag("button", "+", data_zoom=1.6, aria_label="Zoom in")
    yield tag("button", "−", data_zoom=0.625, aria_label="Zoom out")
    yield tag("button", "Fit", data_zoom=0)


def link_lines(
    network: Network,
    points: Points,
    now: NetworkFill | None = None,
    before: NetworkFill | None = None,
    *,
    movable: bool = False,
) -> list[Html]:
    """The fullest come last, to lie on top. A `movable` line names its nodes, so that it can follow them."""
    lines = []
    position = {name: k for k, name in enumerate(points)}
    for k, link in enumerate(network.links):
        tail, head = link.ends
        ways = {
            " → ".join(ends): _described(now.use.links[ends]) if now else _offered(link)
            for ends in ((tail, head), (head, tail))
        }
        said = [f"{way}: {', '.join(texts)}" if texts else way for way, texts in ways.items()]
        for ends in ((tail, head), (head, tail)):
            if now and before and before.use.links[ends] != now.use.links[ends]:
                said.append(f"before, {' → '.join(ends)}: {', '.join(_described(before.use.links[ends]))}")
        (x1, y1), (x2, y2) = points[tail], points[head]
        colour = now.link_level(link.ends) if now else "idle"
        data = {
            "data_ends": f"{position[tail]} {position[head]}" if movable else None,
            "data_before": before and _if_other(before.link_level(link.ends), colour),
        }
        line = tag("line", _title(*said), id=f"l{k}", class_=colour, x1=x1, y1=y1, x2=x2, y2=y2, **data)
        lines.append((list(LEVELS).index(colour), k, line))
    return [line for *_, line in sorted(lines)]


def node_marks(
    network: Network,
    points: Points,
    radius: float,
    now: NetworkFill | None = None,
    before: NetworkFill | None = None,
    emptied: Collection[str] = (),
    switches: Collection[str] = (),
) -> Iterator[Html]:
    """Without `now`, the nodes are left for a script to colour."""
    legible = _legible(points, radius)
    for k, node in enumerate(network.nodes):
        name, colour = node.name, now.node_level(node.name) if now else "idle"
        unlimited = bool(node.resources) and all(capacity == math.inf for capacity in node.resources.values())
        square = {"x": -radius, "y": -radius, "width": 2 * radius, "height": 2 * radius}
        lines = [name, *_node_facts(node), *(_held(now, name) if now else _offered(node))]
        if now and before and _held(before, name) != _held(now, name):
            lines.append(f"before: {', '.join(_held(before, name))}")
        shape = tag("rect", **square) if unlimited else tag("circle", r=radius)
        if name in switches:
            lines, colour, shape = [name, "joins the nodes of this zone"], "switch", tag("circle", r=radius / 3)
        yield tag(
            "g",
            _title(*lines),
            shape,
            tag(
                "text",
                shortened(name),
                y=radius / 3 if name in switches else radius,
                dy="1.1em",
                class_="legible" if name in legible else None,
            ),
            id=f"n{k}",
            class_=colour + " emptied" * (name in emptied),
            transform="translate({} {})".format(*points[name]),
            data_before=_if_other(before.node_level(name), colour) if before and name not in switches else None,
        )


def _if_other(earlier: str, colour: str) -> str | None:
    return None if earlier == colour else earlier


def _legible(points: Points, radius: float) -> set[str]:
    """Return nodes whose names, which hang below them, would cover neither each other nor a node."""
    if len(points) > 2 * _MOST_NAMED:
        return set()
    taken = [(x, y, radius, radius) for x, y in points.values()]
    legible = set()
    for name, (x, y) in points.items():
        y, across, down = y + radius + _LINE / 2 + 1, _LETTER * len(shortened(name)) / 2, _LINE / 2
        if not any(abs(x - u) < across + wide and abs(y - v) < down + high for u, v, wide, high in taken):
            taken.append((x, y, across, down))
            legible.add(name)
    return legible


def _node_facts(node: Node) -> Iterator[str]:
    if node.labels:
        yield labels_text(node)
    if node.position:
        yield ", ".join(f"{axis} {number(value)}" for axis, value in node.position.items())
    yield f"cost {number(node.cost)} for each service"
    if node.fixed_cost:
        yield f"fixed cost {number(node.fixed_cost)}"
    if node.prices:
        yield "prices: " + ", ".join(f"{name} {number(price)}" for name, price in node.prices.items())


def labels_text(node: Node) -> str:
    return ", ".join(f"{label}={value}" for label, value in node.labels.items())


def _held(fill: NetworkFill, node: str) -> list[str]:
    return [counted(fill.hosted[node], "service"), *_described(fill.use.nodes[node])]


def _offered(part: Node | Link) -> list[str]:
    return [f"{name} {short(capacity)}" for name, capacity in part.resources.items()]


def _described(loads: Mapping[str, Load]) -> list[str]:
    return [f"{name} {load_text(load)}" for name, load in loads.items()]


def _title(*lines: str) -> Html:
    return tag("title", *[part for line in lines for part in (Html("\n"), line)][1:])
