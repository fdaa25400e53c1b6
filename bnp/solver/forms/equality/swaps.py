"""Exact tests of whether swapping some nodes, or some services, maps every assignment to one just as good."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from bnp.solver.forms.problem import Problem
from bnp.solver.forms.variables import costs_of, items_of, route_steps, row_sums


class SwapTests:
    """A swap exchanges `first[k]` with `second[k]` for all k at once. All statements are about one domain."""

    def __init__(self, problem: Problem, domain: np.ndarray) -> None:
        self._problem, self._arrays, self._domain = problem, problem.arrays, domain
        self._hosts = np.flatnonzero(domain.any(axis=0))
        self._items_in_row = row_sums(problem.arrays, domain)[1]
        self._ordinary = np.setdiff1d(np.arange(len(domain)), problem.switch)

    def arcs_moved_by_nodes(self, first: list[int], second: list[int]) -> np.ndarray | None:
        """Return the arcs that a swap of nodes exchanges, or None if it is no symmetry. Switches follow their nodes."""
        problem, nodes = self._problem, self._problem.node_count
        moved, images = np.array(first + second), np.array(second + first)
        switched = problem.switch[moved] >= 0
        if (switched != (problem.switch[images] >= 0)).any() or (arcs := self._arc_images(moved, images)) is None:
            return None
        relations = np.arange(len(self._arrays.source))[:, None] * problem.arc_count + self._domain.size
        sides = []
        for places, links in zip((moved, images), arcs, strict=True):
            switches = problem.switch[places[switched]] * nodes
            values = [(self._ordinary[:, None] * nodes + places).ravel(), switches + places[switched]]
            sides.append((np.concatenate([*values, switches + problem.nowhere]), (relations + links).ravel()))
        return arcs[0] if self._variables_agree(*sides) else None

    def services_swap(self, first: list[int], second: list[int]) -> bool:
        """Tell whether a swap of services is a symmetry. Their relations must swap with them."""
        problem, arrays = self._problem, self._arrays
        image = dict(zip(first + second, second + first, strict=True))
        touched = {k for s in image for k in arrays.incident[arrays.incident_start[s] : arrays.incident_start[s + 1]]}
        relations, partners = sorted(touched), []
        for relation in relations:
            ends = int(arrays.source[relation]), int(arrays.target[relation])
            own, others = self._between[ends], self._between[image.get(ends[0], ends[0]), image.get(ends[1], ends[1])]
            if len(own) != len(others):
                return False
            partners.append(others[own.index(relation)])
        if (arrays.limit[relations] != arrays.limit[partners]).any():
            return False
        sides = [
            (
                (np.array(services)[:, None] * problem.node_count + np.arange(problem.node_count)).ravel(),
                (np.array(ties, np.int64)[:, None] * problem.arc_count + np.arange(problem.arc_count)).ravel()
                + self._domain.size,
            )
            for services, ties in ((first + second, relations), (second + first, partners))
        ]
        return self._variables_agree(*sides)

    @cached_property
    def _between(self) -> defaultdict[tuple[int, int], list[int]]:
        relations = defaultdict(list)
        for relation, ends in enumerate(zip(self._arrays.source.tolist(), self._arrays.target.tolist(), strict=True)):
            relations[ends].append(relation)
        return relations

    @cached_property
    def _routes_over(self) -> np.ndarray:
        """int64 [arc]: how many routes between possible hosts use it."""
        pairs = (self._hosts[:, None] * self._problem.node_count + self._hosts).ravel()
        return np.bincount(route_steps(self._arrays, pairs)[1], minlength=self._problem.arc_count)

    def _arc_images(self, moved: np.ndarray, images: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the arcs that must move for each route to become that of its swapped ends, and where they go."""
        arrays, nodes = self._arrays, self._problem.node_count
        if not len(arrays.source):
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        swap = np.arange(nodes)
        swap[moved] = images
        pairs = np.union1d(moved[:, None] * nodes + self._hosts, self._hosts[:, None] * nodes + moved)
        swapped = swap[pairs // nodes] * nodes + swap[pairs % nodes]
        (owner, arcs), (other_owner, other_arcs) = route_steps(arrays, pairs), route_steps(arrays, swapped)
        if (arrays.measure[pairs] != arrays.measure[swapped]).any() or not np.array_equal(owner, other_owner):
            return None
        return _moved_by(arcs, other_arcs, self._routes_over)

    def _variables_agree(self, own: tuple[np.ndarray, np.ndarray], images: tuple[np.ndarray, np.ndarray]) -> bool:
        """Tell whether these x and y have the domains, costs and weights of their images, in rows that correspond."""
        arrays, inside = self._arrays, self._domain.ravel()[own[0]]
        if (inside != self._domain.ravel()[images[0]]).any():
            return False
        variables, others = (np.concatenate([values[inside], uses]) for values, uses in (own, images))
        (index, rows, weights), (other_index, other_rows, other_weights) = (
            items_of(arrays, each) for each in (variables, others)
        )
        if not (
            np.array_equal(costs_of(arrays, variables), costs_of(arrays, others))
            and np.array_equal(index, other_index)
            and np.array_equal(weights, other_weights)
            and np.array_equal(arrays.capacity[rows], arrays.capacity[other_rows])
        ):
            return False
        possible = weights <= arrays.capacity[rows]
        return _moved_by(rows[possible], other_rows[possible], self._items_in_row) is not None


def _moved_by(things: np.ndarray, images: np.ndarray, total: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the arcs or rows that a swap moves, and their images, given those of each occurrence that it touches.

    Each must have a single image. One that moves must have no other occurrence, which `total` counts. None otherwise.
    """
    distinct, first, position, counts = np.unique(things, return_index=True, return_inverse=True, return_counts=True)
    moves = images[first] != distinct
    if (images[first][position] != images).any() or (counts[moves] != total[distinct[moves]]).any():
        return None
    return distinct[moves], images[first][moves]
