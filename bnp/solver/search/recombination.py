"""Annealing over whole mappings, for instances that must choose which applications to admit.

The mappings come from balancing the master LP, and from placing small groups of applications anew. The search of
`pool/search.py` then combines them, guided by the LP's prices.
"""

import math
from collections.abc import Iterator

import numpy as np

from bnp.solver.bounds.pool.bounding import PoolBound
from bnp.solver.bounds.pool.columns import add_column, empty_pool
from bnp.solver.bounds.pool.mappings import ENTRIES, SLOTS, MappingPool, assignment_in, put_in, take_out, thin_out
from bnp.solver.bounds.pool.search import PoolSearch, draw_group, improve, new_search, take_prices
from bnp.solver.pricing.request import Request
from bnp.solver.pricing.search import SearchPricing
from bnp.solver.runtime.duals import charge_rows
from bnp.solver.search.space import SearchSpace


class Recombination:
    """It needs an incumbent, and applications that the pricing search can map."""

    def __init__(self, space: SearchSpace) -> None:
        self._space, self._problem, self._pricing = space, space.problem, SearchPricing(space.run)
        self._relaxation = PoolBound(space.run, space.domain, space.run.bounds.certificate)

    def cycles(self) -> Iterator[int]:
        """Yield the work in slices, without end."""
        relaxation, rounds = self._relaxation, 20
        while True:
            yield from relaxation.choose_core()
            for _ in range(12):
                yield from relaxation.balance()
            yield from self._cycle(rounds)
            rounds = min(int(rounds * self._space.run.tuning.cycle_growth), 300)

    def _cycle(self, rounds: int) -> Iterator[int]:
        """Cool down from the best assignment. In a round each application gets some search, and starts one group."""
        space, applications = self._space, self._problem.application_count
        grain = max(1.0, space.run.bounds.cutoff) / self._problem.service_count / 8  # an eighth of a service's cost
        pool, start, search = self._relaxation.pool, space.best, None
        assert start is not None, "it is enlisted once there is an incumbent"
        for temperature in (grain * np.geomspace(2.0, 0.3, rounds)).tolist():
            if search is None or 2 * pool.used[ENTRIES] > len(pool.entry):
                pool = self._renewed(pool, assignment_in(pool) if search and (pool.choice % SLOTS).all() else start)
                search = new_search(pool, int(space.random.integers(2**62)))
                yield 20_000 * int(pool.filled.sum())
            before = int(search.work[0])
            take_prices(search)
            improve(search, before + 30_000 * applications, grain, temperature)
            if pool.cost[pool.choice].sum() < space.run.bounds.cutoff:
                space.offer(assignment_in(pool).astype(np.int64))
            yield int(search.work[0]) - before
            thin_out(pool)
            take_prices(search)
            for _ in range(applications):
                yield self._refit(search, grain, temperature)
            thin_out(pool)

    def _renewed(self, old: MappingPool, assignment: np.ndarray) -> MappingPool:
        """Return a pool with the same columns and duals, and with an assignment as its placement."""
        problem, pool = self._problem, empty_pool(self._problem)
        pool.row_dual[:] = self._relaxation.pool.row_dual
        for application in range(problem.application_count):
            services = problem.services(application)
            placed = add_column(problem.arrays, pool, application, assignment[services].astype(np.int64), True)
            put_in(pool, max(placed, application * SLOTS))
        for application, count in enumerate(old.filled.tolist()):
            for slot in range(1, count):
                mapping = old.host[slot, problem.services(application)].astype(np.int64)
                known = application * SLOTS + slot
                if (column := add_column(problem.arrays, pool, application, mapping, bool(old.is_safe[known]))) >= 0:
                    pool.usage[column] = old.usage[known]
        thin_out(pool)
        return pool

    def _refit(self, search: PoolSearch, grain: float, temperature: float) -> int:
        """Take a few competing applications out, and give each its cheapest mapping in the room that is left."""
        pool, random, arrays, prices = search.pool, self._space.random, self._problem.arrays, self._relaxation.prices
        drawn = np.zeros(6, np.int64)
        group = list(dict.fromkeys(each for each in drawn[: draw_group(search, grain, drawn)].tolist() if each >= 0))
        before, duals = pool.choice[group].tolist(), min(1.0, 1.5 * random.random()) * pool.row_dual
        change, placed, work = sum(take_out(pool, application) for application in group), 0, 30_000
        for application in group:
            charge_rows(arrays, prices, duals, application, application + 1, True)
            request = Request(application, prices, self._relaxation.core, pool.free, math.inf, False)
            priced = self._pricing.search(request, 20)  # so many search nodes mostly find the best
            work += 30_000 + priced.work
            column = add_column(arrays, pool, application, priced.mappings[0], True) if priced.mappings else -1
            if column < 0:
                break
            change, placed = change + put_in(pool, column), placed + 1
        if placed < len(group) or change > temperature * random.exponential():
            for application in group[:placed]:
                take_out(pool, application)
            for column in before:
                put_in(pool, column)
        return work
