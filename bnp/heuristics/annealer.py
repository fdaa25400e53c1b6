"""One thread's annealing, in cycles of cooling that grow longer."""

from typing import NamedTuple

import numpy as np

from bnp.heuristics.annealing import MENU, NOISE, Choices, Climate, anneal
from bnp.heuristics.moves import Walk
from bnp.problem.scaling import cost_grain
from bnp.run import Run
from bnp.tune import T

_HOT, _COLD = T("HOT", 8.0), T("COLD", 1.2)
_FIRST_CYCLE, _LONGEST_CYCLE = T("FC", 200), T("LC", 12800)
_MOVES_PER_SERVICE = T("MPS", 20)
_SLICE = 400_000
_MOVE_WORK = 60
V = T("V", 0)


class Guide(NamedTuple):
    """What the relaxations know about where services belong."""

    price: np.ndarray  # float64 [service, node]: the cost with capacity duals
    share: np.ndarray  # float64 [service, node]: a fractional solution, or zeros


class Annealer:
    def __init__(self, run: Run, domain: np.ndarray, stream: int) -> None:
        self._run, self._domain = run, domain
        self._random = np.random.default_rng([run.options.seed, stream])
        problem = run.problem
        arrays, (services, nodes) = problem.arrays, domain.shape
        self._grain = cost_grain(arrays.cost, domain)
        self._moves = _MOVES_PER_SERVICE * services
        self._cycle = self._sweep = self._length = 0
        self._guide: Guide | None = None
        self._heat = 1.0
        self.best = np.zeros(services, np.int64)
        self.best_cost = self._cycle_cost = problem.ceiling + 1
        self._fewest = services
        self._walk = Walk(
            host=np.zeros(services, np.int64),
            load=np.zeros(len(arrays.capacity), np.int64),
            row_weight=np.full(len(arrays.capacity), T("W0", 30.0) * self._grain),
            slope=T("SLOPE", 8.0) / problem.typical_demand,
            relation_weight=np.full(len(arrays.source), 100 * self._grain),
            relief=np.zeros(services),
            guests=np.zeros((nodes, services), np.int32),
            guest_count=np.zeros(nodes, np.int64),
            seat=np.zeros(services, np.int64),
            mover=np.zeros(services + 4, np.int64),
            destination=np.zeros(services + 4, np.int64),
            next_host=np.zeros(services, np.int64),
        )
        may_reject = domain[arrays.service_start[:-1], -1] & (problem.nowhere is not None)
        self._choices = Choices(
            domain=domain,
            menu=np.zeros((services, MENU), np.uint32),
            noise=-np.log((np.arange(NOISE) + 0.5) / NOISE),
            troubled=np.zeros(services + 1, np.int64),
            rejectable=np.flatnonzero(may_reject),
            random=self._random.integers(2**63, size=1, dtype=np.uint64),
        )
        self._write_menu(None)
        current = problem.current()
        stays = (current >= 0) & domain[np.arange(services), current]
        self._go_to(np.where(stays, current, self._choices.menu[:, 0]))

    @property
    def position(self) -> np.ndarray:
        """Where the walk is now. It need not be feasible."""
        return self._walk.host.copy()

    def step(self, guide: Guide | None) -> int:
        """Walk for a moment, offer what that finds, and return the work done."""
        if self._sweep >= self._length:
            self._begin_cycle()
        self._write_menu(guide)
        sweeps = max(1, min(self._length - self._sweep, _SLICE // self._moves))
        cooling = (_COLD / _HOT) ** (1 / self._length)
        temperature = self._heat * _HOT * self._grain * cooling**self._sweep
        climate = Climate(
            sweeps,
            self._moves,
            temperature,
            cooling,
            T("UP", 1.03),
            T("DOWN", 0.9999),
            T("DF", 0.99),
            T("WMIN", 8.0) * self._grain,
            T("FOCUS", 64),
        )
        found = np.zeros_like(self.best)
        cost, fewest = anneal(
            self._run.problem.arrays, self._walk, self._choices, climate, self._cycle_cost, found, self._run.halt
        )
        self._sweep += sweeps
        self._fewest = min(fewest, self._fewest)
        if cost < self._cycle_cost:
            self._cycle_cost = cost
            if cost < self.best_cost:
                self.best, self.best_cost = found, cost
            self._run.offer(found)
        return sweeps * self._moves * _MOVE_WORK

    def _begin_cycle(self) -> None:
        if V > 1:
            print(
                "cycle",
                self._length,
                self._cycle_cost,
                self._fewest,
                round(self._run.seconds, 2),
                self._typical_weight() / self._grain,
                self._walk.row_weight.max(),
                flush=True,
            )
        self._length = min(_FIRST_CYCLE * 2**self._cycle, _LONGEST_CYCLE)
        self._heat = float(np.clip(self._typical_weight() / (T("HW", 40.0) * self._grain), 1, T("HM", 4.0)))
        self._cycle, self._sweep = self._cycle + 1, 0
        self._cycle_cost, self._fewest = self._run.problem.ceiling + 1, len(self.best)

    def _typical_weight(self) -> float:
        """Return the mean weight of the rows in use. On tight instances it is high, and the walk needs more heat."""
        used = self._walk.row_weight[self._walk.load > 0]
        return float(used.mean()) if len(used) else 0.0

    def _write_menu(self, guide: Guide | None) -> None:
        """Sample each service's menu: partly at random, partly by low price, partly by the fractional solution."""
        if self._cycle and guide is self._guide:
            return
        self._guide, problem, domain = guide, self._run.problem, self._domain.copy()
        if problem.nowhere is not None:
            domain[:, -1] &= domain.sum(axis=1) == 1  # only whole applications are rejected, by a move of their own
        chance = domain / domain.sum(axis=1, keepdims=True)
        if guide is not None:
            price = np.where(domain, guide.price, np.inf)
            liked = np.exp((price.min(axis=1, keepdims=True) - price) / (T("MT", 10.0) * self._grain))
            chance = (
                chance + T("ML", 4.0) * liked / liked.sum(axis=1, keepdims=True) + T("MS", 1.0) * guide.share * domain
            )
        edges = chance.cumsum(axis=1)
        for menu, edge, offset in zip(
            self._choices.menu, edges, self._random.uniform(0.01, 0.99, len(edges)), strict=True
        ):
            menu[:] = self._random.permutation(np.searchsorted(edge, (np.arange(MENU) + offset) / MENU * edge[-1]))

    def _go_to(self, assignment: np.ndarray) -> None:
        walk = self._walk
        walk.host[:] = walk.next_host[:] = assignment
        walk.load[:] = self._run.problem.load(walk.host)
        walk.guest_count[:] = 0
        for service, node in enumerate(walk.host.tolist()):
            walk.seat[service] = walk.guest_count[node]
            walk.guests[node, walk.seat[service]] = service
            walk.guest_count[node] += 1
