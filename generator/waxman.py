"""The edge topology: the first connected Waxman graph as α = β rises from 0.01 (§5.1.1)."""

from itertools import count
from typing import NamedTuple

import numpy as np

from generator.stream import Stream

ATTEMPTS = 500
"""Graphs tried at each value of α = β."""


class Waxman(NamedTuple):
    links: list[tuple[int, int]]
    parameter: float
    """The value of α = β that gave the graph."""


def connected_waxman(size: int, stream: Stream) -> Waxman:
    """Draw a connected graph on at least two nodes. At α = β = 1 over a third of all pairs are linked, so this ends."""
    for step in count(1):
        parameter = min(step, 100) / 100
        for links in _graphs_without_lone_nodes(size, parameter, stream):
            if _is_connected(size, links):
                return Waxman(links, parameter)
    raise AssertionError("unreachable")


def _graphs_without_lone_nodes(size: int, parameter: float, stream: Stream) -> list[list[tuple[int, int]]]:
    """Make all the attempts at once, node by node, with P(link) = β·exp(−d / (L·α)).

    An attempt is dropped as soon as a node is left without a link. Nearly all are dropped within a few nodes, which
    is what makes thousands of attempts on hundreds of nodes affordable.
    """
    x, y = stream.uniforms(2, ATTEMPTS, size)
    scale = _diameters(x, y) * parameter
    alive = np.arange(ATTEMPTS)
    linked = np.zeros((ATTEMPTS, size), dtype=bool)
    found = []
    for node in range(size):
        dx = x[alive, node + 1 :] - x[alive, node, None]
        dy = y[alive, node + 1 :] - y[alive, node, None]
        chance = parameter * np.exp(-np.sqrt(dx * dx + dy * dy) / scale[alive, None])
        rows, offsets = np.nonzero(stream.uniforms(*chance.shape) < chance)
        attempts, others = alive[rows], offsets + node + 1
        linked[attempts, node] = linked[attempts, others] = True
        found.append(np.column_stack([attempts, np.full_like(others, node), others]))
        alive = alive[linked[alive, node]]
        if not alive.size:
            return []
    table = np.concatenate(found)
    return [[(a, b) for a, b in table[table[:, 0] == attempt, 1:].tolist()] for attempt in alive]


def _diameters(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the largest distance in each row of points of the unit square.

    It is at least the spread along a diagonal, so only points that far from some corner can be its ends.
    """
    spread = np.maximum(np.ptp(x + y, axis=1), np.ptp(x - y, axis=1))
    reach = np.maximum(x, 1 - x) ** 2 + np.maximum(y, 1 - y) ** 2
    needed = int((reach >= spread[:, None] ** 2 / 2 - 1e-9).sum(axis=1).max())
    outer = np.argpartition(-reach, needed - 1, axis=1)[:, :needed]
    x, y = np.take_along_axis(x, outer, axis=1), np.take_along_axis(y, outer, axis=1)
    dx, dy = x[:, :, None] - x[:, None, :], y[:, :, None] - y[:, None, :]
    return np.sqrt((dx * dx + dy * dy).max(axis=(1, 2)))


def _is_connected(size: int, links: list[tuple[int, int]]) -> bool:
    import networkx as nx

    graph = nx.Graph(links)
    return len(graph) == size and nx.is_connected(graph)
