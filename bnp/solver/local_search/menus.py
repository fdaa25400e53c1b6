"""Which nodes the moves try for each service: random samples in which promising nodes come up more often."""

import math
from typing import NamedTuple

import numpy as np

from bnp.solver.encoding.problem import Problem
from bnp.solver.kernels.jit import kernel
from bnp.solver.local_search.draws import uniform

MENU = 256
"""The entries of a service's menu."""
NEARBY = 32
"""The entries of a node's list of near nodes."""
_NODES_AT_ONCE = 64


class MenuSettings(NamedTuple):
    """A menu is a mixture of four distributions. The uniform one over the domain has weight 1."""

    by_price: float = 4.0
    """The weight of the one that favours low prices."""
    price_scale: float = 14.0
    """In it, a node that is this many grains dearer is e times less likely."""
    by_lowest_price: float = 8.0
    """The weight of a sharper one, for services without relations. Their prices tell the whole story."""
    sharpness: int = 12
    """By this factor its scale is smaller."""
    by_share: float = 3.0
    """The weight of the fractional solution."""


@kernel
def sample_menus(
    menu: np.ndarray,
    domain: np.ndarray,
    degree: np.ndarray,
    price: np.ndarray,
    share: np.ndarray,
    settings: MenuSettings,
    chance: np.ndarray,
    random: np.ndarray,
) -> None:
    """Fill `menu` [service, MENU] by systematic sampling. `chance` is scratch space, float64 [node].

    `degree` counts each service's relations. `price` and `share` may be empty.
    Nowhere is listed only for a service that has no other node.
    """
    nodes = domain.shape[1] - 1
    for service in range(len(menu)):
        least, count, liked, loved, total = math.inf, 0, 1e-300, 1e-300, 0.0
        for node in range(nodes):
            count += domain[service, node]
            if len(price) and domain[service, node]:
                least = min(least, price[service, node])
        for node in range(nodes):
            regret = (price[service, node] - least) / settings.price_scale if len(price) else 0.0
            chance[node] = math.exp(-regret) if domain[service, node] and regret < 12 else 0.0
            liked += chance[node]
            loved += chance[node] ** settings.sharpness if chance[node] else 0.0
        for node in range(nodes):
            if domain[service, node]:
                total += 1 / count + settings.by_price * chance[node] / liked
                if chance[node] and not degree[service]:
                    total += settings.by_lowest_price * chance[node] ** settings.sharpness / loved
                total += settings.by_share * max(0.0, share[service, node]) if len(share) else 0.0
            chance[node] = total
        node, offset = 0, uniform(random)
        for entry in range(MENU):
            while node < nodes and chance[node] <= (entry + offset) / MENU * total:
                node += 1
            menu[service, entry] = node


def nearby_nodes(problem: Problem, hosts: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return uint32 [node, NEARBY]: those of `hosts` with the shortest routes from it, the nearest most often."""
    nodes, entries = problem.node_count, np.arange(NEARBY)
    nearby = np.repeat(np.arange(nodes, dtype=np.uint32)[:, None], NEARBY, axis=1)
    if problem.hops.size and len(hosts):
        ranks = (entries**2 // (2 * NEARBY) + entries // 4) % len(hosts)
        for first in range(0, nodes, _NODES_AT_ONCE):
            shuffled, part = random.permutation(hosts), slice(first, first + _NODES_AT_ONCE)
            hops = problem.hops[part, shuffled]
            nearby[part] = shuffled[np.argsort(np.where(hops > 0, hops, hops.max() + 1), kind="stable")[:, ranks]]
    return nearby
