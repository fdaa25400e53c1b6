"""Whether a tree search within a domain would fit into memory."""

import numpy as np

from bnp.solver.forms.problem import Problem

MOST_PAIRS = 3_500_000
"""The largest `pair_count` that is laid out. It takes about 150 bytes for each."""
_SAMPLE = 40
"""The relations, and the nodes of each end, from which the fraction of allowed pairs is estimated."""


def pair_count(problem: Problem, domain: np.ndarray, allowed_fraction: float = 1.0) -> int:
    """Count the pairs of nodes of all relations, weighted by route length, and the items of the values."""
    sizes, arrays = domain.sum(axis=1), problem.arrays
    pairs = (sizes[arrays.source] * sizes[arrays.target]).sum() * max(1.0, problem.mean_hops / 3) * allowed_fraction
    return int(pairs + 2 * sizes @ np.diff(arrays.term_start[: len(sizes) + 1]))


def is_searchable(problem: Problem, domain: np.ndarray) -> bool:
    """Tell whether the search's lists of allowed pairs would be of a workable size."""
    if pair_count(problem, domain) <= MOST_PAIRS:
        return True
    sizes = domain.sum(axis=1)
    counts = sizes[problem.arrays.source] * sizes[problem.arrays.target]
    if not 0 < counts.sum() <= 40_000_000:  # looking at more pairs, allowed or not, would take seconds
        return False
    sample = np.searchsorted(counts.cumsum(), (np.arange(_SAMPLE) + 0.5) / _SAMPLE * counts.sum())
    allowed = np.mean([_allowed_fraction(problem, domain, relation) for relation in sample.tolist()])
    return pair_count(problem, domain, float(allowed)) <= MOST_PAIRS


def _allowed_fraction(problem: Problem, domain: np.ndarray, relation: int) -> float:
    """Estimate how much of its part in `pair_count` a relation keeps. Allowed routes are mostly the short ones."""
    ends = (np.flatnonzero(domain[end[relation]]) for end in (problem.arrays.source, problem.arrays.target))
    sources, targets = (nodes[:: 1 + len(nodes) // _SAMPLE] for nodes in ends)
    weights = np.maximum(1.0, problem.hops[np.ix_(sources, targets)] / 3)
    return float((weights * problem.allowed_pairs(relation, sources, targets)).mean() / max(1.0, problem.mean_hops / 3))
