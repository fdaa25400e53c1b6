"""Where to draw each node. Nothing is random, so one network always gives one picture."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import pdist

from bnp.model import Network

FEW_NODES = 40
"""Up to this many nodes keep their distances, unless one would hide another. More are spread evenly."""
_NODE_WIDTH = 30
_PIVOTS = 40
_MOST_RELAXED = 1000
_PAIR_VISITS = 20_000_000
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def layout(network: Network, width: float, height: float) -> np.ndarray:
    """Return a point in the rectangle for each node, shape (nodes, 2), with linked nodes near each other."""
    graph, count = _lengths(network), len(network.nodes)
    points = _projected(graph)
    if 1 < count <= _MOST_RELAXED:
        points = _relaxed(points, _distances(graph, np.arange(count)))
    points = _lying_flat(points)
    if count <= FEW_NODES:
        fitted = _fitted(points, width, height)
        if np.all(pdist(fitted) > _NODE_WIDTH):
            return fitted
    return spread_evenly(_hubs_inside(points, graph), width, height)


def _fitted(points: np.ndarray, width: float, height: float) -> np.ndarray:
    """Fill the rectangle, but stretch neither side more than twice as much as the other."""
    low, high = points.min(axis=0), points.max(axis=0)
    scale = np.array([width, height]) / np.maximum(high - low, 1e-9)
    return (points - (low + high) / 2) * np.minimum(scale, 2 * scale.min()) + (width / 2, height / 2)


def _lengths(network: Network) -> csr_array:
    """Lengthen the links of hubs: a cloud that is one hop from everything would pull it all into a ball."""
    index = {node.name: k for k, node in enumerate(network.nodes)}
    ends = np.array([[index[end] for end in link.ends] for link in network.links], dtype=np.int32).reshape(-1, 2)
    degree = np.bincount(ends.ravel(), minlength=len(index))
    return csr_array((np.sqrt(degree[ends].sum(axis=1)), (ends[:, 0], ends[:, 1])), shape=(len(index), len(index)))


def _distances(graph: csr_array, sources: np.ndarray) -> np.ndarray:
    """Nodes with no path between them are a little farther apart than any with one."""
    distances = dijkstra(graph, directed=False, indices=sources)
    return np.minimum(distances, distances[np.isfinite(distances)].max() + 1)


def _projected(graph: csr_array) -> np.ndarray:
    """Project the distances from a few nodes to the plane (pivot MDS), and part the nodes that land together."""
    count = graph.shape[0]
    points = 0.05 * directions(count)
    if count > 2:
        squares = _distances(graph, np.linspace(0, count - 1, min(count, _PIVOTS)).astype(int)).T ** 2
        centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
        plane = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
        points += plane / (plane.std() + 1e-9)
    return points


def _relaxed(points: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Move each node to where the others would put it, nearer ones counting more (stress majorisation)."""
    count = len(points)
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    pulls, totals = weights * distances, weights.sum(axis=1, keepdims=True)
    points = points * distances.mean() / 2
    for _ in range(min(300, _PAIR_VISITS // count**2)):
        x, y = points.T
        push = pulls / np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-12)
        wanted = ((weights - push) @ points + push.sum(axis=1, keepdims=True) * points) / totals
        points = 0.2 * points + 0.8 * wanted  # a full step makes two nodes swing for ever
    return points


def _lying_flat(points: np.ndarray) -> np.ndarray:
    """Turn the longest extent horizontal, with the first node to the top left."""
    centred = points - points.mean(axis=0)
    turned = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return turned * np.where(turned[0] > 0, -1, 1)


def _hubs_inside(points: np.ndarray, graph: csr_array) -> np.ndarray:
    """Put each hub amid its neighbours, since its long links have pushed it to the rim."""
    linked = (graph + graph.T).astype(bool).astype(float)
    degree = linked.sum(axis=1)[:, None]
    return np.where(degree > len(points) / 5, linked @ points / np.maximum(degree, 1), points)


def spread_evenly(points: np.ndarray, width: float, height: float) -> np.ndarray:
    """Deal the nodes into columns from left to right, and each column from top to bottom.

    Each is a little off the grid, or a link would run through all the nodes of its row.
    """
    across = min(len(points), max(1, round(np.sqrt(len(points) * width / height))))
    columns = np.array_split(np.argsort(points[:, 0], kind="stable"), across)
    nudges = 0.5 + 0.2 * directions(len(points))
    spread = np.empty_like(points)
    for k, members in enumerate(columns):
        rows = np.argsort(np.argsort(points[members, 1], kind="stable"))
        spread[members, 0] = (k + nudges[members, 0]) * width / len(columns)
        spread[members, 1] = (rows + nudges[members, 1]) * height / len(members)
    return spread


def directions(count: int) -> np.ndarray:
    """Return unit vectors of which no two are alike."""
    turns = np.arange(count) * _GOLDEN_ANGLE
    return np.column_stack([np.cos(turns), np.sin(turns)])
