"""From a set of open nodes to an assignment that meets every rule, with as few moves as can be found."""

import math
from collections.abc import Generator

import numpy as np

from bnp.solver.bounds.counts.model import Proposal
from bnp.solver.forms.arrays import Arrays, allowed, item, other_end, pair_of, service_terms
from bnp.solver.forms.equality import equal_columns
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.forms.scaling import LARGEST_TOTAL
from bnp.solver.kernels.jit import kernel
from bnp.solver.runtime.run import Run
from bnp.solver.search.annealing.penalised import BONUS, PenaltyWeights, penalised
from bnp.solver.search.annealing.sweeps import Cooling, Cycle
from bnp.solver.search.packing.exchanges import MOVED_VIOLATOR_ODDS, Exchanges, anneal_with_exchanges
from bnp.solver.search.space import search_arrays
from bnp.solver.search.table import Table, may_host, node_cost


class Repacker:
    """It inserts the services greedily, and then anneals with exchanges at one temperature."""

    def __init__(self, run: Run, types: ServiceTypes) -> None:
        problem = run.problem
        self._run, self._problem, self._types = run, problem, types
        self._random = np.random.default_rng([run.options.seed, 20])
        self._table, self._arrays = _table(types), search_arrays(problem)
        self._current = np.append(types.current, np.full(len(problem.auxiliaries), -1))
        typical = _typical_move_cost(types)
        self.move_cost = typical or 1.0
        bonus = np.where(types.discount > 0, types.discount, (0.25 if typical else 1.0) * (types.current >= 0))
        self._bonus = np.append(bonus, np.zeros(len(problem.auxiliaries)))

    def repack(self, proposal: Proposal, start: np.ndarray, effort: float) -> Generator[int, None, float]:
        """Search for about so much work, yield it in slices, offer the best assignment, and return its cost.

        `start` is int64 [service], for the instance's services. Those on -1 or on a closed node are placed anew.
        """
        run, problem = self._run, self._problem
        host, work = self._greedy(proposal, start)
        yield work
        if host is None:
            return math.inf
        cycle, cost = self._cycle(proposal, host, effort), math.inf
        while cycle.sweeps_left and not run.clock.halt[0]:
            record, work = cycle.record, cycle.advance(min(run.tuning.step, effort / 4), run.clock.halt)
            if cycle.record < record:
                best = problem.tidied(cycle.state.best)
                cost, work = min(cost, problem.cost_of(best)), work + 1000 * len(cycle.state.movable)
                run.bounds.offer(best)
            yield work
        return cost

    def _greedy(self, proposal: Proposal, start: np.ndarray) -> tuple[np.ndarray | None, int]:
        """Return an assignment on the open nodes that may break rules, and the work."""
        problem, domain, nodes = self._problem, self._types.whole_domain, np.flatnonzero(proposal.is_open)
        host, count = np.full(problem.service_count, -1), problem.first_auxiliary
        host[:count] = np.where(np.append(proposal.is_open, False)[start] & domain[np.arange(count), start], start, -1)
        for application in proposal.rejected:
            host[problem.services(application)] = problem.nowhere
        new = np.flatnonzero(host[:count] < 0)
        new, load = new[np.argsort(-problem.sizes[new], kind="stable")], problem.load(host)
        work = 500_000 + 1000 * count + 10 * len(load) + 8 * len(new) * len(nodes)
        if not len(nodes) or not _insert(self._arrays, self._table, host, load, new, nodes, self.move_cost):
            return None, work
        host, movable = problem.tidied(host[:count]), np.append(np.arange(count), self._types.auxiliaries)
        return host if domain[movable, host[movable]].all() else None, work

    def _cycle(self, proposal: Proposal, host: np.ndarray, effort: float) -> Cycle:
        """The weight of a constraint that stays violated grows by e^20 in all, so the cycle mostly ends feasible."""
        problem, arrays, services, rows = self._problem, self._arrays, len(host), len(self._arrays.capacity)
        weight, slope = 2 * self.move_cost, 1 / problem.typical_weight[:rows]
        penalties = PenaltyWeights(np.full(rows, weight), np.full(len(arrays.source), weight), 0.01, slope)
        state = penalised(problem, arrays, self._table, host, penalties, opening=False)
        state.levels[BONUS] = self._bonus[state.host == self._current].sum()
        is_alone = np.diff(arrays.service_start)[problem.application_of] == 1
        moves = Exchanges(
            current=self._current,
            bonus=self._bonus,
            open_nodes=np.flatnonzero(proposal.is_open),
            is_open=np.append(proposal.is_open, True),
            is_optional=self._types.whole_domain[:, -1] & is_alone,
            trials=max(100, services // 2, rows // 50),
            violators=np.zeros(MOVED_VIOLATOR_ODDS * services, np.int64),
            moved=np.zeros(services + 1, np.int64),
            random=self._random.integers(2**63, size=1, dtype=np.uint64),
        )
        sweeps = math.ceil(effort / (150 * moves.trials + 15 * services + rows))
        growth, temperature = min(1.3, math.exp(20 / sweeps)), 0.06 * self.move_cost
        cooling = Cooling(
            sweeps=sweeps,
            hot=temperature,
            cold=temperature,
            least_weight=weight,
            growth=growth,
            decay=growth**-0.02,
            feasible_decay=growth**-0.5,
            least_weight_growth=growth**0.4,
            enough=self._least_cost(proposal),
        )
        return Cycle(anneal_with_exchanges, state, moves, cooling)

    def _least_cost(self, proposal: Proposal) -> float:
        """Return what the instance's services pay at least on these nodes, less their bonuses."""
        table, current, is_open = self._table, self._types.current, np.append(proposal.is_open, False)
        row, bonus = table.row[: len(current)], self._bonus[: len(current)]
        least = table.cost.min(axis=1, where=table.domain & is_open, initial=LARGEST_TOTAL)[row]
        least = np.where(is_open[current], np.minimum(least, table.cost[row, current] - bonus), least)
        for services in map(self._problem.services, proposal.rejected):
            least[services] = table.cost[row[services], -1]
        return float(least.sum())


def _typical_move_cost(types: ServiceTypes) -> float | None:
    """Return the typical discount, or else a small difference in prices. None: nothing but open nodes costs."""
    if types.discount.any():
        return float(np.median(types.discount[types.discount > 0]))
    problem = types.problem
    spread = (types.cost.max(axis=1, where=types.domain, initial=0) - types.least_cost)[types.type_of] / 10
    others = problem.arrays.cost[types.auxiliaries]
    prices = np.concatenate([spread, others.max(axis=1, initial=0), problem.arrays.arc_cost.max(axis=1, initial=0)])
    return max(1.0, float(np.median(prices[prices > 0]))) if prices.any() else None


def _table(types: ServiceTypes) -> Table:
    """Return the costs without discounts. Few rows differ, so they stay in the processor's cache."""
    cost, domain, count = types.problem.arrays.cost, types.whole_domain, len(types.current)
    keys = np.vstack([equal_columns(types.cost.T)[types.type_of], np.where(domain[:count, -1], cost[:count, -1], -1)])
    row = np.zeros(len(cost), np.uint32)
    row[:count] = equal_columns(keys)
    first = np.concatenate([np.unique(row[:count], return_index=True)[1], types.auxiliaries])
    row[types.auxiliaries] = row.max() + 1 + np.arange(len(types.auxiliaries))
    table, own = Table(row, cost[first], domain[first]), first < count
    table.cost[own, :-1] = (types.cost * types.domain)[types.type_of[first[own]]]
    return table


@kernel
def _insert(
    arrays: Arrays,
    table: Table,
    host: np.ndarray,
    load: np.ndarray,
    services: np.ndarray,
    nodes: np.ndarray,
    grain: float,
) -> bool:
    """Put each service in turn where it breaks least, and takes the smallest part of the room that is left.

    That keeps the nodes level, so that the small services at the end fill the gaps. False: one has no host at all.
    """
    for service in services:
        best, least = -1, np.inf
        for node in nodes:
            if not may_host(table, service, node):
                continue
            score = node_cost(table, service, node) / grain
            for term in service_terms(arrays, service):
                row, weight = item(arrays, term, node)
                room = arrays.capacity[row] - load[row]
                if weight > 0:
                    score += weight / room if weight <= room else 1e6 * (2 - max(0, room) / weight)
            for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
                relation = arrays.incident[position]
                partner = host[other_end(arrays, relation, service)]
                if partner >= 0:
                    score += 1e6 * (not allowed(arrays, relation, pair_of(arrays, relation, service, node, partner)))
                    score += 0.5 * (partner != node)
            if score < least:
                best, least = node, score
        if best < 0:
            return False
        host[service] = best
        for term in service_terms(arrays, service):
            row, weight = item(arrays, term, best)
            load[row] += weight
    return True
