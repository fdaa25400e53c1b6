"""The bounds of a large instance: first the master LP's, and then that of the knapsacks, both from a pool.

Pairs of nodes are never listed. Most rounds price each service on a *core* of promising nodes, which only finds
columns. Now and then a round prices all nodes. Only that proves a bound, and it chooses the next core.
"""

import math
from collections.abc import Iterator

import numpy as np

from bnp.solver.bounds.pool.ascent import ascend, new_ascent
from bnp.solver.bounds.pool.columns import add_column, empty_pool, least_price, write_prices
from bnp.solver.bounds.pool.mappings import SLOTS, thin_out
from bnp.solver.bounds.pool.mixture import Mixture, remix, weigh
from bnp.solver.forms.grain import cost_grain
from bnp.solver.pricing.marginals import min_marginals
from bnp.solver.pricing.relaxation import new_tables
from bnp.solver.pricing.request import Priced, Request
from bnp.solver.pricing.search import SearchPricing
from bnp.solver.runtime.duals import ROUNDING, Duals, Prices, charge_rows
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.run import Run

_CORE = 30
"""The nodes of each service in the core, beside those of its columns."""
_CORE_NODES, _PROOF_NODES = 30, 500
"""Of the pricing search. A round on the core needs only a fair mapping, and a bound a nearly finished search."""
_REMIXES, _PULL = 20, 0.8
"""After a round of pricing, the mixtures get this many sweeps, and the centre goes this far towards their duals."""
_ITERATIONS = 30
"""Of the ascent in one round. Together they take about as long as pricing the core."""
_CALL_WORK, _PLACE_WORK, _ENTRY_WORK = 30_000, 2, 2


class PoolBound:
    """Its methods are generators, which yield their work in slices."""

    def __init__(self, run: Run, domain: np.ndarray, start: Duals | None) -> None:
        """`start` has the first duals, if any are known."""
        self._run, self._domain, problem = run, domain, run.problem
        arrays = self._arrays = problem.arrays
        self._pricing, self._random = SearchPricing(run), np.random.default_rng(run.options.seed)
        self.pool, self.core = empty_pool(problem), domain
        self._flat = np.empty(domain.size + arrays.arc_cost.size)
        on_nodes, on_arcs = np.split(self._flat, [domain.size])
        self.prices = Prices(on_nodes.reshape(domain.shape), on_arcs.reshape(arrays.arc_cost.shape))
        rejection = arrays.cost[: problem.first_auxiliary, -1].mean()
        dearest = np.median(problem.dearest(domain & (np.arange(problem.node_count) < problem.nowhere)))
        self._grain = max(cost_grain(problem, domain), min(rejection, 10 * dearest) / 30)  # short room is this dear
        centre, overload, change = np.zeros((3, len(arrays.capacity)))
        centre += 0 if start is None else start.capacity
        stiffness = run.tuning.stiffness * self._grain / problem.typical_weight**2
        self._mixture = Mixture(centre, stiffness, overload, change)
        self._ascent = new_ascent(self.pool, np.zeros(1, np.int64))
        self._everyone = np.arange(problem.application_count)
        self._learned: np.ndarray | None = None
        self._has_surcharges = False
        self._least = np.zeros(len(self._everyone))
        self.bound = -math.inf
        """That of the latest `prove`."""
        charge_rows(arrays, self.prices, centre, 0, len(self._everyone), True)

    @property
    def duals(self) -> Duals | None:
        """Those behind the bound, unless it took multipliers."""
        return None if self._has_surcharges else Duals(self.pool.row_dual.copy(), {}, self._least.copy())

    def balance(self) -> Iterator[int]:
        """Let each application answer to the duals once, and move the centre towards them."""
        pool, mixture = self.pool, self._mixture
        self._make_room()
        weigh(pool, mixture)
        for application in self._random.permutation(self._everyone).tolist():
            charge_rows(self._arrays, self.prices, pool.row_dual, application, application + 1, True)
            work = self._answer(application, self.core, _CORE_NODES).work
            work += _ENTRY_WORK * remix(pool, mixture, np.full(2, application))
            yield work + _PLACE_WORK * len(self._flat) // len(self._everyone)
        order = self._random.permutation(np.tile(self._everyone, _REMIXES))
        yield _CALL_WORK + _ENTRY_WORK * remix(pool, mixture, order)
        mixture.centre[:] += _PULL * (pool.row_dual - mixture.centre)

    def ascend(self, step: float) -> Iterator[int]:
        """Take some subgradient steps of this many grains, and look for columns at the new prices."""
        self._make_room()
        self._has_surcharges = True
        ascend(self._ascent, _ITERATIONS, step * self._grain)
        write_prices(self._arrays, self.pool, self._flat)
        yield self._ascent_work() + _PLACE_WORK * len(self._flat)
        for application in self._everyone.tolist():
            yield self._answer(application, self.core, _CORE_NODES).work

    def prove(self) -> Iterator[int]:
        """Set `bound` by pricing all nodes (see ascent.py). An application's search need not finish for that."""
        self._make_room()
        if not self._has_surcharges:
            self.pool.row_dual[:] = self._mixture.centre
        income = ascend(self._ascent, 0, 0.0)
        write_prices(self._arrays, self.pool, self._flat)
        yield self._ascent_work() + _PLACE_WORK * len(self._flat)
        least = np.zeros(len(self._everyone))
        for application in self._everyone.tolist():
            priced = self._answer(application, self._domain, _PROOF_NODES)
            least[application] = priced.bound
            yield priced.work
        self.bound = math.fsum(least.tolist()) * (1 - ROUNDING) - income * (1 + ROUNDING)
        self._least = least

    def choose_core(self) -> Iterator[int]:
        """Give each service the nodes with the least min-marginals at the latest prices, and those of its columns."""
        if self._domain.shape[1] > 2 * _CORE:
            marginals, work = self._marginals()
            rank = marginals + self._grain * self._random.random(marginals.shape)
            self.core = self._domain & (rank <= np.partition(rank, _CORE, axis=1)[:, _CORE, None])
            self.core |= self._domain & (self._fractional() > 0)
            yield work

    def surviving(self, cutoff: int) -> tuple[np.ndarray, int]:
        """Right after `prove`, return the domain that is left for assignments below a cutoff, and the work.

        A service's min-marginal on a node bounds the price of the mappings that have it there. So it can stand in for
        its application's least price in the bound.
        """
        marginals, work = self._marginals()
        others = self.bound - self._least[self._run.problem.application_of, None]
        return self._domain & (others + marginals * (1 - ROUNDING) <= cutoff - 1), work

    def _marginals(self) -> tuple[np.ndarray, int]:
        tables = new_tables(self._arrays, 0)
        min_marginals(self._arrays, self.prices, tables, self._domain)
        return tables.belief, 20 * int(tables.visits[0]) + 30 * self._domain.size

    def guide(self) -> Guide:
        return Guide(self.prices.service.copy(), self._fractional())

    def _fractional(self) -> np.ndarray:
        pool, owner = self.pool, self._run.problem.application_of
        usage = np.where(np.arange(SLOTS) < pool.filled[:, None], pool.usage.reshape(-1, SLOTS), 0)[owner].T
        slots, services = np.nonzero((usage > 0) & (pool.host >= 0))
        fractional = np.zeros(self._domain.shape)
        np.add.at(fractional, (services, pool.host[slots, services]), usage[slots, services])
        return fractional

    def _make_room(self) -> None:
        """Drop columns that are of no use, and learn those of a new incumbent."""
        thin_out(self.pool)
        if (incumbent := self._run.bounds.incumbent) is not None and incumbent is not self._learned:
            self._learned = incumbent
            for application in self._everyone.tolist():
                mapping = incumbent[self._run.problem.services(application)]
                add_column(self._arrays, self.pool, application, mapping, True)

    def _ascent_work(self) -> int:
        work, self._ascent.work[0] = int(self._ascent.work[0]), 0
        return work

    def _answer(self, application: int, domain: np.ndarray, nodes: int) -> Priced:
        """Look for a mapping that beats the pool's. Of a very large application, only the forest is priced."""
        services, room = self._run.problem.services(application), self._arrays.capacity
        if is_whole := bool(services.stop - services.start <= self._run.tuning.largest_application):
            cutoff = least_price(self.pool, application)
            priced = self._pricing.search(Request(application, self.prices, domain, room, cutoff, False), nodes)
        else:
            priced = self._pricing.forest(Request(application, self.prices, domain, room, math.inf, False))
        if priced.mappings:
            add_column(self._arrays, self.pool, application, priced.mappings[0], is_whole)
        is_narrow = domain is not self._domain  # pricing counts its work as if each service had all nodes
        return priced._replace(work=priced.work // (3 if is_narrow else 1) + _CALL_WORK)
