"""The problem in integer counts: which nodes are open, and how many services of each type each group of nodes holds.

With all nodes in one group it is a knapsack: close the nodes that save most, as far as the others have room for
everything and the moves allow. With a group for each node, and without relations, it is the problem itself.

Every feasible assignment gives a solution that costs no more, for any groups. That rests on four facts of the general
form, and on no rule:

- No cost or weight is negative. So relations, switches' weights and terms that differ within a group may be left out.
- A node that hosts any of the instance's services pays its opening cost. It is *open*.
- All services of an application are nowhere, or none.
- Other auxiliary services keep their own variables, costs and weights.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from bnp.solver.bounds.counts.patterns import maximal_patterns, size_pairs
from bnp.solver.bounds.counts.sums import ONE, Sum, SumProgram, add, value_of
from bnp.solver.compact.linear import IntegerProgram
from bnp.solver.forms.equality import equal_columns
from bnp.solver.forms.equality.service_types import ServiceType, ServiceTypes
from bnp.solver.forms.scaling import LARGEST_TOTAL
from bnp.solver.forms.variables import items_of

_MOST_PATTERNS = 2000
"""Maximal ones, of all groups together. With more, SCIP takes seconds at the root."""
_MOST_SIZES, _MOST_LISTED = 40, 20_000
"""Of one group: the services' sizes, and the patterns that are listed in search of the maximal ones."""


class Dimension(NamedTuple):
    """On each node, the services' amounts add up to at most its room."""

    amounts: dict[int, int]
    """By service_type."""
    room: np.ndarray  # int64 [node]


class Proposal(NamedTuple):
    """What a solution decides."""

    is_open: np.ndarray  # bool [node], without nowhere
    rejected: list[int]
    """Applications."""


class Caution(NamedTuple):
    """What a solution must reject, after proposals that could not be realised."""

    tried: Sequence[Proposal]
    """It rejects some application that each of these admits."""
    sizes: np.ndarray  # int64 [application]
    least_size: int
    """Of all that it rejects."""


class CountsModel:
    def __init__(
        self,
        types: ServiceTypes,
        group: np.ndarray,
        program: IntegerProgram,
        *,
        implied: Sequence[Dimension] = (),
        margin: float = 0.0,
        patterns: bool = False,
        caution: Caution | None = None,
    ) -> None:
        """Write the model into an empty `program`. `group` numbers the groups from 0, and is int64 [node].

        `implied` are further dimensions that every assignment respects. A `margin` keeps room for that many services
        of the mean size free on each node of a larger group, and some moves. The model is then no relaxation, but its
        solutions are easier to realise. Nor is it one with `caution`. With `patterns`, equal nodes are filled by
        pattern if there are few of those.
        """
        self._types, self._problem, self.sums = types, types.problem, SumProgram()
        self._group, self._groups = group, [np.flatnonzero(group == each) for each in range(group.max() + 1)]
        self._loads: defaultdict[int, Sum] = defaultdict(dict)
        """By row of the problem, a sum that is at most its load."""
        self._uniform: dict[tuple[int, int], tuple[int, int]] = {}
        self.open = [self._open(cost) for cost in types.opening_cost.tolist()]
        """By node."""
        self._present: list[Sum] = [{ONE: count} for count in types.counts.tolist()]
        """By type, the services that are not rejected."""
        self._rejected = [(applications, self._reject(applications)) for applications in self._equal_applications()]
        self.rejection_counts = [column for _, count in self._rejected for column in count]
        """The columns that count the rejected ones among equal applications."""
        self.open_counts: list[int] = []
        """The columns that count the open ones among equal nodes. They are the first to branch on."""
        order = np.argsort(group, kind="stable")
        prices = np.minimum.reduceat(
            types.cost[:, order], np.searchsorted(group[order], range(len(self._groups))), axis=1
        )
        self._placed: list[dict[int, Sum]] = []
        """By type and group."""
        for number, service_type in enumerate(types.all):
            program.poll()
            self._add_type(number, service_type, prices[number])
        self._add_auxiliaries()
        self._add_mixed_rows()
        self._add_dimensions([*map(Dimension, types.amounts, types.room), *implied], margin)
        if patterns:
            self._add_patterns()
        if caution is not None:
            self._add_caution(caution)
        limits_on_moves = {row for service_type in types.all for row, _ in service_type.moving}
        for row, load in self._loads.items():
            capacity = int(self._problem.arrays.capacity[row])
            spare = int(margin * 0.1 * capacity) if row in limits_on_moves else 0  # moves for making room
            self.sums.at_most_zero.append(add(load, {ONE: spare - capacity}))
        self._costs = self.sums.write(program)

    def extra_costs(self) -> tuple[np.ndarray, int]:
        """Return each variable's cost, none negative, and a constant."""
        return self._costs

    def hosting_columns(self) -> np.ndarray:
        """Return the variables of which it pays to count how many have each price: those that open or use nodes."""
        sums = [*self.open, *(count for placed in self._placed if len(placed) > 1 for count in placed.values())]
        return np.array([column for each in sums for column in each if column != ONE], np.int64)

    def rejecting_columns(self) -> np.ndarray:
        """Return the variables that count the rejected ones among equal applications."""
        return np.array([column for _, count in self._rejected for column in count], np.int64)

    def proposal(self, written: Sequence[float]) -> Proposal:
        values = self.sums.values(written)
        rejected = [each for equal, count in self._rejected for each in equal[: value_of(count, values)]]
        return Proposal(np.array([value_of(each, values) > 0 for each in self.open]), rejected)

    def assignment(self, written: Sequence[float]) -> np.ndarray | None:
        """Hand each type's services out, first to their current nodes. Larger groups give no assignment."""
        problem, types = self._problem, self._types
        if len(self._groups) < problem.nowhere:
            return None
        values, hosts = self.sums.values(written), np.full(problem.first_auxiliary, -1)
        for application in self.proposal(written).rejected:
            hosts[problem.services(application)] = problem.nowhere
        for service_type, placed in zip(types.all, self._placed, strict=True):
            left = Counter({int(self._groups[group][0]): value_of(count, values) for group, count in placed.items()})
            for service in service_type.members:
                if hosts[service] < 0 and left[node := int(types.current[service])] > 0:
                    hosts[service], left[node] = node, left[node] - 1
            others = [service for service in service_type.members if hosts[service] < 0]
            if len(others) != left.total():
                return None
            hosts[others] = list(left.elements())
        return problem.tidied(hosts)

    def _open(self, cost: int) -> Sum:
        is_open = self.sums.variable(1) if cost else {ONE: 1}
        add(self.sums.cost, is_open, cost)
        return is_open

    def _equal_applications(self) -> list[list[int]]:
        """Group those that may be rejected, by the types, current nodes and rejection costs of their services."""
        types, equal = self._types, defaultdict[bytes, list[int]](list)
        facts = np.column_stack([types.type_of, types.current, self._problem.arrays.cost[: len(types.current), -1]])
        for application in types.rejectable:
            equal[facts[self._problem.services(application)].tobytes()].append(application)
        return list(equal.values())

    def _reject(self, applications: list[int]) -> Sum:
        """Return how many of some equal applications are rejected."""
        rejected, services = self.sums.variable(len(applications)), self._problem.services(applications[0])
        add(self.sums.cost, rejected, sum(self._problem.arrays.cost[services, -1].tolist()))
        for number in self._types.type_of[services].tolist():
            add(self._present[number], rejected, -1)
        return rejected

    def _add_caution(self, caution: Caution) -> None:
        missing: Sum = {ONE: caution.least_size}
        for equal, count in self._rejected:
            add(missing, count, -int(caution.sizes[equal[0]]))
        self.sums.at_most_zero.append(missing)
        for proposal in caution.tried:
            self._reject_another(set(proposal.rejected))

    def _reject_another(self, rejected: set[int]) -> None:
        """Of some equal applications, more must be rejected than are among these."""
        missing: Sum = {ONE: 1}
        for equal, count in self._rejected:
            if (before := len(rejected.intersection(equal))) < len(equal):
                exceeds = count if not before else self.sums.variable(1)
                if before:
                    self.sums.at_most_zero.append(add(add({}, exceeds, before + 1), count, -1))
                add(missing, exceeds, -1)
        self.sums.at_most_zero.append(missing)

    def _add_type(self, number: int, service_type: ServiceType, prices: np.ndarray) -> None:
        """A service pays the least price in its group, less the discount if it stays on its current node."""
        sums, present = self.sums, self._present[number]
        placed = self._place(number, present, np.flatnonzero(prices < LARGEST_TOTAL).tolist())
        self._placed.append(placed)
        least = int(self._types.least_cost[number])
        add(sums.cost, present, least)
        for group, count in placed.items():
            add(sums.cost, count, int(prices[group]) - least)
            for first_row, amount, pattern in service_type.shared:
                offset, factor = self._common_item(pattern, group)
                add(self._loads[first_row + offset], count, amount * factor)
        if service_type.discount or service_type.moving:
            staying = self._staying(number, service_type, placed)
            add(sums.cost, staying, -service_type.discount)
            for row, weight in service_type.moving:
                add(add(self._loads[row], present, weight), staying, -weight)
        for row, weight, node in service_type.elsewhere:
            add(add(self._loads[row], present, weight), self._at_most_on(number, node), -weight)

    def _place(self, number: int, present: Sum, groups: list[int]) -> dict[int, Sum]:
        """Return the count in each group. They add up to the services that are not rejected."""
        types, sums, placed, rest = self._types, self.sums, {}, dict(present)
        all_hosts = np.flatnonzero(types.domain[number])
        most_per_node = types.most_per_node(number, all_hosts)
        for group in groups:
            hosts, most = (each[self._group[all_hosts] == group] for each in (all_hosts, most_per_node))
            placed[group] = present if len(groups) == 1 else sums.variable(int(min(types.counts[number], most.sum())))
            add(rest, placed[group], -1)
            if len(hosts) <= 8:  # with few hosts, it pays to keep the type off those that are closed
                excess = dict(placed[group])
                for node, count in zip(hosts.tolist(), most.tolist(), strict=True):
                    add(excess, self.open[node], -count)
                sums.at_most_zero.append(excess)
        if len(groups) != 1:
            sums.equal_zero.append(rest)
        return placed

    def _staying(self, number: int, service_type: ServiceType, placed: dict[int, Sum]) -> Sum:
        """Return a sum that can be the number of services that stay, or more: all those whose node is open.

        A variable also holds it to the group's count, where a service may have a reason to leave its node's group.
        """
        on_open_nodes: defaultdict[int, Sum] = defaultdict(dict)
        for node, count in service_type.current_nodes.items():
            add(on_open_nodes[int(self._group[node])], self.open[node], count)
        total: Sum = {}
        for group, most in on_open_nodes.items():
            is_single = len(self._groups[group]) == 1
            may_leave = len(placed) > 1 and (is_single or not self._types.has_one_price[number])
            if may_leave or service_type.required < len(service_type.members):
                staying = self.sums.variable(sum(most.values()))
                self.sums.at_most_zero += [add(dict(staying), limit, -1) for limit in (most, placed[group])]
                add(total, staying)
            else:
                add(total, most)
        return total

    def _at_most_on(self, number: int, node: int) -> Sum:
        """Return a sum that is at least the count of a type on a node."""
        group = int(self._group[node])
        if len(self._groups[group]) == 1:
            return self._placed[number].get(group, {})
        return add({}, self.open[node], int(self._types.most_per_node(number, np.array([node]))[0]))

    def _common_item(self, pattern: int, group: int) -> tuple[int, int]:
        """Return an offset, and a factor that the pattern has there at least on every node of a group."""
        if (pattern, group) not in self._uniform:
            offset, factor = self._problem.arrays.pattern[pattern + self._groups[group]].T
            self._uniform[pattern, group] = int(offset[0]), int(factor.min() * (np.ptp(offset) == 0))
        return self._uniform[pattern, group]

    def _add_auxiliaries(self) -> None:
        """Count the equal ones on each node. They know no groups, and may be on closed nodes."""
        problem, domain, sums = self._problem, self._types.whole_domain, self.sums
        arrays, equal = problem.arrays, defaultdict[Hashable, list[int]](list)
        for service in self._types.auxiliaries.tolist():
            terms = arrays.term[slice(*arrays.term_start[service : service + 2])]
            equal[terms.tobytes(), domain[service].tobytes(), arrays.cost[service].tobytes()].append(service)
        for members in equal.values():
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

    def _add_mixed_rows(self) -> None:
        """A dimension's room knows nothing of what else loads its rows. On a node that is a group, add all that up."""
        types, nodes = self._types, np.array([each[0] for each in self._groups if len(each) == 1], np.int64)
        sources, entries = np.zeros(len(self._problem.arrays.capacity), np.int64), []
        sources[list(self._loads)] = 1
        for first_row, pattern in types.dimensions if len(nodes) else ():
            offset, factor = self._problem.arrays.pattern[pattern + nodes].T
            entries.append(np.column_stack([first_row + offset, factor, self._group[nodes]])[factor > 0])
            sources[entries[-1][:, 0]] += 1
        for own, amounts in zip(entries, types.amounts, strict=False):
            for row, factor, group in own[sources[own[:, 0]] > 1].tolist():
                for number, amount in amounts.items():
                    add(self._loads[row], self._placed[number].get(group, {}), amount * factor)

    def _add_dimensions(self, dimensions: list[Dimension], margin: float) -> None:
        """Hold the amounts in each group to the room of its open nodes."""
        types, rooms = self._types, [each.room for each in dimensions]
        size = equal_columns(np.vstack([self._group, types.opening_cost, *rooms]))
        sizes: list[list[tuple[int, Sum]]] = [[] for _ in self._groups]
        for nodes in (np.flatnonzero(size == each).tolist() for each in range(size.max() + 1)):
            sizes[self._group[nodes[0]]].append((nodes[0], self._total([self.open[node] for node in nodes])))
        totals = [self._total([count for _, count in each]) for each in sizes]
        for amounts, room in dimensions:
            counts = types.counts[list(amounts)]
            kept_free = int(margin * (counts @ np.array(list(amounts.values()), float)) / max(1, counts.sum()))
            excesses: defaultdict[int, Sum] = defaultdict(dict)
            for number, amount in amounts.items():
                for group, count in self._placed[number].items():
                    add(excesses[group], count, amount)
            for group, excess in excesses.items():
                members = self._groups[group]
                for node, count in sizes[group] if np.ptp(room[members]) else [(members[0], totals[group])]:
                    free = min(kept_free, int(room[node]) // 4) if len(members) > 1 else 0
                    add(excess, count, free - int(room[node]))
                self.sums.at_most_zero.append(excess)
                if len(members) > 1 and not np.ptp(room[members]):
                    self._add_roundings(amounts, int(room[members[0]]), group, totals[group])

    def _add_roundings(self, amounts: dict[int, int], room: int, group: int, open_nodes: Sum) -> None:
        """Count the room of a group's equal nodes in 1 to 4 slots each.

        On a node with room C, the amounts floor(a (k + 1) / (C + 1)) add up to at most k. Rounding before adding the
        nodes up keeps what their sum forgets: three nodes take only three services that each need over half of one.
        """
        placed = [(amount, self._placed[number].get(group, {})) for number, amount in amounts.items()]
        for slots in range(1, min(5, room)):
            excess, is_stronger = add({}, open_nodes, -slots), False
            for amount, count in placed:
                if count and (rounded := min(amount * (slots + 1) // (room + 1), slots + 1)):
                    add(excess, count, rounded)
                    is_stronger |= rounded * room > amount * slots
            if is_stronger:
                self.sums.at_most_zero.append(excess)

    def _add_patterns(self) -> None:
        """Fill the groups of equal nodes by pattern, if the patterns of all such groups can be listed.

        That keeps what the sums of single dimensions forget: which sizes fit together.
        """
        types, listed = self._types, []
        sizes = np.array(
            [[each.get(number, 0) for each in types.amounts] for number in range(len(types.all))], np.int64
        )
        for group, nodes in enumerate(self._groups):
            numbers = [number for number, placed in enumerate(self._placed) if group in placed and sizes[number].any()]
            if len(nodes) > 1 and numbers and not np.ptp(types.room[:, nodes], axis=1).any():
                distinct, item = np.unique(sizes[numbers], axis=0, return_inverse=True)
                counts = np.bincount(item.ravel(), types.counts[numbers]).astype(np.int64)
                if len(distinct) > _MOST_SIZES:
                    return
                used = distinct.any(axis=0)
                patterns = maximal_patterns(distinct[:, used], counts, types.room[used, nodes[0]], _MOST_LISTED)
                if patterns is None:
                    return
                placed: list[Sum] = [{} for _ in distinct]
                for number, own in zip(numbers, item.ravel().tolist(), strict=True):
                    add(placed[own], self._placed[number][group])
                listed.append((nodes, placed, patterns, size_pairs(distinct)))
        if sum(len(patterns) for _, _, patterns, _ in listed) <= _MOST_PATTERNS:
            for each in listed:
                self._cover(*each)

    def _cover(self, nodes: np.ndarray, placed: list[Sum], patterns: np.ndarray, pairs: list[tuple[int, int]]) -> None:
        """Give each open node a pattern. Each item that is placed takes a slot in one, of its own size or a larger."""
        excess: Sum = {}
        for node in nodes.tolist():
            add(excess, self.open[node], -1)
        for pattern in patterns:
            add(excess, uses := self.sums.variable(len(nodes)))
            for item in np.flatnonzero(pattern).tolist():
                add(placed[item], uses, -int(pattern[item]))
        for small, large in pairs:
            promoted = self.sums.variable(len(nodes) * int(patterns.sum(axis=1).max()))
            add(placed[small], promoted, -1)
            add(placed[large], promoted)
        self.sums.at_most_zero += [excess, *placed]

    def _total(self, counts: list[Sum]) -> Sum:
        """Return their total, as a variable of its own if it has several."""
        total: Sum = {}
        for count in counts:
            add(total, count)
        if len(total.keys() - {ONE}) <= 1:
            return total
        variable = self.sums.variable(value_of(total, [*self.sums.upper, 1]))
        self.sums.equal_zero.append(add(total, variable, -1))
        self.open_counts += variable
        return variable
