"""Candidate lists: for each service, a random sample of nodes in which promising ones come up more often."""

import math

import numpy as np

from bnp.solver.forms.problem import Problem
from bnp.solver.kernels.draws import uniform
from bnp.solver.kernels.jit import kernel

CANDIDATES = 256
"""The entries of a service's candidates: enough for odds of a percent, and few enough to stay in the cache."""
NEARBY = 32
"""The entries of a node's list of near nodes."""


@kernel
def sample_candidates(
    candidates: np.ndarray,
    domain: np.ndarray,
    degree: np.ndarray,
    price: np.ndarray,
    fractional: np.ndarray,
    price_scale: float,
    chance: np.ndarray,
    random: np.ndarray,
) -> None:
    """Fill `candidates` [service, CANDIDATES] by systematic sampling. `chance` is scratch space, float64 [node].

    A list mixes four distributions, in the ratio 1 : 4 : 8 : 3. The first is uniform over the domain. In the second a
    node that is `price_scale` dearer is e times less likely. The third is twelve times sharper, and only for services
    without relations, whose prices tell the whole story. The last is the fractional solution.

    `degree` counts each service's relations. `price` and `fractional` may be empty. Nowhere is listed only for a
    service that has no other node.
    """
    nodes = domain.shape[1] - 1
    for service in range(len(candidates)):
        least, count, broad, sharp, total = math.inf, 0, 1e-300, 1e-300, 0.0
        for node in range(nodes):
            count += domain[service, node]
            if len(price) and domain[service, node]:
                least = min(least, price[service, node])
        for node in range(nodes):
            regret = (price[service, node] - least) / price_scale if len(price) else 0.0
            chance[node] = math.exp(-regret) if domain[service, node] and regret < 12 else 0.0
            broad += chance[node]
            sharp += chance[node] ** 12 if chance[node] else 0.0
        for node in range(nodes):
            if domain[service, node]:
                total += 1 / count + 4 * chance[node] / broad
                if chance[node] and not degree[service]:
                    total += 8 * chance[node] ** 12 / sharp
                total += 3 * max(0.0, fractional[service, node]) if len(fractional) else 0.0
            chance[node] = total
        node, offset = 0, uniform(random)
        for entry in range(CANDIDATES):
            while node < nodes and chance[node] <= (entry + offset) / CANDIDATES * total:
                node += 1
            candidates[service, entry] = node


def nearby_nodes(problem: Problem, hosts: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return uint32 [node, NEARBY]: those of `hosts` with the shortest routes from it, the nearest most often."""
    nodes, entries = problem.node_count, np.arange(NEARBY)
    nearby = np.repeat(np.arange(nodes, dtype=np.uint32)[:, None], NEARBY, axis=1)
    if problem.hops.size and len(hosts):
        ranks = (entries**2 // (2 * NEARBY) + entries // 4) % len(hosts)
        for first in range(0, nodes, 64):  # a few at a time, to save memory
            shuffled, part = random.permutation(hosts), slice(first, first + 64)
            hops = problem.hops[part, shuffled]
            nearby[part] = shuffled[np.argsort(np.where(hops > 0, hops, hops.max() + 1), kind="stable")[:, ranks]]
    return nearby
