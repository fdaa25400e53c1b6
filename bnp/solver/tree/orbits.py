"""Orbital branching (Ostrowski, Linderoth, Rossi and Smriglio): either this variable is 1, or all like it are 0.

Let G be the swaps that move nothing pinned. The branching decisions above a search node are invariant under G: each
pins what it sets to 1, and sets to 0 only whole orbits of a group that contains G. So G maps the assignments that
meet those decisions onto each other, at equal cost. If one of them sets any variable of an orbit to 1, another sets
the chosen one to 1, and the two children lose nothing. Propagation and fixing need not be symmetric: they only state
what holds for all of those assignments below the cutoff.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.equality import Pinned, Symmetry
from bnp.solver.forms.problem import Problem
from bnp.solver.tree.layout import Layout


class Pins(NamedTuple):
    nodes: Pinned = frozenset()
    services: Pinned = frozenset()


class Side(NamedTuple):
    """One side of a branching: the variables that it sets, and what is pinned below it."""

    variables: np.ndarray
    pins: Pins


class Orbits:
    def __init__(self, problem: Problem, layout: Layout, symmetry: Symmetry | None) -> None:
        self._problem, self._layout, self._symmetry = problem, layout, symmetry

    def side(self, variable: int, value: bool, pins: Pins) -> Side:
        """Return the side of a branching on which a variable of the layout has this value."""
        problem, layout, symmetry, alone = self._problem, self._layout, self._symmetry, np.array([variable])
        if symmetry is None:
            return Side(alone, pins)
        owner = int(layout.owner[variable])
        if variable >= len(layout.node):
            if (original := int(layout.original[variable])) < 0:
                places = [-1 - original]
            else:
                places = list(symmetry.arc_pins.get((original - problem.domain.size) % problem.arc_count, ()))
            ends = int(layout.child[owner]), int(layout.parent[owner])
            return Side(alone, Pins(pins.nodes.union(places), pins.services.union(ends)))
        node = int(layout.node[variable])
        switched = np.flatnonzero(problem.switch == owner).tolist()
        if value:
            return Side(alone, Pins(pins.nodes.union(switched or [node]), pins.services | {owner}))
        nodes = np.array(symmetry.nodes.orbit(switched[0] if switched else node, pins.nodes))
        if switched:
            values = problem.switch[nodes] * problem.node_count + (node if node == problem.nowhere else nodes)
        else:
            values = np.add.outer(np.array(symmetry.services.orbit(owner, pins.services)) * problem.node_count, nodes)
        return Side(np.searchsorted(layout.original[: len(layout.node)], values.ravel()), pins)
