"""The parts of the search space that are still open, from which the proved bound follows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnp.solver.runtime.bounds import prunes
from bnp.solver.runtime.column import Column
from bnp.solver.runtime.cut import Cut
from bnp.solver.runtime.duals import Duals
from bnp.solver.runtime.run import Run

FIRST_NODE = 1
"""The number that SCIP gives the root of its tree."""


@dataclass(eq=False)
class Region:
    """The assignments within a domain: one node of SCIP's tree, or one step of a dive."""

    domain: np.ndarray
    bound: float = 0.0
    center: Duals | None = None
    """The duals that gave the best Lagrangian bound here or, at first, in the parent. Their `application` values are
    proved: no mapping within the domain has a lower price."""
    center_bound: float = -np.inf
    cuts: Sequence[Cut] = ()
    """Those in its LP. They hold within this domain, and need not outside."""
    columns: Sequence[Column] = ()
    """The best of its parent's LP, from which a restart builds its own."""
    capacity: np.ndarray | None = None
    """While diving: what the applications fixed so far leave to the others."""
    fixed_applications: frozenset[int] = frozenset()
    """While diving: the applications fixed so far."""


class OpenRegions:
    """A region leaves only through a proof of ours or by being split, never on SCIP's word.

    So a solve that SCIP ends early, through a limit or a numerical slip, still has a valid bound.
    """

    def __init__(self, run: Run, root: Region) -> None:
        self._run, self.root = run, root
        self.by_node = {FIRST_NODE: root}
        """By the number of their node in SCIP's tree. Those that wait for a restart have negative ones."""

    def is_closed(self, region: Region) -> bool:
        return prunes(region.bound, self._run.bounds.cutoff)

    def raise_bound(self, region: Region, bound: float) -> None:
        if bound > region.bound:
            was_lowest, region.bound = region.bound <= self._run.bounds.lower, bound
            if was_lowest:
                self.publish()

    def split(self, number: int, children: dict[int, Region]) -> None:
        del self.by_node[number]
        self.by_node.update(children)
        self.publish()

    def restart(self) -> Region | None:
        """Make the region with the lowest bound the root of SCIP's next tree, and return it if there is one."""
        waiting = sorted((each for each in self.by_node.values() if not self.is_closed(each)), key=lambda r: r.bound)
        self.by_node = {-rank or FIRST_NODE: region for rank, region in enumerate(waiting)}
        self.publish()
        return self.by_node.get(FIRST_NODE)

    def publish(self) -> None:
        self._run.bounds.raise_bound(min((region.bound for region in self.by_node.values()), default=np.inf))
