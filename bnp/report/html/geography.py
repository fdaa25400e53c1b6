"""Where to draw each node of a network that has positions: a map with north up, and a shelf above it for the rest."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnp.model import Network
from bnp.model.position import EARTH_RADIUS
from bnp.report.console_text import number
from bnp.report.html.layout import directions, spread_evenly
from bnp.report.html.markup import Html, tag

WIDTH = 1000
_TALLEST, _LOWEST = 680, 240
_MARGIN = 44
_SHELF_ROW, _SHELF_COLUMNS, _TALLEST_SHELF = 52, 12, 170
_FAR = 8
"""A node this many times farther from the middle than four in five of them would shrink the map to a dot."""
_FAN = 13
"""How far apart nodes at one position are drawn."""


class Projection(NamedTuple):
    """From coordinates, (x, y) or (latitude, longitude), to the picture. Degrees are true to scale in the middle."""

    degrees: bool
    origin: np.ndarray  # float[2]: the coordinates that become (0, 0) in metres
    scale: float = 1.0
    """Units of the picture per metre."""
    shift: tuple[float, float] = (0.0, 0.0)

    def __call__(self, coordinates: np.ndarray) -> np.ndarray:
        offsets = coordinates - self.origin
        east, north = offsets.T
        if self.degrees:
            per_degree = math.radians(EARTH_RADIUS)
            parallel = max(math.cos(math.radians(self.origin[0])), 0.01)
            east, north = offsets[:, 1] % 360 * per_degree * parallel, offsets[:, 0] * per_degree
        return np.column_stack([east, -north]) * self.scale + self.shift


class MapLayout(NamedTuple):
    points: np.ndarray  # float[nodes, 2]
    height: int
    projection: Projection
    ground: Html
    """The shelf and the scale, to draw beneath the network."""


def coordinates_of(network: Network) -> np.ndarray:
    """Return float[nodes, 2], with NaN where a node has no position."""
    return np.array([tuple(node.position.values()) if node.position else (np.nan,) * 2 for node in network.nodes])


def is_mappable(network: Network) -> bool:
    """Tell whether half of the nodes or more have positions, and not all the same one."""
    placed = [tuple(node.position.values()) for node in network.nodes if node.position]
    return 2 * len(placed) >= len(network.nodes) and len(set(placed)) > 1


def map_layout(network: Network, visited: np.ndarray | None = None) -> MapLayout:
    """Lay out a network with at least one position. The map also covers the `visited` coordinates, float[any, 2]."""
    coordinates, count = coordinates_of(network), len(network.nodes)
    degrees = any("latitude" in (node.position or ()) for node in network.nodes)
    known = np.flatnonzero(~np.isnan(coordinates[:, 0]))
    everything = np.concatenate([coordinates[known], np.empty((0, 2)) if visited is None else visited])
    near = _near(_unscaled(everything, degrees)(everything), len(known))
    on_map = known[near[: len(known)]]
    shelved = np.setdiff1d(np.arange(count), on_map)
    shelf = min(_SHELF_ROW * math.ceil(len(shelved) / _SHELF_COLUMNS), _TALLEST_SHELF) + 22 * bool(len(shelved))
    projection, height = _fitted(everything[near], degrees, shelf)
    points = np.zeros((count, 2))
    points[on_map] = _fanned(projection(coordinates[on_map]))
    ground = [_scale_bar(projection, height)]
    if len(shelved):
        width = min(WIDTH, 2 * len(shelved) * WIDTH / _SHELF_COLUMNS)
        points[shelved] = spread_evenly(_pulled(network, points, on_map)[shelved], width, shelf - 40)
        points[shelved] += (WIDTH - width) / 2, 18
        title = tag("text", "Without a position, or far away", x=8, y=15)
        ground.append(tag("g", tag("rect", width=WIDTH, height=shelf), title, class_="shelf"))
    return MapLayout(points, height, projection, tag("g", *ground, class_="ground"))


def _unscaled(coordinates: np.ndarray, degrees: bool) -> Projection:
    """Longitudes are counted east from the middle of their widest gap, so the date line cuts no network in two."""
    origin = (coordinates.min(axis=0) + coordinates.max(axis=0)) / 2
    if degrees:
        around = np.unique(coordinates[:, 1] % 360)
        gaps = np.diff(around, append=around[0] + 360)
        origin[1] = around[gaps.argmax()] + gaps.max() / 2
    return Projection(degrees, origin)


def _near(metres: np.ndarray, nodes: int) -> np.ndarray:
    """The first rows are nodes, and the others places visited. Of those, only a receiver's few slips may be far."""
    away = np.hypot(*(metres - np.median(metres, axis=0)).T)
    parts = ((away[:nodes], 0.8), (away[nodes:], 0.99))
    usual = max(np.quantile(part, share, method="lower") for part, share in parts if len(part))
    return away <= _FAR * usual if usual else np.ones(len(metres), bool)


def _fitted(coordinates: np.ndarray, degrees: bool, top: int) -> tuple[Projection, int]:
    """Return the projection that fills the picture below `top`, and the picture's height."""
    projection = _unscaled(coordinates, degrees)
    metres = projection(coordinates)
    low, high = metres.min(axis=0), metres.max(axis=0)
    extent = np.maximum(high - low, 1.0)
    scale = min((WIDTH - 3 * _MARGIN) / extent[0], (_TALLEST - 2 * _MARGIN) / extent[1])
    height = max(round(extent[1] * scale) + 2 * _MARGIN, _LOWEST)
    shift = np.array([WIDTH / 2, top + height / 2 - 8]) - scale * (low + high) / 2
    return projection._replace(scale=scale, shift=tuple(shift)), top + height


def _fanned(points: np.ndarray) -> np.ndarray:
    """Part the nodes that stand at one position, such as the servers of a site, so that none hides another."""
    spots = [tuple(point) for point in points.tolist()]
    crowds, seen, turns = Counter(spots), Counter[tuple](), directions(len(points))
    for k, spot in enumerate(spots):
        step = min(_FAN, _MARGIN / math.sqrt(crowds[spot]))
        points[k] += step * math.sqrt(seen[spot]) * turns[seen[spot]]
        seen[spot] += 1
    return points


def _pulled(network: Network, points: np.ndarray, on_map: Sequence[int] | np.ndarray) -> np.ndarray:
    """Return the mean point of each node's neighbours on the map, by which the shelf is ordered."""
    index = {node.name: k for k, node in enumerate(network.nodes)}
    mapped = set(map(int, on_map))
    sums, counts = np.zeros_like(points), np.zeros((len(points), 1))
    for link in network.links:
        for one, other in (link.ends, link.ends[::-1]):
            if index[other] in mapped and index[one] not in mapped:
                sums[index[one]] += points[index[other]]
                counts[index[one]] += 1
    return sums / np.maximum(counts, 1)


def _scale_bar(projection: Projection, height: int) -> Html:
    most = 160 / projection.scale
    power = 10.0 ** math.floor(math.log10(most))
    metres = next(power * factor for factor in (5, 2, 1) if power * factor <= most * (1 + 1e-9))
    text = f"{number(metres / 1000, 3)} km" if metres >= 1000 else f"{number(metres, 3)} m"
    length = round(metres * projection.scale, 1)
    bar = tag("path", d=f"M12 {height - 14}v5h{length}v-5")
    return tag("g", bar, tag("text", text, x=length + 18, y=height - 8), class_="scale")
