"""A smaller problem, in which only some services may move and all others stay where an assignment has them.

It assumes nothing of the services that stay, auxiliary ones included: their load is taken from the capacities wherever
they are, nowhere too, and their cost is a constant. Its bounds hold for that one assignment of them, so they prove
nothing about the whole problem.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.model.routes import spans
from bnp.solver.forms.forest import spanning_forest
from bnp.solver.forms.problem import Problem


class Restriction(NamedTuple):
    """The nodes, arcs and rows are those of the whole problem, and the capacities are what the other services leave.

    A relation between a free service and another one ends at an *anchor*: a copy of the other without cost or load.
    With one anchor for each such relation, none of them closes a cycle.
    """

    problem: Problem
    """It is meant for a search. It cannot tidy an assignment, and does not lead back to the user's names."""
    services: np.ndarray
    """int64 [its service]: the original, also of anchors."""
    assignment: np.ndarray
    """The whole assignment that it was cut from."""

    @property
    def start(self) -> np.ndarray:
        """That assignment's part in it."""
        return np.asarray(self.assignment[self.services])

    def extended(self, part: np.ndarray) -> np.ndarray:
        """Return the whole assignment. It is feasible if `part` is, and the two change their cost by the same."""
        whole = self.assignment.copy()
        whole[self.services] = part
        return whole


def restricted(problem: Problem, domain: np.ndarray, assignment: np.ndarray, free: np.ndarray) -> Restriction | None:
    """Cut out the services for which `free` is true. None means that the others break a rule among themselves."""
    arrays = problem.arrays
    room = arrays.capacity - problem.load(np.where(free, -1, assignment))
    touched = free[arrays.source] | free[arrays.target]
    pairs = (assignment[arrays.source] * problem.node_count + assignment[arrays.target])[~touched]
    if (room < 0).any() or (arrays.measure[pairs] > arrays.limit[~touched]).any():
        return None

    relations, movers = np.flatnonzero(touched), np.flatnonzero(free)
    ends = np.concatenate([arrays.source[relations], arrays.target[relations]])
    anchored = ~free[ends]
    services = np.concatenate([movers, ends[anchored]])
    order = np.argsort(services, kind="stable")
    ends = np.argsort(order)[np.where(anchored, len(movers) + anchored.cumsum() - 1, movers.searchsorted(ends))]
    services, source, target = services[order], ends[: len(relations)], ends[len(relations) :]
    is_free = free[services]

    consumers = np.concatenate([services, problem.service_count + relations])
    counts = arrays.term_start[consumers + 1] - arrays.term_start[consumers]
    counts[: len(services)] *= is_free
    term_start = np.concatenate([[0], counts.cumsum()])
    terms = spans(arrays.term_start[consumers], counts)
    applications = np.unique(problem.application_of[services])
    preferred = np.argsort(~arrays.in_forest[relations], kind="stable").tolist()
    forest_order, parent_relation, in_forest = spanning_forest(len(services), source, target, preferred)
    small = arrays._replace(
        cost=arrays.cost[services] * is_free[:, None],
        arc_cost=arrays.arc_cost[relations],
        capacity=room,
        term_start=term_start,
        term=arrays.term[terms],
        source=source,
        target=target,
        limit=arrays.limit[relations],
        service_start=np.append(services.searchsorted(arrays.service_start[applications]), len(services)),
        relation_start=np.append(relations.searchsorted(arrays.relation_start[applications]), len(relations)),
        incident_start=np.concatenate([[0], np.bincount(ends, minlength=len(services)).cumsum()]),
        incident=np.argsort(ends, kind="stable") % max(1, len(relations)),
        order=forest_order,
        parent_relation=parent_relation,
        in_forest=in_forest,
    )
    hosts = domain[services] & is_free[:, None]
    hosts[~is_free, assignment[services[~is_free]]] = True
    real = services < problem.first_auxiliary
    part = replace(
        problem,
        arrays=small,
        domain=hosts,
        switch=np.where((problem.switch >= 0) & free[problem.switch], services.searchsorted(problem.switch), -1),
        current=problem.current[services],
        replicas=[problem.replicas[service] for service in services[real].tolist()],
        auxiliaries=[problem.auxiliaries[service] for service in (services[~real] - problem.first_auxiliary).tolist()],
        relation_origins=[problem.relation_origins[relation] for relation in relations.tolist()],
        tidiers=(),
    )
    vars(part)["mean_hops"] = problem.mean_hops  # it would take nodes² to find again
    return Restriction(part, services, assignment)
