"""The cheapest mapping of each application: at the pool's prices for the bound, or into the room that is left.

A depth-first search places the services level by level. It is guided by dynamic programming over the forest, which
ignores the other relations, the rules between services and that they share capacity, and so only underestimates.
"""

import numpy as np

from bnp.solver.bounds.pool.mappings import SLOTS, fits, priced_cost, put_in, take_out
from bnp.solver.kernels.jit import flag, kernel, part, signed
from bnp.solver.kernels.reference import reference
from bnp.solver.sparse.candidates import PoolPricing, arrange, next_candidate, node_price, start_walk
from bnp.solver.sparse.mapping import CHARGES, COST, DOUBTS, index_items, keep, place, unplace
from bnp.solver.sparse.routes import make_room

_CLOSE = 1e-10
"""A mapping that is not cheaper by this share is not looked for."""
_SHARES = 16


@part
def _subtree_price(pricing: PoolPricing, level: int, start: int, cutoff: float) -> float:
    """Return a lower bound on the price of a service and its descendants. Below the cutoff it is the forest's least."""
    levels, at = pricing.levels, max(start, 0)
    if levels.floor[level] >= cutoff:
        return float(levels.floor[level])
    is_known = pricing.memo_stamp[level, at] == pricing.stamp[0]
    if is_known and (pricing.memo_node[level, at] >= 0 or pricing.memo_price[level, at] >= cutoff):
        return float(pricing.memo_price[level, at])
    best, best_node = cutoff, -1
    start_walk(pricing, level)
    while True:
        node = next_candidate(pricing, level, start, best)
        if node < 0:
            break
        price = pricing.walks.last_way[level] + node_price(pricing, levels.service[level], node) + levels.below[level]
        for child in range(levels.children[level, 0], levels.children[level, 1]):
            if price < best:
                others = price - levels.floor[child]
                own = _subtree_price(pricing, child, node, best - others)
                price = others + own if own < best - others else np.inf
        if price < best:
            best, best_node = price * (1 - _CLOSE / 1000), node
    if pricing.mapping.is_cut_short[0]:
        return float(levels.floor[level])
    pricing.memo_stamp[level, at], pricing.memo_price[level, at] = pricing.stamp[0], best
    pricing.memo_node[level, at] = best_node
    return best


@part
def _descend(pricing: PoolPricing, application: int, level: int, count: int, rest: float) -> None:
    """Try the nodes for one level. `rest` bounds the subtrees whose parents are placed, this level's among them."""
    world, levels, mapping = pricing.world, pricing.levels, pricing.mapping
    so_far = mapping.total[level, COST] + mapping.total[level, CHARGES]
    if level == count:
        if not (mapping.is_fitting[0] and mapping.total[level, DOUBTS]):
            pricing.cutoff[0], pricing.found[0] = so_far * (1 - _CLOSE), keep(world, pricing.pool, mapping, application)
        return
    service, parent = levels.service[level], levels.parent[level]
    start = mapping.host[levels.service[parent]] if parent >= 0 else -1
    own, favourite = pricing.memo_price[level, max(start, 0)], pricing.memo_node[level, max(start, 0)]
    others, node = max(0.0, rest - own), favourite
    start_walk(pricing, level)
    while node >= 0:
        if place(world, pricing.routes, pricing.pool, mapping, application, service, node, level):
            price = mapping.total[level + 1, COST] + mapping.total[level + 1, CHARGES]
            ahead = _with_children(pricing, level, node, others, pricing.cutoff[0] - price)
            if price + ahead < pricing.cutoff[0]:
                _descend(pricing, application, level + 1, count, ahead)
        unplace(world, mapping, service, level)
        node = _next_worth_placing(pricing, level, start, favourite, own, pricing.cutoff[0] - so_far - others)


@part
def _next_worth_placing(pricing: PoolPricing, level: int, start: int, tried: int, least: float, cutoff: float) -> int:
    levels = pricing.levels
    while least < cutoff:
        node = next_candidate(pricing, level, start, cutoff)
        if node < 0:
            break
        price = pricing.walks.last_way[level] + node_price(pricing, levels.service[level], node)
        if node != tried and price + levels.below[level] < cutoff:
            return node
    return -1


@part
def _with_children(pricing: PoolPricing, level: int, node: int, others: float, cutoff: float) -> float:
    """Add the subtrees of a level's children to `others`. The result is infinite unless all of them are solved."""
    levels = pricing.levels
    total = others + levels.below[level]
    for child in range(levels.children[level, 0], levels.children[level, 1]):
        total -= levels.floor[child]
        price = _subtree_price(pricing, child, node, cutoff - total)
        if price >= cutoff - total or pricing.mapping.is_cut_short[0]:
            return np.inf
        total += price
    return float(total)


@part
def _cheapest(pricing: PoolPricing, application: int, cutoff: float, allowance: int) -> float:
    """Add mappings below the cutoff to the pool. Return a lower bound on the lesser of it and any mapping's price."""
    levels, mapping, routes = pricing.levels, pricing.mapping, pricing.routes
    make_room(routes)
    pricing.stamp[0] += 1
    pricing.cutoff[0], pricing.found[0], mapping.is_cut_short[0] = cutoff * (1 - _CLOSE), -1, False
    pricing.deadline[0] = routes.work[0] + allowance
    count, bound = arrange(pricing, application), 0.0
    routes.work[0] += 250 * count
    for level in range(count):
        bound += levels.floor[level] if levels.parent[level] < 0 else 0.0
    for level in range(count):
        if levels.parent[level] < 0 and bound < pricing.cutoff[0]:
            bound -= levels.floor[level]
            price = _subtree_price(pricing, level, signed(-1), pricing.cutoff[0] - bound)
            bound = bound + price if price < pricing.cutoff[0] - bound else np.inf
    if bound < pricing.cutoff[0] and not mapping.is_cut_short[0]:
        _descend(pricing, application, signed(0), count, bound)
    return min(bound, pricing.cutoff[0]) if mapping.is_cut_short[0] else float(pricing.cutoff[0])


@kernel
def price_applications(
    everything: PoolPricing, applications: np.ndarray, least: np.ndarray, done_by: int, until: int
) -> int:
    """Price applications until the work reaches `until`, and return how many were done.

    Each may take several times its share of the work that is left before `done_by`.
    For the bound, `least` gets a lower bound on each one's priced cost. When fitting, each moves to what is found.
    """
    pricing = reference(everything)
    pool, mapping = pricing.pool, pricing.mapping
    for done, application in enumerate(applications):
        if pricing.routes.work[0] >= until:
            return done
        column = pool.choice[application]
        index_items(pool, mapping, application, flag(True))
        if mapping.is_fitting[0]:
            cutoff = -take_out(pool, application)
        else:
            cutoff = np.inf
            for known in range(application * SLOTS, application * SLOTS + pool.filled[application]):
                cutoff = min(cutoff, priced_cost(pool, known))
            pricing.routes.work[0] += 40 * pool.filled[application]
        left = max(0, done_by - pricing.routes.work[0])
        allowance = min(left, _SHARES * left // (len(applications) - done))
        least[application] = _cheapest(pricing, application, cutoff, allowance)
        if mapping.is_fitting[0]:
            put_in(pool, pricing.found[0] if pricing.found[0] >= 0 else column)
        index_items(pool, mapping, application, flag(False))
    return len(applications)


@kernel
def adopt(everything: PoolPricing, applications: np.ndarray, hosts: np.ndarray, is_placing: bool, until: int) -> int:
    """Add the mappings that are still valid to the pool, and return how many applications were done.

    `hosts` is int16 [mapping, service], with -1 for none. With `is_placing`, one that fits replaces a rejection.
    """
    pricing = reference(everything)
    world, pool, mapping = pricing.world, pricing.pool, pricing.mapping
    for done, application in enumerate(applications):
        if pricing.routes.work[0] >= until:
            return done
        first, end = world.relations.service_start[application], world.relations.service_start[application + 1]
        index_items(pool, mapping, application, flag(True))
        for k in range(len(hosts)):
            make_room(pricing.routes)
            service, is_valid = first, True
            while is_valid and service < end and hosts[k, service] >= 0:
                node = signed(hosts[k, service])
                is_valid = place(world, pricing.routes, pool, mapping, application, service, node, service - first)
                service += 1
            column = keep(world, pool, mapping, application) if is_valid and service == end else -1
            if is_placing and column >= 0 and pool.choice[application] % SLOTS == 0 and fits(pool, column):
                put_in(pool, column)
            for placed in range(service - 1, first - 1, -1):
                unplace(world, mapping, placed, placed - first)
        index_items(pool, mapping, application, flag(False))
    return len(applications)
