"""Arc consistency, and the capacity that fixed services leave to the others."""

import numpy as np

from bnp.solver.forms.arrays import Arrays, allowed, fit_together, fits, item, other_end, pair_of, service_terms
from bnp.solver.kernels.jit import kernel, part


def propagate(arrays: Arrays, domain: np.ndarray, *, shared: bool = True) -> bool:
    """Remove from `domain` nodes that no feasible assignment uses. False means that there is no such assignment.

    Without `shared`, no application learns from another, so the master's LP keeps the value it has in the thesis.
    """
    services = len(domain)
    return _propagate(arrays, domain, np.ones(services, bool), np.full(services, not shared), arrays.capacity.copy())


@kernel
def _propagate(arrays: Arrays, domain: np.ndarray, changed: np.ndarray, fixed: np.ndarray, room: np.ndarray) -> bool:
    again = True
    while again:
        again = less_room = False
        for service in range(len(domain)):
            if not changed[service]:
                continue
            changed[service] = False
            again = True
            size = host = 0
            for node in range(domain.shape[1]):
                if domain[service, node]:
                    size += 1
                    host = node
            if size == 0:
                return False
            if size == 1 and not fixed[service]:
                fixed[service] = less_room = True
                for term in service_terms(arrays, service):
                    row, weight = item(arrays, term, host)
                    room[row] -= weight
                    if room[row] < 0:
                        return False
            for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
                _revise(arrays, domain, arrays.incident[position], service, changed)
        for service in range(len(domain) if less_room else 0):
            for node in range(0 if fixed[service] else domain.shape[1]):
                if domain[service, node] and not fits(arrays, service, node, room):
                    domain[service, node] = False
                    changed[service] = True
    return True


@part
def _revise(arrays: Arrays, domain: np.ndarray, relation: int, service: int, changed: np.ndarray) -> None:
    """Keep only those nodes of the relation's other end that some node of `service` goes with.

    The search for such a node starts at the candidate itself, which is the likeliest.
    """
    other, nodes = other_end(arrays, relation, service), domain.shape[1]
    for candidate in range(nodes):
        if not domain[other, candidate]:
            continue
        supported = False
        for shift in range(nodes):
            node = candidate + shift - nodes * (candidate + shift >= nodes)
            if (
                domain[service, node]
                and allowed(arrays, relation, pair_of(arrays, relation, service, node, candidate))
                and (node != candidate or fit_together(arrays, relation, node, arrays.capacity))
            ):
                supported = True
                break
        if not supported:
            domain[other, candidate] = False
            changed[other] = True
