"""Large-neighbourhood steps: free some services of the best assignment, and re-place them by the tree search."""

import numpy as np

from bnp.heuristics.annealer import Guide
from bnp.problem.propagation import propagate
from bnp.run import Run
from bnp.subtree.layout import pair_count
from bnp.subtree.search import TreeSearch
from bnp.tune import T

_BUDGET = T("LB", 1e8)
_MOST_CHOICES = T("LCH", 24)
_MOST_PAIRS = 300_000
V = T("V", 0)


class Neighbourhoods:
    """Each kind of neighbourhood grows while its searches finish within their budget, and shrinks when they do not."""

    def __init__(self, run: Run, domain: np.ndarray, stream: int) -> None:
        self._run, self._problem, self._domain = run, run.problem, domain
        self._random = np.random.default_rng([run.options.seed, stream, 1])
        self._kinds = [self._applications, self._nodes, self._doubtful]
        self._sizes = [25.0] * len(self._kinds)

    def step(self, assignment: np.ndarray, guide: Guide | None) -> int:
        """Search one neighbourhood of an assignment, offer what that finds, and return the work done."""
        run, problem = self._run, self._problem
        guide = guide or Guide(problem.arrays.cost.astype(float), np.zeros(self._domain.shape))
        kind = int(self._random.integers(len(self._kinds))) if T("KIND", -1) < 0 else T("KIND", -1)
        violators = problem.violators(assignment)
        seed = int(self._random.choice(np.flatnonzero(violators) if violators.any() else len(assignment)))
        rank = np.where(violators, -np.inf, self._kinds[kind](assignment, guide, seed))
        free = np.argsort(rank, kind="stable")[: int(self._sizes[kind])]
        domain = self._domain_around(assignment, free, guide)
        work, finished = 1_000_000 + 20 * self._domain.size, False
        before = run.cutoff
        if domain is None:
            finished = True
        elif pair_count(problem, domain) <= _MOST_PAIRS:
            search = TreeSearch(
                problem,
                domain,
                lambda: run.cutoff,
                run.offer,
                root_rounds=1,
                passes=False,
                strong_branching=bool(T("LSB", 0)),
            )
            while not search.done and search.work < _BUDGET and not run.stopped:
                search.step()
            work, finished = work + search.work + 200 * len(search.layout.pair_child), search.done
        if V > 1 and run.cutoff < before:
            print(
                "lns", kind, len(free), finished, violators.sum(), before, run.cutoff, round(run.seconds, 2), flush=True
            )
        self._sizes[kind] = float(np.clip(self._sizes[kind] * (1.05 if finished else 0.9), 4, len(assignment)))
        return work

    def _domain_around(self, assignment: np.ndarray, free: np.ndarray, guide: Guide) -> np.ndarray | None:
        """Fix all other services, and leave the free ones their own node and the cheapest that still have room."""
        domain = np.zeros_like(self._domain)
        domain[free] = self._domain[free]
        domain[np.arange(len(assignment)), assignment] = True
        if not propagate(self._problem.arrays, domain):
            return None
        price = np.where(domain[free], guide.price[free], np.inf)
        price[np.arange(len(free)), assignment[free]] = -np.inf
        domain[free[:, None], np.argsort(price, axis=1, kind="stable")[:, _MOST_CHOICES:]] = False
        return domain

    # Each kind ranks the services, and the first ones are freed.

    def _applications(self, assignment: np.ndarray, guide: Guide, seed: int) -> np.ndarray:
        """Whole applications, those first that sit where a random one would like to be."""
        owner = self._problem.application_of
        seed = int(owner[seed])
        wanted = guide.share[owner == seed].sum(axis=0) + 0.01
        overlap = np.bincount(owner, wanted[assignment]) / np.bincount(owner)
        overlap[seed] = np.inf
        return np.asarray(-overlap * self._random.exponential(size=len(overlap)))[owner]

    def _nodes(self, assignment: np.ndarray, guide: Guide, seed: int) -> np.ndarray:
        """All services on some nodes, and with them the services on nodes that are alternatives to those."""
        seed = int(assignment[seed])
        wanted = (
            guide.share[assignment == seed].sum(axis=0)
            + np.bincount(assignment, guide.share[:, seed], guide.share.shape[1])
            + 0.1
        )
        rank = -wanted * self._random.exponential(size=len(wanted))
        rank[seed] = -np.inf
        return np.asarray(rank[assignment])

    def _doubtful(self, assignment: np.ndarray, guide: Guide, seed: int) -> np.ndarray:
        """The services on whose nodes the fractional solution disagrees most."""
        agreement = guide.share[np.arange(len(assignment)), assignment]
        return np.asarray(agreement + self._random.uniform(0, 0.7, len(assignment)))
