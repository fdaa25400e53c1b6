"""From the running placement to a feasible one: keep what still fits, and find room for the rest."""

from collections.abc import Iterator, Sequence

import numpy as np

from bnp.model import Placement
from bnp.solver.forms.problem import Problem
from bnp.solver.replanning.editing import BARRED, UNPLACED, Editor
from bnp.solver.runtime.clock import Clock

_TRIES = 8
"""The nodes that a replica may try before its application counts as failed, on average. The method goes on from here,
so more only delays the first answer."""


def assignment_of(problem: Problem, placement: Placement) -> np.ndarray:
    """Return the node of each replica."""
    number = {node.name: position for position, node in enumerate(problem.instance.network.nodes)}
    hosts = ((placement[each.application.name], each.name) for each in problem.replicas)
    return np.array([problem.nowhere if nodes is None else number[nodes[name]] for nodes, name in hosts], np.int64)


def repaired(problem: Problem, clock: Clock) -> np.ndarray | None:
    """Return a feasible assignment near the running one, or None if this quick search finds none.

    Once the clock has stopped, whatever still lacks a node and may be rejected is rejected.
    """
    prices = [application.price_of_rejection for application in problem.instance.applications]
    required = [number for number, price in enumerate(prices) if price is None]
    optional = [number for number, price in enumerate(prices) if price is not None]
    optional.sort(key=lambda number: -(prices[number] or 0))
    # At first everything keeps its place. If that fails, what may be rejected has to yield to what may not.
    for turns in ([required + optional], [required, optional]) if required and optional else ([required + optional],):
        editor = Editor(problem)
        if all(_place(editor, turn, clock) for turn in turns) and (assignment := editor.finished()) is not None:
            return assignment
    return None


def _place(editor: Editor, applications: Sequence[int], clock: Clock) -> bool:
    problem = editor.problem
    members = {number: range(*problem.arrays.service_start[number : number + 2]) for number in applications}
    choices = problem.domain[: problem.first_auxiliary].sum(axis=1)
    replicas = [replica for own in members.values() for replica in own]
    for replica in replicas:
        if choices[replica] == 1:
            _put_on_first(editor, replica, problem.domain[replica].nonzero()[0].tolist())
    for replica in replicas:
        _put_on_first(editor, replica, [own] if (own := problem.current[replica]) >= 0 else [])
    for own in members.values():
        if not (editor.host[own] == UNPLACED).any():
            continue
        may_be_rejected = problem.domain[own.start, problem.nowhere]
        is_placed = not (may_be_rejected and clock.stopped) and _complete(editor, own)
        if may_be_rejected:
            _reject_unless_cheaper(editor, own, is_placed)
        elif not is_placed:
            return False
    return True


def _put_on_first(editor: Editor, replica: int, nodes: list[int]) -> None:
    """Place a replica, unless it has a node already, on the first of these that can take it."""
    for node in nodes:
        if editor.host[replica] == UNPLACED and editor.price(replica, node) != BARRED:
            editor.put(replica, node)


def _complete(editor: Editor, replicas: range) -> bool:
    """Place an application's missing replicas around its others, or else place all of them again."""
    in_order = editor.problem.arrays.order[replicas.start : replicas.stop].tolist()
    missing = [replica for replica in in_order if editor.host[replica] == UNPLACED]
    if _search(editor, missing):
        return True
    if len(missing) == len(in_order):
        return False
    for replica in in_order:
        editor.move(replica, UNPLACED)
    choices = editor.problem.domain[in_order].sum(axis=1)
    return _search(editor, [in_order[k] for k in np.argsort(choices > choices.min(), kind="stable")])


def _search(editor: Editor, replicas: list[int]) -> bool:
    """Place replicas in this order, depth first. After a failure they are all unplaced."""
    path = [_candidates(editor, replicas[0])]
    for _ in range(_TRIES * len(replicas)):
        replica = replicas[len(path) - 1]
        editor.move(replica, next(path[-1], UNPLACED))
        if editor.host[replica] == UNPLACED:
            path.pop()
            if not path:
                return False
        elif len(path) == len(replicas):
            return True
        else:
            path.append(_candidates(editor, replicas[len(path)]))
    for replica in replicas:
        editor.move(replica, UNPLACED)
    return False


def _candidates(editor: Editor, replica: int) -> Iterator[int]:
    """Return the nodes that can take a replica: those where its service runs, and then the others, cheapest first."""
    prices = editor.prices(replica)
    homes = [node for node in editor.homes(replica) if prices[node] != BARRED]
    prices[homes] = BARRED
    others = np.flatnonzero(prices != BARRED)
    return iter([*homes, *others[np.argsort(prices[others], kind="stable")[:_TRIES]].tolist()])


def _reject_unless_cheaper(editor: Editor, replicas: range, is_placed: bool) -> None:
    hosts, cost = editor.host[replicas].tolist(), editor.cost
    for replica in replicas:
        editor.move(replica, editor.problem.nowhere)
    if is_placed and cost <= editor.cost:
        for replica, node in zip(replicas, hosts, strict=True):
            editor.move(replica, node)
