"""The problem in integer counts: which nodes are open, and how many services of each kind each pool of nodes holds.

With all nodes in one pool it is a knapsack: close the nodes that save most, as far as the others have room for
everything and the moves allow. With a pool for each node, and without relations, it is the problem itself.

Every feasible assignment gives a solution that costs no more, for any pools. That rests on four facts of the general
form, and on no rule:

- No cost or weight is negative. So relations, switches' weights and terms that differ within a pool may be left out.
- A node that hosts any of the instance's services pays its opening cost. It is *open*.
- All services of an application are nowhere, or none.
- Other auxiliary services keep their own variables, costs and weights.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from bnp.solver.bounds.counts.node_groups import equal_columns
from bnp.solver.bounds.counts.sums import ONE, Sum, SumProgram, add, value_of
from bnp.solver.compact.linear import IntegerProgram
from bnp.solver.forms.equality.service_types import Kind, Kinds
from bnp.solver.forms.scaling import LARGEST_TOTAL
from bnp.solver.forms.variables import items_of

_FEW_HOSTS = 8
"""A kind with at most so many hosts in a pool gets a row that keeps it off those that are closed."""
_SPARE_MOVES = 0.1
"""The part of the limit on moves that a margin of 1 keeps for making room."""


class Dimension(NamedTuple):
    """On each node, the services' amounts add up to at most its room."""

    amounts: dict[int, int]
    """By kind."""
    room: np.ndarray  # int64 [node]


class Proposal(NamedTuple):
    """What a solution decides."""

    is_open: np.ndarray  # bool [node], without nowhere
    rejected: list[int]
    """Applications."""


class CountsModel:
    def __init__(
        self,
        kinds: Kinds,
        pool: np.ndarray,
        program: IntegerProgram,
        *,
        implied: Sequence[Dimension] = (),
        margin: float = 0.0,
    ) -> None:
        """Write the model into an empty `program`. `pool` numbers the pools from 0, and is int64 [node].

        `implied` are further dimensions that every assignment respects. A `margin` keeps room for that many services
        of the mean size free on each node of a larger pool, and some moves. The model is then no relaxation, but its
        solutions are easier to realise.
        """
        self._kinds, self._problem, self.sums = kinds, kinds.problem, SumProgram()
        self._pool, self._pools = pool, [np.flatnonzero(pool == each) for each in range(pool.max() + 1)]
        self._loads: defaultdict[int, Sum] = defaultdict(dict)
        """By row of the problem, a sum that is at most its load."""
        self._uniform: dict[tuple[int, int], tuple[int, int]] = {}
        self.open = [self._open(cost) for cost in kinds.opening_cost.tolist()]
        """By node."""
        self._rejected = {application: self._reject(application) for application in kinds.rejectable}
        self.tallies: list[int] = []
        """The columns that count the open ones among equal nodes. They are the first to branch on."""
        order = np.argsort(pool, kind="stable")
        prices = np.minimum.reduceat(
            kinds.cost[:, order], np.searchsorted(pool[order], range(len(self._pools))), axis=1
        )
        self._placed: list[dict[int, Sum]] = []
        """By kind and pool."""
        for number, kind in enumerate(kinds.all):
            program.poll()
            self._add_kind(number, kind, prices[number])
        self._add_auxiliaries()
        self._add_dimensions([*map(Dimension, kinds.users, kinds.room), *implied], margin)
        limits_on_moves = {row for kind in kinds.all for row, _ in kind.moving}
        for row, load in self._loads.items():
            capacity = int(self._problem.arrays.capacity[row])
            spare = int(margin * _SPARE_MOVES * capacity) if row in limits_on_moves else 0
            self.sums.at_most_zero.append(add(load, {ONE: spare - capacity}))
        self._costs = self.sums.write(program)

    def extra_costs(self) -> tuple[np.ndarray, int]:
        """Return each variable's cost, none negative, and a constant."""
        return self._costs

    def hosting_columns(self) -> np.ndarray:
        """Return the variables of which it pays to count how many have each price: those that open nodes."""
        return np.array([column for each in self.open for column in each if column != ONE], np.int64)

    def proposal(self, written: Sequence[float]) -> Proposal:
        values = self.sums.values(written)
        rejected = [application for application, each in self._rejected.items() if value_of(each, values)]
        return Proposal(np.array([value_of(each, values) > 0 for each in self.open]), rejected)

    def assignment(self, written: Sequence[float]) -> np.ndarray | None:
        """Deal each kind's services out, first to their homes. Counts for pools of several nodes are no assignment."""
        problem, kinds = self._problem, self._kinds
        if len(self._pools) < problem.nowhere:
            return None
        values, hosts = self.sums.values(written), np.full(problem.first_auxiliary, -1)
        for application in self.proposal(written).rejected:
            hosts[problem.services(application)] = problem.nowhere
        for kind, placed in zip(kinds.all, self._placed, strict=True):
            left = Counter({int(self._pools[pool][0]): value_of(count, values) for pool, count in placed.items()})
            for service in kind.members:
                if hosts[service] < 0 and left[home := int(kinds.home[service])] > 0:
                    hosts[service], left[home] = home, left[home] - 1
            others = [service for service in kind.members if hosts[service] < 0]
            if len(others) != left.total():
                return None
            hosts[others] = list(left.elements())
        return problem.tidied(hosts)

    def _open(self, cost: int) -> Sum:
        is_open = self.sums.variable(1) if cost else {ONE: 1}
        add(self.sums.cost, is_open, cost)
        return is_open

    def _reject(self, application: int) -> Sum:
        rejected = self.sums.variable(1)
        add(self.sums.cost, rejected, sum(self._problem.arrays.cost[self._problem.services(application), -1].tolist()))
        return rejected

    def _add_kind(self, number: int, kind: Kind, prices: np.ndarray) -> None:
        """A service pays the least price in its pool, less the discount if it stays at home."""
        sums, present = self.sums, {ONE: len(kind.members)}
        for application, members in kind.optional.items():
            add(present, self._rejected[application], -members)
        placed = self._place(number, present, np.flatnonzero(prices < LARGEST_TOTAL).tolist())
        self._placed.append(placed)
        least = int(self._kinds.least_cost[number])
        add(sums.cost, present, least)
        for pool, count in placed.items():
            add(sums.cost, count, int(prices[pool]) - least)
            for first_row, amount, pattern in kind.shared:
                offset, factor = self._common_item(pattern, pool)
                add(self._loads[first_row + offset], count, amount * factor)
        if kind.discount or kind.moving:
            staying = self._staying(number, kind, placed)
            add(sums.cost, staying, -kind.discount)
            for row, weight in kind.moving:
                add(add(self._loads[row], present, weight), staying, -weight)
        for row, weight, node in kind.elsewhere:
            add(add(self._loads[row], present, weight), self._at_most_on(number, node), -weight)

    def _place(self, number: int, present: Sum, pools: list[int]) -> dict[int, Sum]:
        """Return the count in each pool. They add up to the services that are not rejected."""
        kinds, sums, placed, rest = self._kinds, self.sums, {}, dict(present)
        all_hosts = np.flatnonzero(kinds.domain[number])
        most_per_node = kinds.most_per_node(number, all_hosts)
        for pool in pools:
            hosts, most = (each[self._pool[all_hosts] == pool] for each in (all_hosts, most_per_node))
            placed[pool] = present if len(pools) == 1 else sums.variable(int(min(kinds.counts[number], most.sum())))
            add(rest, placed[pool], -1)
            if len(hosts) <= _FEW_HOSTS:
                excess = dict(placed[pool])
                for node, count in zip(hosts.tolist(), most.tolist(), strict=True):
                    add(excess, self.open[node], -count)
                sums.at_most_zero.append(excess)
        if len(pools) != 1:
            sums.equal_zero.append(rest)
        return placed

    def _staying(self, number: int, kind: Kind, placed: dict[int, Sum]) -> Sum:
        """Return a sum that can be the number of services at home, or more: all those whose home is open.

        A variable also holds it to the pool's count, where a service could have a reason to leave an open node's pool.
        """
        at_open_homes: defaultdict[int, Sum] = defaultdict(dict)
        for node, count in kind.homes.items():
            add(at_open_homes[int(self._pool[node])], self.open[node], count)
        total: Sum = {}
        for pool, most in at_open_homes.items():
            is_single = len(self._pools[pool]) == 1
            if kind.optional or (len(placed) > 1 and (is_single or not self._kinds.has_one_price[number])):
                staying = self.sums.variable(sum(most.values()))
                self.sums.at_most_zero += [add(dict(staying), limit, -1) for limit in (most, placed[pool])]
                add(total, staying)
            else:
                add(total, most)
        return total

    def _at_most_on(self, number: int, node: int) -> Sum:
        """Return a sum that is at least the count of a kind on a node."""
        pool = int(self._pool[node])
        if len(self._pools[pool]) == 1:
            return self._placed[number].get(pool, {})
        return add({}, self.open[node], int(self._kinds.most_per_node(number, np.array([node]))[0]))

    def _common_item(self, pattern: int, pool: int) -> tuple[int, int]:
        """Return an offset, and a factor that the pattern has there at least on every node of a pool."""
        if (pattern, pool) not in self._uniform:
            offset, factor = self._problem.arrays.pattern[pattern + self._pools[pool]].T
            self._uniform[pattern, pool] = int(offset[0]), int(factor.min() * (np.ptp(offset) == 0))
        return self._uniform[pattern, pool]

    def _add_auxiliaries(self) -> None:
        """Count the equal ones on each node. They are never pooled, and may be on closed nodes."""
        problem, domain, sums = self._problem, self._kinds.whole_domain, self.sums
        arrays, groups = problem.arrays, defaultdict[Hashable, list[int]](list)
        for service in self._kinds.auxiliaries.tolist():
            terms = arrays.term[slice(*arrays.term_start[service : service + 2])]
            groups[terms.tobytes(), domain[service].tobytes(), arrays.cost[service].tobytes()].append(service)
        for members in groups.values():
            nodes = np.flatnonzero(domain[members[0]])
            index, rows, weights = items_of(arrays, members[0] * problem.node_count + nodes)
            most = np.full(len(nodes), len(members))
            np.minimum.at(most, index, arrays.capacity[rows] // weights)
            counts, rest = [sums.variable(each) for each in most.tolist()], {ONE: len(members)}
            for count, cost in zip(counts, arrays.cost[members[0], nodes].tolist(), strict=True):
                add(sums.cost, count, cost)
                add(rest, count, -1)
            sums.equal_zero.append(rest)
            for at, row, weight in zip(index.tolist(), rows.tolist(), weights.tolist(), strict=True):
                add(self._loads[row], counts[at], weight)

    def _add_dimensions(self, dimensions: list[Dimension], margin: float) -> None:
        """Hold the amounts in each pool to the room of its open nodes."""
        kinds, rooms = self._kinds, [each.room for each in dimensions]
        size = equal_columns(np.vstack([self._pool, kinds.opening_cost, *rooms]))
        sizes: list[list[tuple[int, Sum]]] = [[] for _ in self._pools]
        for nodes in (np.flatnonzero(size == each).tolist() for each in range(size.max() + 1)):
            sizes[self._pool[nodes[0]]].append((nodes[0], self._tally([self.open[node] for node in nodes])))
        totals = [self._tally([count for _, count in each]) for each in sizes]
        for amounts, room in dimensions:
            counts = kinds.counts[list(amounts)]
            kept_free = int(margin * (counts @ np.array(list(amounts.values()), float)) / max(1, counts.sum()))
            excesses: defaultdict[int, Sum] = defaultdict(dict)
            for kind, amount in amounts.items():
                for pool, count in self._placed[kind].items():
                    add(excesses[pool], count, amount)
            for pool, excess in excesses.items():
                members = self._pools[pool]
                for node, count in sizes[pool] if np.ptp(room[members]) else [(members[0], totals[pool])]:
                    free = min(kept_free, int(room[node]) // 4) if len(members) > 1 else 0
                    add(excess, count, free - int(room[node]))
                self.sums.at_most_zero.append(excess)

    def _tally(self, counts: list[Sum]) -> Sum:
        """Return their total, as a variable of its own if it has several."""
        total: Sum = {}
        for count in counts:
            add(total, count)
        if len(total.keys() - {ONE}) <= 1:
            return total
        tally = self.sums.variable(value_of(total, [*self.sums.upper, 1]))
        self.sums.equal_zero.append(add(total, tally, -1))
        self.tallies += tally
        return tally
