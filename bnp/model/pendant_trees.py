"""The trees that hang off a network, such as vehicles on their masts. A path through them needs no search."""

import numpy as np


class PendantTrees:
    """What goes when nodes with one link are removed until there are none. The nodes that stay are the core.

    A component without a cycle leaves one node in the core. Arcs 2k and 2k + 1 are the two directions of one link.
    """

    def __init__(self, count: int, tails: np.ndarray, heads: np.ndarray) -> None:
        self._heads: list[int] = heads.tolist()
        degree: list[int] = np.bincount(tails, minlength=count).tolist()
        arc_sums = np.zeros(count, np.int64)
        np.add.at(arc_sums, tails, np.arange(len(tails)))
        self._arc_up: list[int] = arc_sums.tolist()
        """The sum of a node's remaining arcs. Once only one is left, this is that arc, which leads to the core."""
        arc_up, removed = self._arc_up, []
        leaves = [node for node in range(count) if degree[node] == 1]
        for node in leaves:
            if degree[node] == 1:
                parent = self._heads[arc_up[node]]
                removed.append(node)
                arc_up[parent] -= arc_up[node] ^ 1
                degree[parent] -= 1
                if degree[parent] == 1:
                    leaves.append(parent)
        self.depth = depth = [0] * count
        """The links between each node and the core."""
        for node in reversed(removed):
            depth[node] = depth[self._heads[arc_up[node]]] + 1
        in_core = np.array(depth) == 0
        self.core_arcs: list[int] = np.flatnonzero(in_core[tails] & in_core[heads]).tolist()

    def climb(self, source: int, target: int) -> tuple[list[int], int, int, list[int]]:
        """Go up from both ends until they meet or both are in the core.

        Return the first arcs of the path, the two nodes that were reached, and the last arcs of the path.
        """
        depth, arc_up, heads = self.depth, self._arc_up, self._heads
        first, last = [], []
        while source != target and (depth[source] or depth[target]):
            if depth[source] >= depth[target]:
                first.append(arc_up[source])
                source = heads[arc_up[source]]
            else:
                last.append(arc_up[target] ^ 1)
                target = heads[arc_up[target]]
        return first, source, target, last[::-1]
