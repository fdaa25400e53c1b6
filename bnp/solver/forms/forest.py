"""The spanning forest on which pricing and the tree search run their dynamic programmes."""

from collections.abc import Iterable

import numpy as np

from bnp.model.components import Components


def tightest_first(measure: np.ndarray, limit: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Order relations by the share of node pairs that they allow, then by weight. The forest keeps the first."""
    share = np.ones(len(limit))
    for criterion in range(limit.shape[1]):
        below = np.bincount(measure[:, criterion]).cumsum() / len(measure)
        share *= below[np.minimum(limit[:, criterion], len(below) - 1)]
    return np.argsort(share - 0.1 * weight, kind="stable")


def spanning_forest(
    services: int, source: np.ndarray, target: np.ndarray, preferred: Iterable[int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return `Arrays.order`, `Arrays.parent_relation` and `Arrays.in_forest`, by Kruskal's rule."""
    components = Components(services)
    in_forest = np.zeros(len(source), bool)
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(services)]
    for relation in preferred:
        first, second = int(source[relation]), int(target[relation])
        if components.join(first, second):
            in_forest[relation] = True
            neighbours[first].append((second, relation))
            neighbours[second].append((first, relation))
    order: list[int] = []
    parent_relation = np.full(services, -2, np.int64)
    for root in range(services):
        if parent_relation[root] == -2:
            parent_relation[root] = -1
            tree = [root]
            for service in tree:
                for child, relation in neighbours[service]:
                    if parent_relation[child] == -2:
                        parent_relation[child] = relation
                        tree.append(child)
            order += tree
    return np.array(order, np.int64), parent_relation, in_forest
