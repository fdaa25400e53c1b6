"""Clique cuts: sets of variables of which no assignment has more than one.

Two variables *conflict* if setting one to 1 makes the other dead by propagation. A knapsack sees only the conflicts
within its row, and the forest only those within a relation. But a service may conflict with one rival for a node, with
a second for a link that its traffic would need, and those two with each other for another link. The relaxation can then
use each of the three half of the time. A clique of conflicts forbids that.

Conflicts are found in one search node, so its cliques hold for the assignments of that node and of its descendants.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bnp.solver.tree.layout import MOST_CLIQUES, MOST_MEMBERS, State

_VIOLATED = 1.1
"""The least total use of a cut's members. The average use is too rough to trust a smaller excess over 1."""
_PER_ROUND = 60


def violated_cliques(
    use: np.ndarray, probed: np.ndarray, conflicts: np.ndarray, probe: Callable[[int], np.ndarray]
) -> list[np.ndarray]:
    """Return maximal cliques that `use` violates, the most violated first.

    Variables are numbered as in `use`. `conflicts` is bool [probed variable, variable], and `probe` returns such a row
    for any other variable.
    """
    graph = conflicts[:, probed]
    conflicts[:, probed] = graph = graph | graph.T
    known, weight = dict(zip(probed.tolist(), conflicts, strict=True)), use[probed]
    is_covered, cliques = np.zeros(len(probed), bool), list[np.ndarray]()
    for core in sorted(set(_heavy_cliques(graph, weight)), key=lambda each: (-weight[list(each)].sum(), each)):
        members = np.array(core)
        if weight[members] @ is_covered[members] > 0.75 * weight[members].sum():
            continue  # an earlier cut will remove most of this violation too
        is_covered[members] = True
        # Without the unused variables that fit, the forest would only switch to those.
        clique, candidates = probed[members].tolist(), np.flatnonzero(conflicts[members].all(axis=0))
        candidates = candidates[np.lexsort((-conflicts[:, candidates].sum(axis=0), -use[candidates]))]
        while len(candidates):
            clique.append(added := int(candidates[0]))
            if added not in known:
                known[added] = probe(added)
            candidates = candidates[1:][known[added][candidates[1:]]]
        cliques.append(np.array(clique))
        if len(cliques) == _PER_ROUND:
            break
    return cliques


def _heavy_cliques(graph: np.ndarray, weight: np.ndarray) -> Iterator[tuple[int, ...]]:
    """Grow a clique from each heavy vertex, by heavy ones that leave heavy candidates. Yield it if it is violated."""
    for seed in np.argsort(-weight, kind="stable")[: 5 * _PER_ROUND]:
        clique, candidates = [int(seed)], np.flatnonzero(graph[seed])
        while len(candidates):
            left = weight[candidates]
            clique.append(int(candidates[(left * (left + graph[candidates][:, candidates] @ left)).argmax()]))
            candidates = candidates[graph[clique[-1], candidates]]
        if weight[clique].sum() > _VIOLATED:
            yield tuple(sorted(clique))


def with_cliques(state: State, added: list[np.ndarray]) -> State:
    """Return a state that also has these cliques of variables, as far as it has room, with the multiplier 0."""
    present = np.split(state.members[: state.clique_start[-1]], state.clique_start[1:-1])
    kept = np.flatnonzero(np.diff(state.clique_start))
    cliques = [*(present[number] for number in kept), *added][:MOST_CLIQUES]
    ends = np.cumsum([0, *map(len, cliques)])
    ends = ends[ends <= MOST_MEMBERS]
    dual = state.dual.copy()
    dual[:, -MOST_CLIQUES:] = np.pad(state.dual[:, kept - MOST_CLIQUES], ((0, 0), (0, MOST_CLIQUES - len(kept))))
    return state._replace(
        dual=dual,
        clique_start=np.pad(ends, (0, MOST_CLIQUES + 1 - len(ends)), "edge").astype(np.int32),
        members=np.concatenate([np.zeros(0, int), *cliques])[: ends[-1]].astype(np.int32),
    )
