"""From a set of open nodes to an assignment that meets every rule, with as few moves as can be found."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from bnp.solver.bounds.counts.model import Proposal
from bnp.solver.bounds.counts.node_groups import equal_columns
from bnp.solver.forms.equality.service_types import Kinds
from bnp.solver.forms.scaling import LARGEST_TOTAL
from bnp.solver.runtime.run import Run
from bnp.solver.search.annealing.penalised import CHANGES, TRIES, Move, Penalised
from bnp.solver.search.node_lists import guests_of
from bnp.solver.search.packing.exchanges import GUILTY_MOVER_TICKETS, RECORD, Pressure, Settling, insert, settle
from bnp.solver.search.table import Table

_TRIAL_WORK, _CHANGE_WORK, _SERVICE_WORK, _PLACE_WORK, _SETUP_WORK = 90, 6, 15, 8, 500_000
_SLICE = 20_000_000


@dataclass(frozen=True)
class RepackingSettings:
    """Costs are in *steps*: what a move typically costs."""

    temperature: float = 0.06
    least_weight: float = 2.0
    """What an overload by one typical service costs at first."""
    jump: float = 0.01
    """The part of its weight that any overload costs."""
    rise: float = 20.0
    """The logarithm of the factor by which the weight of a constraint grows, if it is violated throughout."""
    most_growth: float = 1.3
    floor: float = 0.4
    """How fast the least weight rises meanwhile, against that growth."""
    decay: float = 0.02
    """How fast the weights of other constraints fall, against the growth."""
    feasible_decay: float = 0.5
    """The same while none is violated."""


class Repacker:
    def __init__(self, run: Run, kinds: Kinds, settings: RepackingSettings) -> None:
        problem, domain = run.problem, kinds.whole_domain
        self._run, self._problem, self._kinds, self._settings = run, problem, kinds, settings
        self._random = np.random.default_rng([run.options.seed, 20])
        self._movable = np.setdiff1d(np.arange(problem.service_count), problem.switch)
        self._table = _table(kinds)
        arc_cost = problem.arrays.arc_cost
        self._arrays = problem.arrays._replace(arc_cost=arc_cost if problem.has_arc_costs else arc_cost[:0])
        self._home = np.append(kinds.home, np.full(len(problem.auxiliaries), -1))
        is_alone = np.diff(problem.arrays.service_start)[problem.application_of] == 1
        self._may_vanish = domain[:, -1] & is_alone
        self.step = _typical_step(kinds)
        self._bonus = np.zeros(problem.service_count)
        tie = 1.0 if self.step is None else 0.25
        self._bonus[: len(kinds.home)] = np.where(kinds.discount > 0, kinds.discount, tie * (kinds.home >= 0))
        self._slope = 1 / problem.typical_weight

    def repack(self, proposal: Proposal, start: np.ndarray, effort: float) -> Generator[int, None, float]:
        """Search for about so much work, yield it in slices, offer the best assignment, and return its cost.

        `start` is int64 [service], for the instance's services. Those on -1 or on a closed node are placed anew.
        """
        problem, settings, step = self._problem, self._settings, self.step or 1.0
        host, work = self._greedy(proposal, start)
        yield work
        if host is None:
            return math.inf
        settling, services = self._settling(proposal, host), len(self._movable)
        trials = max(100, services // 2)
        per_sweep = trials * (_TRIAL_WORK + 10 * _CHANGE_WORK) + services * _SERVICE_WORK
        growth = min(settings.most_growth, math.exp(min(1.0, settings.rise * per_sweep / effort)))
        pressure = Pressure(
            sweeps=int(max(1, min(_SLICE, effort / 4) // per_sweep)),
            trials=trials,
            temperature=settings.temperature * step,
            enough=self._least_energy(proposal),
            least_weight=settings.least_weight * step,
            growth=growth,
            floor_growth=growth**settings.floor,
            decay=growth**-settings.decay,
            feasible_decay=growth**-settings.feasible_decay,
        )
        tally, offered, cost = settling.state.tally, math.inf, math.inf
        while effort > 0 and offered > pressure.enough:
            tally[TRIES:] = 0
            settle(settling, pressure)
            work = 1 + int(
                tally[TRIES] * (_TRIAL_WORK + _SERVICE_WORK * services / trials) + tally[CHANGES] * _CHANGE_WORK
            )
            effort -= work
            if settling.levels[RECORD] < offered:
                offered, best = settling.levels[RECORD], problem.tidied(settling.best)
                cost, work = min(cost, problem.cost_of(best)), work + 1000 * services
                self._run.bounds.offer(best)
            yield work
        return cost

    def _greedy(self, proposal: Proposal, start: np.ndarray) -> tuple[np.ndarray | None, int]:
        """Return an assignment on the open nodes that may break rules, with its switches nowhere, and the work."""
        problem, nodes = self._problem, np.flatnonzero(proposal.is_open)
        host, count = np.full(problem.service_count, -1), problem.first_auxiliary
        kept = np.append(proposal.is_open, False)[start] & self._kinds.whole_domain[np.arange(count), start]
        host[:count] = np.where(kept, start, -1)
        for application in proposal.rejected:
            host[problem.services(application)] = problem.nowhere
        new = np.flatnonzero(host[:count] < 0)
        new = new[np.argsort(-problem.sizes[new], kind="stable")]
        work = _SETUP_WORK + 1000 * count + 10 * len(self._slope) + _PLACE_WORK * len(new) * len(nodes)
        if not len(nodes) or not insert(
            self._arrays, self._table, host, problem.load(host), new, nodes, self.step or 1.0
        ):
            return None, work
        host = problem.tidied(host[:count])
        host[problem.switch[problem.switch >= 0]] = problem.nowhere
        if not self._kinds.whole_domain[self._movable, host[self._movable]].all():
            return None, work
        return host, work

    def _least_energy(self, proposal: Proposal) -> float:
        """Return what the instance's services pay at least on these nodes, less their bonuses."""
        table, home, is_open = self._table, self._kinds.home, np.append(proposal.is_open, False)
        row = table.row[: len(home)]
        least = table.cost.min(axis=1, where=table.domain & is_open, initial=LARGEST_TOTAL)[row]
        least = np.where(is_open[home], np.minimum(least, table.cost[row, home] - self._bonus[: len(home)]), least)
        for services in map(self._problem.services, proposal.rejected):
            least[services] = table.cost[row[services], -1]
        return float(least.sum())

    def _settling(self, proposal: Proposal, host: np.ndarray) -> Settling:
        problem, arrays, movable, services = self._problem, self._arrays, self._movable, len(host)
        guests, load = guests_of(movable, host[movable], problem.domain.shape), problem.load(host)
        pairs = host[arrays.source] * problem.node_count + host[arrays.target]
        violations = (load > arrays.capacity).sum() + (arrays.measure[pairs] > arrays.limit).any(axis=1).sum()
        cost = self._table.cost[self._table.row[movable], host[movable]].sum()
        cost += problem.cost_of(host) - problem.arrays.cost[np.arange(services), host].sum()  # that of the routes
        weight = self._settings.least_weight * (self.step or 1.0)
        state = Penalised(
            host=host,
            load=load,
            guests=guests,
            table=self._table,
            tally=np.array([cost, violations, 0, 0, 0, 0], np.int64),
            row_weight=np.full(len(load), weight),
            jump=self._settings.jump,
            slope=self._slope,
            relation_weight=np.full(len(arrays.source), weight),
            relief=np.where(np.diff(arrays.incident_start) > 0, np.inf, 0.0),
            opening_cost=problem.opening_cost[:0],
            occupancy=guests.size.copy(),
        )
        on_nodes = arrays.term_start[services]
        most_changes = 2 * (on_nodes + (len(arrays.term) - on_nodes) * int(problem.hops.max(initial=0)))
        movers, nodes, left = np.zeros((3, 5), np.int64)
        return Settling(
            arrays=arrays,
            state=state,
            move=Move(movers, nodes, host.copy(), left, np.empty((most_changes, 2), np.int64)),
            movable=movable,
            home=self._home,
            bonus=self._bonus,
            open_nodes=np.flatnonzero(proposal.is_open),
            is_open=np.append(proposal.is_open, True),
            may_vanish=self._may_vanish,
            guilty=np.zeros(GUILTY_MOVER_TICKETS * services, np.int64),
            movers=np.zeros(services + 1, np.int64),
            weighed=np.zeros(len(load), np.int64),
            counts=np.zeros(3, np.int64),
            levels=np.array([self._bonus[host == self._home].sum(), np.inf, weight]),
            best=host.copy(),
            random=self._random.integers(2**63, size=1, dtype=np.uint64),
        )


def _typical_step(kinds: Kinds) -> float | None:
    """Return the typical discount, or else a small difference in prices. None: nothing but open nodes costs."""
    if kinds.discount.any():
        return float(np.median(kinds.discount[kinds.discount > 0]))
    problem = kinds.problem
    spread = (kinds.cost.max(axis=1, where=kinds.domain, initial=0) - kinds.least_cost)[kinds.kind] / 10
    others = problem.arrays.cost[kinds.auxiliaries]
    prices = np.concatenate([spread, others.max(axis=1, initial=0), problem.arrays.arc_cost.max(axis=1, initial=0)])
    return max(1.0, float(np.median(prices[prices > 0]))) if prices.any() else None


def _table(kinds: Kinds) -> Table:
    """Return the costs without discounts. Few rows differ, so they stay in the processor's cache."""
    cost, domain, count = kinds.problem.arrays.cost, kinds.whole_domain, len(kinds.home)
    keys = np.vstack([equal_columns(kinds.cost.T)[kinds.kind], np.where(domain[:count, -1], cost[:count, -1], -1)])
    row = np.zeros(len(cost), np.uint32)
    row[:count] = equal_columns(keys)
    first = np.concatenate([np.unique(row[:count], return_index=True)[1], kinds.auxiliaries])
    row[kinds.auxiliaries] = row.max() + 1 + np.arange(len(kinds.auxiliaries))
    table, own = Table(row, cost[first], domain[first]), first < count
    table.cost[own, :-1] = (kinds.cost * kinds.domain)[kinds.kind[first[own]]]
    return table
