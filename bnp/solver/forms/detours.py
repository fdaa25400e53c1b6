"""Propagation for chains: a service cannot be on a node if every way through that node is too long for the chain.

A chain is one row over several relations, so arc consistency and the forest see only that each leg is short enough.
Where a chain's ends are far apart, most nodes are too much of a detour, and the pricing search would try them all.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from bnp.solver.forms.arrays import Arrays, allowed, item, pair_of, relation_terms, route_step
from bnp.solver.forms.problem import Problem
from bnp.solver.kernels.jit import kernel, part, signed
from bnp.solver.kernels.reference import reference

_STEPS_PER_CELL, _MOST_STEPS = 300, 3e8
"""Of all walks along routes: for each entry of the domain, and in all. Chains that come after those are left alone."""


def exclude_detours(problem: Problem, domain: np.ndarray) -> int:
    """Remove from `domain` nodes that would make a chain too long, and count them."""
    steps_left, removed = np.array([min(_STEPS_PER_CELL * domain.size, _MOST_STEPS)], np.int64), 0
    for row, legs in _walks(problem):
        shortest = np.zeros((2, len(legs) + 1, domain.shape[1]), np.int64)
        removed += _exclude(problem.arrays, domain, row, np.array(legs, np.int64), shortest, steps_left)
        if steps_left[0] < 0:
            break
    return removed


def _walks(problem: Problem) -> Iterator[tuple[int, list[int]]]:
    """Yield each chain's row, and distinct relations of it of which each starts where the one before ends.

    No weight is negative, so any such walk must fit into the row. It need not have all legs of a chain that loops.
    """
    arrays, services = problem.arrays, problem.service_count
    if not (rows := [block.first for block in problem.row_blocks if block.kind == "path"]):
        return
    consumer = np.repeat(np.arange(len(arrays.term_start) - 1), np.diff(arrays.term_start))
    is_leg = np.isin(arrays.term[:, 0], rows) & (consumer >= services)
    legs_of: defaultdict[int, list[int]] = defaultdict(list)
    for row, relation in zip(arrays.term[is_leg, 0].tolist(), (consumer[is_leg] - services).tolist(), strict=True):
        legs_of[row].append(relation)
    source, target = arrays.source.tolist(), arrays.target.tolist()
    for row, legs in legs_of.items():
        leaving, walk = {source[leg]: leg for leg in legs}, []
        service = min(leaving.keys() - {target[leg] for leg in legs}, default=source[legs[0]])
        while service in leaving:
            walk.append(leaving.pop(service))
            service = target[walk[-1]]
        yield row, walk


@kernel
def _exclude(
    arrays: Arrays, domain: np.ndarray, row: int, legs: np.ndarray, shortest: np.ndarray, steps_left: np.ndarray
) -> int:
    """`shortest` is int64 [way, stop, node], all 0. It gets the least length from the first stop, and to the last.

    A length that is still 0 when the steps run out is too low, which only leaves more nodes.
    """
    arrays, removed, count = reference(arrays), 0, len(legs)
    for way in range(2):
        for position in range(count):
            leg = count - 1 - position if way else position
            relation, here, there = legs[leg], leg + way, leg + 1 - way
            ends = arrays.source[relation], arrays.target[relation]
            for node in range(domain.shape[1]):
                if domain[ends[1 - way], node] and steps_left[0] >= 0:
                    length = _nearest(arrays, domain, row, relation, ends[way], shortest[way, here], node, steps_left)
                    shortest[way, there, node] = length
                    if length + shortest[1 - way, there, node] > arrays.capacity[row]:
                        domain[ends[1 - way], node] = False
                        removed += 1
    return removed


@part
def _nearest(
    arrays: Arrays,
    domain: np.ndarray,
    row: int,
    relation: int,
    service: int,
    lengths: np.ndarray,
    far: int,
    steps_left: np.ndarray,
) -> int:
    """Return the least of `lengths` on a service's nodes plus the leg to `far`, or one more than the row holds.

    It starts at `far` itself. A chain that no service pins down so takes one step for each node.
    """
    least, nodes = arrays.capacity[row] + 1, len(lengths)
    for shift in range(nodes):
        node = far + shift - nodes * (far + shift >= nodes)
        pair, length = pair_of(arrays, relation, service, node, far), lengths[node]
        steps_left[0] -= 1
        if domain[service, node] and length < least and allowed(arrays, relation, pair):
            arc, step = route_step(arrays, pair)
            while arc >= 0 and length < least:
                for term in relation_terms(arrays, relation):
                    loaded, weight = item(arrays, term, arc)
                    length += weight * (loaded == row)
                arc, step = route_step(arrays, step)
                steps_left[0] -= 1
            least = min(least, length)
            if least == 0:
                break
    return signed(least)
