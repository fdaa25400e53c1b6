"""A service's `current` and `migration_cost`, and the instance's `max_moves`: moves are paid for, counted or forbidden.

Replicas have no identity: with C the current nodes and M the new ones, as multisets, min(|C|, |M|) - |C ∩ M| move.
Usually the replicas are interchangeable and no fewer than before. Then each can be given one node of C as its own,
since every placement has a numbering under which exactly that many leave theirs.

Otherwise min(|C|, |M|) auxiliary *tokens* count the moves. A token is free on a node of C, as long as that node holds
no more tokens than it had replicas, nor than it has now. The other tokens are nowhere, where they pay.
"""

import functools
import math
from collections import Counter

import numpy as np

from bnp.lowering.draft import ApplicationDraft, AssignmentJudge, TidyingStep
from bnp.lowering.origin import Origin
from bnp.lowering.queries import NOWHERE, NetworkView, RowSet, named_nodes, query
from bnp.lowering.rule_texts import moves_rule
from bnp.model import Service
from bnp.model.names import quote
from bnp.model.running import own_nodes


def lower(draft: ApplicationDraft) -> None:
    distinct: list[range] = []
    paired = _in_matched_pairs(draft)
    for service, replicas in draft.services:
        if isinstance(service.current, str) and len(replicas) == 1:
            _charge_own_nodes(draft, service, {replicas[0]: service.current})
            continue
        running = [name for name in service.current_nodes if name is not None]
        if not running:
            continue
        own = {replica: node for replica, node in zip(replicas, own_nodes(service), strict=True) if node is not None}
        interchangeable = service.name not in paired
        if not interchangeable:
            distinct.append(replicas)
        elif len(replicas) > 1:
            draft.tidying.append(TidyingStep(_renumber, (replicas,)))
        if interchangeable and len(running) <= len(replicas):
            _charge_own_nodes(draft, service, own)
            continue
        for replica, node in own.items():
            draft.runs_on(replica, node)
        if service.migration_cost or draft.max_moves is not None:
            _add_tokens(draft, service, replicas, Counter(running), list(own.values()))
    if distinct:
        draft.tidying.append(TidyingStep(_renumber_if_free, tuple(distinct)))


def _in_matched_pairs(draft: ApplicationDraft) -> set[str]:
    """Only a matched dependency between two replicated services tells replicas apart. Return those services."""
    matched = [(each.source, each.target) for each in draft.application.dependencies if each.pairing == "matched"]
    return {name for ends in matched if all(len(draft.replicas_of[end]) > 1 for end in ends) for name in ends}


def _charge_own_nodes(draft: ApplicationDraft, service: Service, own: dict[int, str]) -> None:
    may_move = service.migration_cost != math.inf
    for replica, node in own.items():
        draft.runs_on(replica, node, service.migration_cost if may_move else 0)
        if not may_move:
            draft.allow_only((replica,), named_nodes((node,)))
        if draft.max_moves is not None:
            draft.load((replica,), 1, _move_row(draft.max_moves), _all_nodes(), unless_on=node)


def _add_tokens(draft: ApplicationDraft, service: Service, replicas: range, had: Counter[str], own: list[str]) -> None:
    origin = Origin("migration", f"the moves of {quote(service.name)}", service, draft.application.name)
    may_move, nodes = service.migration_cost != math.inf, tuple(had)
    tokens = [draft.add_auxiliary(origin, (*nodes, NOWHERE) if may_move else nodes) for _ in own]
    for token, node in zip(tokens, own, strict=True):
        draft.runs_on(token, node)
    if may_move:
        draft.charge_on(tokens, service.migration_cost, NOWHERE)
        if draft.max_moves is not None:
            draft.load(tokens, 1, _move_row(draft.max_moves), _position_in((NOWHERE,)))
    names = [quote(node) for node in nodes]
    before = draft.add_rows(RowSet(origin, "node", list(had.values()), names))
    now = draft.add_rows(RowSet(origin, "node", len(replicas), names))  # tokens here + replicas elsewhere <= replicas
    for rows in (before, now):
        draft.load(tokens, 1, rows, _position_in(nodes))
    for node in nodes:
        draft.load(replicas, 1, now, _position_in(nodes), unless_on=node)
    draft.tidying.append(TidyingStep(functools.partial(_place_tokens, had), (replicas, tokens)))


@query
def _move_row(_: NetworkView, most: int) -> RowSet:
    return RowSet(Origin("max_moves", moves_rule(most).text, most), "instance", most, ["all services"])


@query
def _all_nodes(network: NetworkView) -> np.ndarray:
    return np.zeros(network.nowhere, np.int64)


@query
def _position_in(network: NetworkView, nodes: tuple[str, ...]) -> np.ndarray:
    position = np.full(network.nowhere + 1, -1, np.int32)
    position[[network.node_number[name] for name in nodes]] = range(len(nodes))
    return position


def _renumber(problem: AssignmentJudge, assignment: np.ndarray, replicas: np.ndarray) -> None:
    """Let as many replicas as possible keep their node, unless a search has fixed one of them where it is."""
    hosts, own = assignment[replicas].tolist(), problem.current[replicas].tolist()
    left, kept = Counter(hosts), {}
    for position in sorted(range(len(own)), key=lambda k: hosts[k] != own[k]):
        if left[own[position]]:
            left[own[position]] -= 1
            kept[position] = own[position]
    if any(hosts[position] != node for position, node in kept.items()):
        others = left.elements()
        renumbered = [kept[position] if position in kept else next(others) for position in range(len(own))]
        if problem.domain[replicas, renumbered].all():
            assignment[replicas] = renumbered


def _renumber_if_free(problem: AssignmentJudge, assignment: np.ndarray, *services: np.ndarray) -> None:
    """Renumbering matched replicas changes who talks to whom, unless their partners follow. Try all, then each."""
    for chosen in (services, *([replicas] for replicas in services)):
        trial = assignment.copy()
        for replicas in chosen:
            _renumber(problem, trial, replicas)
        if (trial != assignment).any() and problem.is_no_worse(trial, assignment):
            assignment[:] = trial


def _place_tokens(
    had: Counter[str], problem: AssignmentJudge, assignment: np.ndarray, replicas: np.ndarray, tokens: np.ndarray
) -> None:
    nowhere = problem.node_number[NOWHERE]
    before = Counter({problem.node_number[name]: count for name, count in had.items()})
    hosts = Counter(assignment[replicas].tolist())
    stayed = before if hosts[nowhere] else before & hosts
    assignment[tokens] = [*stayed.elements(), *[nowhere] * len(tokens)][: len(tokens)]
