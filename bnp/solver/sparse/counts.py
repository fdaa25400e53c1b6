"""The whole problem as a small integer programme, in which equal services are counts.

A service is *loose* if nothing ties it to another, but the rows that all share. Loose services form a *class* if they
may use the same nodes, at the same costs and weights, whichever applications they belong to. Within a class, a *group*
runs on one node now, and pays the same to move or to be rejected. The variables count

- for each class and node, the services that arrive there,
- for each group, those that stay, and those that are rejected.

Every service is charged for a move beforehand, and gets that back if it stays or is rejected. So a class needs one
equation, however many nodes its services run on. Each other application chooses among its mappings in the pool.

Where all services are loose and there are no opening costs or parts, this is the problem itself, and its bound holds.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from bnp.model.routes import offsets, spans
from bnp.solver.bounds.pool.mappings import SLOTS, MappingPool
from bnp.solver.compact.linear import PLAIN_CAPACITY
from bnp.solver.forms.sparse.arrays import SPARED, TABLE, WEIGHT, first_equal
from bnp.solver.forms.sparse.problem import SparseProblem

_TOLERANCE = 1e-7
"""The share of its bound by which HiGHS may be wrong. With more units of cost than its inverse, nothing is proved."""


class CountsResult(NamedTuple):
    assignment: np.ndarray | None
    bound: float
    """It is 0 where the programme is not the problem itself."""
    work: float


class _Variables(NamedTuple):
    cost: np.ndarray
    most: np.ndarray
    equation: np.ndarray
    """The class or the application that each counts towards."""
    loads: sparse.csc_array


class ClassModel:
    def __init__(self, problem: SparseProblem) -> None:
        self._problem, world = problem, problem.arrays
        hosts, rows, sizes = world.hosts, world.rows, np.diff(world.relations.service_start)
        self._application = np.arange(len(sizes)).repeat(sizes)
        self._term_owner = np.arange(len(hosts.profile)).repeat(np.diff(rows.term_start))
        self._is_common = rows.term[:, SPARED] < 0
        is_tied = (np.diff(world.relations.incident_start) > 0) | (np.diff(rows.own_start) > 0) | hosts.is_auxiliary
        is_tied[self._term_owner[~self._is_common & (rows.term[:, SPARED] != hosts.current[self._term_owner])]] = True
        has_ties = (np.bincount(self._application, is_tied) > 0) | ((sizes > 1) & ~problem.is_required)
        self._tied, self._loose = np.flatnonzero(has_ties), np.flatnonzero(~has_ties[self._application])
        has_openings = hosts.opening_cost.any() or bool(problem.lowered.parts)
        self.is_exact = not len(self._tied) and not has_openings
        self.is_mostly_loose = 2 * len(self._loose) > len(is_tied) and not has_openings

        each = np.arange(len(is_tied) + 1)
        example = first_equal(
            self._loose,
            (each, 2 * hosts.profile + hosts.only_listed),
            (hosts.listed_start, np.column_stack([hosts.listed, hosts.listed_cost])),
            (hosts.charge_start, np.column_stack([hosts.charge_list, hosts.charge_amount])),
            (offsets(self._is_common)[rows.term_start], rows.term[self._is_common]),
        )
        self._examples, self._class, self._class_size = np.unique(example, return_inverse=True, return_counts=True)
        listed = np.diff(hosts.listed_start)[self._examples]
        self._choices = np.where(hosts.only_listed[self._examples], listed, len(hosts.by_cost))

    def size(self, pool: MappingPool) -> int:
        """Return about the number of variables."""
        return int(self._choices.sum() + pool.filled[self._tied].sum())

    def solve(self, pool: MappingPool, epsilon: float, gap: float, seconds: float, nodes: int) -> CountsResult:
        """Search until the gap, or for so many seconds or search nodes. Each service that stays earns `epsilon`."""
        world, unit = self._problem.arrays, float(self._problem.unit)
        hosts, rows = world.hosts, world.rows
        arrivals, node = self._arrivals()
        group, stays, rejections, spared = self._groups(arrivals, node, epsilon)
        mappings, columns = self._mappings(pool)
        parts = arrivals, stays, rejections, mappings
        cost, most, equation = (np.concatenate(each) for each in list(zip(*parts, strict=True))[:3])
        first = offsets(np.array([len(each.cost) for each in parts]))
        both = np.flatnonzero((stays.most > 0) & (rejections.most > 0))
        choosing = _matrix(equation, np.arange(len(cost)), 1, len(self._examples) + len(self._tied), len(cost))
        sharing = _matrix(
            np.tile(np.arange(len(both)), 2), np.r_[first[1] + both, first[2] + both], 1, len(both), len(cost)
        )
        matrix = sparse.vstack([choosing, sparse.hstack([each.loads for each in parts]), sharing], "csc")
        sizes = np.r_[self._class_size, np.ones(len(self._tied))]
        limits = np.r_[sizes, rows.safe_capacity - spared, stays.most[both]]
        floors = np.r_[sizes, np.full(len(limits) - len(sizes), -np.inf)]

        # One more variable is fixed at 1 and pays for all moves, so that the relative gap is that of the true cost.
        kept = np.flatnonzero(most > 0)
        matrix = sparse.hstack([matrix[:, kept], sparse.csc_array((len(limits), 1))], "csc")
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        scale = max(unit, _TOLERANCE * np.abs(cost[kept]).max(initial=0))
        found = milp(
            np.append(cost[kept], hosts.move_cost[self._loose].sum()) / scale,
            integrality=1,
            bounds=(np.append(np.zeros(len(kept)), 1), np.append(most[kept], 1)),
            constraints=LinearConstraint(matrix, floors, limits),
            options={"mip_rel_gap": gap, "time_limit": seconds, "node_limit": nodes},
        )
        work = 1e6 + matrix.nnz * (1e4 + 100 * (found.get("mip_node_count") or 0))
        if found.x is None:
            return CountsResult(None, 0.0, work)
        taken = np.zeros(len(cost), np.int64)
        taken[kept] = found.x[:-1].round()
        arrived, stayed, rejected, chosen = np.split(taken, first[1:-1])
        assignment = self._assignment(group, stayed, rejected, node.repeat(arrived))
        for column in columns[chosen > 0].tolist():
            services = slice(*pool.service_start[column // SLOTS : column // SLOTS + 2])
            assignment[services] = pool.host[column % SLOTS, services]
        is_plain = rows.term[:, WEIGHT].max(initial=0) <= PLAIN_CAPACITY and scale == unit
        bound = found.mip_dual_bound * scale if self.is_exact and is_plain else 0.0
        return CountsResult(assignment, bound - _TOLERANCE * (abs(bound) + unit) if math.isfinite(bound) else 0.0, work)

    def _arrivals(self) -> tuple[_Variables, np.ndarray]:
        """Return the variables of the services that arrive, ordered by class and node, and the node of each."""
        hosts, rows = self._problem.arrays.hosts, self._problem.arrays.rows
        places = len(hosts.by_cost) + 1
        owner = np.arange(len(self._examples)).repeat(self._choices)
        service, node = self._examples[owner], spans(0, self._choices)
        is_listed = hosts.only_listed[service]
        node[is_listed] = hosts.listed[(hosts.listed_start[service] + node)[is_listed]]
        is_allowed = hosts.allowed[hosts.profile[service], node]
        owner, service, node = owner[is_allowed], service[is_allowed], node[is_allowed]

        variable, at = _entries(hosts.charge_start, service)
        paid = hosts.price[hosts.charge_list[at], node[variable]] * hosts.charge_amount[at]
        cost = np.bincount(variable, paid, len(node)).astype(float)
        listing, at = _entries(hosts.listed_start, self._examples)
        variable = _found(owner * places + node, listing * places + hosts.listed[at])
        cost[variable[variable >= 0]] += hosts.listed_cost[at[variable >= 0]]

        variable, at = _entries(rows.term_start, service)
        row = np.where(self._is_common[at], rows.row_at[rows.term[at, TABLE], node[variable]], -1)
        loads = _matrix(row, variable, rows.term[at, WEIGHT], len(rows.capacity), len(node))
        return _Variables(cost, self._class_size[owner], owner, loads), node

    def _groups(
        self, arrivals: _Variables, node: np.ndarray, epsilon: float
    ) -> tuple[np.ndarray, _Variables, _Variables, np.ndarray]:
        """Return each loose service's group, the variables that stay and are rejected, and the load if all moved."""
        world, loose = self._problem.arrays, self._loose
        hosts, rows, places = world.hosts, world.rows, len(world.hosts.by_cost) + 1
        traits = np.zeros((len(hosts.profile), 4))
        traits[loose, 0] = self._class
        traits[:, 1:] = np.column_stack([hosts.current, hosts.move_cost, world.rejection_cost[self._application]])
        on_moving = offsets(~self._is_common)[rows.term_start], rows.term[~self._is_common]
        example = first_equal(loose, (np.arange(len(traits) + 1), traits), on_moving)
        service, group, size = np.unique(example, return_inverse=True, return_counts=True)
        owner, current = self._class[loose.searchsorted(service)], hosts.current[service]

        variable, at = _entries(on_moving[0], service)
        row = rows.row_at[on_moving[1][at, TABLE], current[variable]]
        spared = _matrix(row, variable, on_moving[1][at, WEIGHT], len(rows.capacity), len(service))
        same = _found(arrivals.equation * places + node, owner * places + current % places)
        loads = sparse.hstack([arrivals.loads, sparse.csc_array((len(rows.capacity), 1))], "csc")[:, same]
        refund, application = hosts.move_cost[service], self._application[service]
        stays = _Variables(
            np.append(arrivals.cost, 0)[same] - refund - epsilon, size * (same >= 0), owner, loads - spared
        )
        may_reject = ~self._problem.is_required[application]
        rejections = _Variables(world.rejection_cost[application] - refund, size * may_reject, owner, -spared)
        return group, stays, rejections, spared @ size

    def _mappings(self, pool: MappingPool) -> tuple[_Variables, np.ndarray]:
        """Return a variable for each column of the other applications, and those columns."""
        columns = spans(self._tied * SLOTS, pool.filled[self._tied])
        is_usable = pool.is_safe[columns] & ~((columns % SLOTS == 0) & self._problem.is_required[columns // SLOTS])
        counts = pool.span[columns, 3] - pool.span[columns, 2]
        variable, at = np.arange(len(columns)).repeat(counts), spans(pool.span[columns, 2], counts)
        loads = _matrix(pool.loads.row[at], variable, pool.loads.weight[at], len(pool.free), len(columns))
        equation = len(self._examples) + self._tied.searchsorted(columns // SLOTS)
        return _Variables(pool.search_cost[columns], is_usable.astype(np.int64), equation, loads), columns

    def _assignment(self, group: np.ndarray, stayed: np.ndarray, rejected: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """In each group the first services stay, and the next are rejected. The others get `nodes`, by class."""
        current = self._problem.arrays.hosts.current
        assignment, rank = np.full(len(current), -1, np.int16), np.empty(len(group), np.int64)
        rank[np.argsort(group, kind="stable")] = spans(0, np.bincount(group, minlength=len(stayed)))
        staying, arriving = self._loose[rank < stayed[group]], rank >= (stayed + rejected)[group]
        assignment[staying] = current[staying]
        assignment[self._loose[arriving][np.argsort(self._class[arriving], kind="stable")]] = nodes
        return assignment


def _entries(start: np.ndarray, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the entries of some owners: the position among `owners` of each one's, and its own position."""
    counts = start[owners + 1] - start[owners]
    return np.arange(len(owners)).repeat(counts), spans(start[owners], counts)


def _found(rising: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the position of each value, or -1."""
    at = rising.searchsorted(values)
    return np.where(np.append(rising, -1)[at] == values, at, -1)


def _matrix(row: np.ndarray, column: np.ndarray, value: np.ndarray | int, rows: int, columns: int) -> sparse.csc_array:
    """Entries whose row is -1 are left out."""
    kept = row >= 0
    values = np.broadcast_to(np.asarray(value, float), len(row))[kept]
    return sparse.csc_array((values, (row[kept], column[kept])), shape=(rows, columns))
