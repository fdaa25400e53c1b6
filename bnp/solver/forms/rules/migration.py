"""A service's `current` and `migration_cost`: leaving the current node is paid for, or forbidden.

Replicas have no identity: with C the current nodes and M the new ones, as multisets, min(|C|, |M|) - |C ∩ M| move.
Usually the replicas are interchangeable and no fewer than before. Then each can be given one node of C as its own,
since every placement has a numbering under which exactly that many leave theirs.

Otherwise min(|C|, |M|) auxiliary *tokens* count the moves. A token is free on a node of C, as long as that node holds
no more tokens than it had replicas, nor than it has now. The other tokens are nowhere, where they pay.
"""

import functools
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from bnp.model import Application, Service
from bnp.model.names import quote
from bnp.model.running import own_nodes
from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.variables import route_steps


class Numbering(NamedTuple):
    replicas: range
    own: list[int]
    """The current node of each, or -1."""


def lower(draft: Draft) -> None:
    distinct: defaultdict[str, list[Numbering]] = defaultdict(list)
    for application, service, replicas in draft.services():
        running = [draft.node_number[name] for name in service.current_nodes if name is not None]
        if not running:
            continue
        own = [-1 if name is None else draft.node_number[name] for name in own_nodes(service)]
        draft.current[replicas] = own
        interchangeable = _are_interchangeable(draft, application, service)
        if not interchangeable:
            distinct[application.name].append(Numbering(replicas, own))
        elif len(replicas) > 1:
            draft.tidiers.append(functools.partial(_renumber, Numbering(replicas, own)))
        if interchangeable and len(running) <= len(replicas):
            _charge_own_nodes(draft, service, {k: node for k, node in zip(replicas, own, strict=True) if node >= 0})
        elif service.migration_cost or draft.instance.max_moves is not None:
            _add_tokens(draft, application, service, replicas, Counter(running))
    draft.tidiers += [functools.partial(_renumber_if_free, numberings) for numberings in distinct.values()]


def _are_interchangeable(draft: Draft, application: Application, service: Service) -> bool:
    """Only a matched dependency between two replicated services tells replicas apart."""
    return len(service.names) == 1 or not any(
        each.pairing == "matched"
        and service.name in (each.source, each.target)
        and len(draft.numbers(application.name, each.source, each.target)) > len(service.names) + 1
        for each in application.dependencies
    )


def _charge_own_nodes(draft: Draft, service: Service, own: dict[int, int]) -> None:
    for replica, node in own.items():
        draft.moves[node].append(replica)
        if service.migration_cost == math.inf:
            draft.allow_only(replica, np.arange(draft.nowhere) == node)
        elif service.migration_cost:
            draft.costs.charge_elsewhere(replica, node, service.migration_cost)


def _add_tokens(draft: Draft, application: Application, service: Service, replicas: range, had: Counter[int]) -> None:
    origin = Origin("migration", f"the moves of {quote(service.name)}", service, application.name)
    may_move = service.migration_cost != math.inf
    places = [*had, draft.nowhere] if may_move else [*had]
    tokens = [draft.add_auxiliary(origin, places) for _ in range(min(len(replicas), had.total()))]
    if may_move:
        draft.moves[draft.nowhere] += tokens
        draft.costs.charge_services(dict.fromkeys(tokens, 1), {draft.nowhere: service.migration_cost})
    names, position = [draft.node_names[node] for node in had], np.full(draft.nowhere, -1)
    position[list(had)] = np.arange(len(had))
    before = draft.rows.add(origin, "node", names, list(had.values()))
    now = draft.rows.add(origin, "node", names, len(replicas))  # tokens here + replicas on other nodes <= replicas
    for block in (before, now):
        draft.rows.load_services(block, tokens, 1, position, position >= 0)
    for row in range(len(had)):
        draft.rows.load_services(now, replicas, 1, row, position != row)
    draft.tidiers.append(functools.partial(_place_tokens, replicas, tokens, had))


def _renumber(numbering: Numbering, _: Problem, assignment: np.ndarray) -> None:
    """Let as many replicas as possible keep their node."""
    replicas, own = numbering
    hosts = assignment[replicas].tolist()
    left, kept = Counter(hosts), {}
    for position in sorted(range(len(own)), key=lambda k: hosts[k] != own[k]):
        if left[own[position]]:
            left[own[position]] -= 1
            kept[position] = own[position]
    if any(hosts[position] != node for position, node in kept.items()):
        others = left.elements()
        assignment[replicas] = [kept[position] if position in kept else next(others) for position in range(len(own))]


def _renumber_if_free(numberings: list[Numbering], problem: Problem, assignment: np.ndarray) -> None:
    """Renumbering matched replicas changes who talks to whom, unless their partners follow. Try all, then each."""
    for chosen in (numberings, *([numbering] for numbering in numberings)):
        trial = assignment.copy()
        for numbering in chosen:
            _renumber(numbering, problem, trial)
        if not (changed := trial != assignment).any():
            continue
        touched = np.flatnonzero(changed[problem.arrays.source] | changed[problem.arrays.target])
        is_hopeful = _traffic(problem, trial, touched) <= _traffic(problem, assignment, touched)  # a quick test first
        if is_hopeful and problem.cost_of(trial) <= problem.cost_of(assignment) and problem.is_feasible(trial):
            assignment[:] = trial


def _traffic(problem: Problem, assignment: np.ndarray, relations: np.ndarray) -> int:
    arrays = problem.arrays
    pairs = assignment[arrays.source[relations]] * problem.node_count + assignment[arrays.target[relations]]
    owner, arcs = route_steps(arrays, pairs)
    return int(arrays.arc_cost[relations[owner], arcs].sum())


def _place_tokens(
    replicas: range, tokens: list[int], had: Counter[int], problem: Problem, assignment: np.ndarray
) -> None:
    hosts = Counter(assignment[replicas].tolist())
    stayed = had if hosts[problem.nowhere] else had & hosts
    assignment[tokens] = [*stayed.elements(), *[problem.nowhere] * len(tokens)][: len(tokens)]
