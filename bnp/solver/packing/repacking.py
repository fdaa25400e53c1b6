"""From a set of open nodes to an assignment that meets every rule, with as few moves as can be found."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from bnp.solver.core.run import Run
from bnp.solver.local_search.annealing.penalised import CHANGES, TRIES, Move, Penalised
from bnp.solver.local_search.guests import guests_of
from bnp.solver.local_search.table import table_of
from bnp.solver.packing.counts import Proposal
from bnp.solver.packing.kinds import Kinds
from bnp.solver.packing.settling import GUILTY_MOVER_TICKETS, Pressure, Settling, insert, settle

_TRIAL_WORK, _CHANGE_WORK, _SERVICE_WORK, _PLACE_WORK, _SETUP_WORK = 60, 5, 12, 8, 500_000
_SLICE = 20_000_000


@dataclass(frozen=True)
class RepackingSettings:
    """Costs are in *steps*: what a move typically costs."""

    temperature: float = 0.12
    least_weight: float = 2.0
    """What an overload by one typical service costs at first."""
    jump: float = 0.01
    """The part of its weight that any overload costs."""
    rise: float = 20.0
    """The logarithm of the factor by which the weight of a constraint grows, if it is violated throughout."""
    most_growth: float = 1.3
    decay: float = 0.02
    """How fast the weights of other constraints fall, against the growth."""
    feasible_decay: float = 1.0
    """The same while none is violated."""


class Repacker:
    def __init__(self, run: Run, kinds: Kinds, settings: RepackingSettings) -> None:
        problem, domain = run.problem, kinds.whole_domain
        self._run, self._problem, self._kinds, self._settings = run, problem, kinds, settings
        self._random = np.random.default_rng([run.options.seed, 20])
        self._movable = np.setdiff1d(np.arange(problem.service_count), problem.switch)
        self._table = table_of(problem.arrays.cost, domain, self._movable)
        arc_cost = problem.arrays.arc_cost
        self._arrays = problem.arrays._replace(arc_cost=arc_cost if problem.has_arc_costs else arc_cost[:0])
        self._home = np.append(kinds.home, np.full(len(problem.auxiliaries), -1))
        is_alone = np.diff(problem.arrays.service_start)[problem.application_of] == 1
        self._may_vanish = domain[:, -1] & is_alone
        self.step = _typical_step(kinds)
        self._tie = 1.0 if self.step is None else 0.25 if any(k.homes and not k.discount for k in kinds.all) else 0.0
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
            tie=self._tie,
            enough=self._least_cost(proposal),
            least_weight=settings.least_weight * step,
            growth=growth,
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
            if settling.record[0] < offered:
                offered, best = settling.record[0], problem.tidied(settling.best)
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

    def _least_cost(self, proposal: Proposal) -> float:
        """Return what the services pay at least on these nodes, ties included, with the open nodes' costs and more."""
        problem, kinds, count = self._problem, self._kinds, self._problem.first_auxiliary
        least = kinds.cost.min(axis=1, where=proposal.is_open, initial=2**61)[kinds.kind] + self._tie * (
            kinds.home >= 0
        )
        at_home = np.append(proposal.is_open, False)[kinds.home]
        least = np.where(at_home, np.minimum(least, problem.arrays.cost[np.arange(count), kinds.home]), least)
        for application in proposal.rejected:
            services = problem.services(application)
            least[services] = problem.arrays.cost[services, -1] + self._tie * (kinds.home[services] >= 0)
        return float(least.sum())

    def _settling(self, proposal: Proposal, host: np.ndarray) -> Settling:
        problem, arrays, movable, services = self._problem, self._arrays, self._movable, len(host)
        guests, load = guests_of(movable, host[movable], problem.domain.shape), problem.load(host)
        pairs = host[arrays.source] * problem.node_count + host[arrays.target]
        violations = (load > arrays.capacity).sum() + (arrays.measure[pairs] > arrays.limit).any(axis=1).sum()
        weight = self._settings.least_weight * (self.step or 1.0)
        state = Penalised(
            host=host,
            load=load,
            guests=guests,
            table=self._table,
            tally=np.array([problem.cost_of(host) - problem.opening_cost.sum(), violations, 0, 0, 0, 0], np.int64),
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
            open_nodes=np.flatnonzero(proposal.is_open),
            is_open=np.append(proposal.is_open, True),
            may_vanish=self._may_vanish,
            guilty=np.zeros(GUILTY_MOVER_TICKETS * services, np.int64),
            movers=np.zeros(services + 1, np.int64),
            weighed=np.zeros(len(load), np.int64),
            counts=np.array([((self._home >= 0) & (host != self._home)).sum(), 0, 0, 0], np.int64),
            best=host.copy(),
            record=np.full(1, np.inf),
            random=self._random.integers(2**63, size=1, dtype=np.uint64),
        )


def _typical_step(kinds: Kinds) -> float | None:
    """Return the typical discount, or else a small difference in prices. None: nothing but open nodes costs."""
    discounts = np.repeat([kind.discount for kind in kinds.all], kinds.counts)
    if discounts.any():
        return float(np.median(discounts[discounts > 0]))
    problem = kinds.problem
    spread = (kinds.cost.max(axis=1, where=kinds.domain, initial=0) - kinds.least_cost)[kinds.kind] / 10
    others = problem.arrays.cost[kinds.auxiliaries]
    prices = np.concatenate([spread, others.max(axis=1, initial=0), problem.arrays.arc_cost.max(axis=1, initial=0)])
    return max(1.0, float(np.median(prices[prices > 0]))) if prices.any() else None
