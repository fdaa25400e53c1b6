"""Local search on the pool. The placement is valid after every move.

A move forces one application into another column, and ejects those in its way and a few neighbours. They come back
one by one, the first few by force again and the rest into columns that fit. Prices choose the columns, and the true
cost decides whether the move stays.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.bounds.pool.mappings import SLOTS, MappingPool, fits, overloaded_by_parts, priced_cost, put_in, take_out
from bnp.solver.kernels.draws import below, exponential, uniform
from bnp.solver.kernels.jit import inline, kernel, part, signed
from bnp.solver.kernels.reference import reference

_MOST_TOUCHED = 24
"""Applications in one move."""
_RIVALS = 3
"""A move starts with the application that is worst off at the prices, among one and this many more."""
_NOISE = 4.0
"""Grains. The mean noise on the priced costs, by which a forced column is drawn."""
_MOST_FORCED, _MOST_NEIGHBOURS = 5, 2
"""Applications in one move that are forced into a column, and that are ejected without being in the way."""
_TOUCHED, _UNPLACED = range(2)


class PoolSearch(NamedTuple):
    pool: MappingPool
    guide: np.ndarray  # float64 [column]: its priced cost, less the least of its application
    before: np.ndarray  # int64 [application]: its column before this move, or -1 if the move has not touched it
    is_out: np.ndarray  # bool [application]
    lists: np.ndarray  # int64 [_TOUCHED or _UNPLACED, k]: applications
    size: np.ndarray  # int64 [_TOUCHED or _UNPLACED]
    change: np.ndarray  # float64 [1]: in cost, by this move
    random: np.ndarray  # uint64 [1]
    filled: np.ndarray  # int64 [application]: the columns that it may use. Pricing may be adding more meanwhile
    work: np.ndarray  # int64 [1]
    halt: np.ndarray  # bool [1]: set by another thread to end the search


def new_search(pool: MappingPool, seed: int) -> PoolSearch:
    applications = len(pool.filled)
    return PoolSearch(
        pool,
        np.zeros(len(pool.cost)),
        np.full(applications, -1),
        np.zeros(applications, bool),
        np.zeros((2, _MOST_TOUCHED), np.int64),
        np.zeros(2, np.int64),
        np.zeros(1),
        np.array([seed], np.uint64),
        np.ones(applications, np.int64),
        np.zeros(1, np.int64),
        np.zeros(1, bool),
    )


@kernel
def take_prices(everything: PoolSearch) -> None:
    """Note the columns and their prices as they are now."""
    search = reference(everything)
    for application in range(len(search.filled)):
        search.filled[application] = search.pool.filled[application]
        first, end, least = application * SLOTS, application * SLOTS + search.filled[application], np.inf
        for column in range(first, end):
            search.guide[column] = priced_cost(search.pool, column)
            least = min(least, search.guide[column])
        for column in range(first, end):
            search.guide[column] -= least
        search.work[0] += 30 * (end - first)


@kernel
def improve(everything: PoolSearch, until: int, grain: float, temperature: float) -> None:
    """Make moves until the work reaches `until`. `grain` is a small difference in cost."""
    search = reference(everything)
    pool = search.pool
    while search.work[0] < until and not search.halt[0]:
        application = below(search.random, len(search.filled))
        for _ in range(_RIVALS):
            other = below(search.random, len(search.filled))
            if search.guide[pool.choice[other]] > search.guide[pool.choice[application]]:
                application = other
        search.change[0] = 0.0
        _eject(search, application)
        is_whole = _rebuild(search, grain * _NOISE * exponential(search.random))
        _finish(search, is_whole and search.change[0] <= temperature * exponential(search.random))


@kernel
def draw_group(everything: PoolSearch, grain: float, group: np.ndarray) -> int:
    """Fill `group` with an application and those in the way of another column of it. Return their number."""
    search = reference(everything)
    pool, size = search.pool, 1
    group[0] = below(search.random, len(search.filled))
    column = _other_column(search, group[0], grain * _NOISE)
    first, count = pool.span[column, 2], pool.span[column, 3] - pool.span[column, 2]
    start = below(search.random, signed(count))
    for offset in range(count):
        load = first + (start + offset) % count
        if size < len(group) and pool.loads.weight[load] > pool.free[pool.loads.row[load]]:
            group[size] = _user_of(search, signed(pool.loads.row[load]))
            size += 1
    return size


@part
def _eject(search: PoolSearch, application: int) -> bool:
    if search.before[application] < 0:
        if search.size[_TOUCHED] == _MOST_TOUCHED:
            return False
        search.before[application] = search.pool.choice[application]
        search.lists[_TOUCHED, search.size[_TOUCHED]] = application
        search.size[_TOUCHED] += 1
    search.change[0] += take_out(search.pool, application)
    search.is_out[application] = True
    search.lists[_UNPLACED, search.size[_UNPLACED]] = application
    search.size[_UNPLACED] += 1
    search.work[0] += 150
    return True


@inline
def _put_back(search: PoolSearch, column: int) -> None:
    search.change[0] += put_in(search.pool, column)
    search.is_out[column // SLOTS] = False


@part
def _user_of(search: PoolSearch, row: int) -> int:
    """Return a random application with a load in a row, or -1. One that the move has touched comes last."""
    loads, chosen, best = search.pool.loads, -1, -1.0
    load = loads.first[row]
    while load >= 0:
        application = signed(loads.application[load])
        score = uniform(search.random) + (search.before[application] < 0)
        if score > best:
            chosen, best = application, score
        load = loads.next[load]
        search.work[0] += 5
    return chosen


@part
def _eject_from(search: PoolSearch, row: int) -> bool:
    """Eject a user of a row, or of the part in it that has the fewest users. Tell whether that could be done."""
    loads, parts, user = search.pool.loads, search.pool.rows.parts, _user_of(search, row)
    if len(parts.load) > 0 and (user < 0 or below(search.random, signed(2)) == 0):
        fewest = _MOST_TOUCHED
        for at in range(parts.holder_start[row], parts.holder_start[row + 1]):
            count, load = 0, loads.first[parts.holder[at]]
            while load >= 0 and count < fewest:
                count, load = count + 1, loads.next[load]
            if 0 < count < fewest:
                fewest, user = count, _user_of(search, signed(parts.holder[at]))
    if user < 0:
        return False
    return _eject(search, user)


@part
def _make_room_for_parts(search: PoolSearch, column: int) -> bool:
    row = overloaded_by_parts(search.pool, column)
    while row >= 0:
        if not _eject_from(search, row):
            return False
        row = overloaded_by_parts(search.pool, column)
    return True


@part
def _rebuild(search: PoolSearch, noise: float) -> bool:
    """Give all the unplaced applications a column, unless that touches too many."""
    pool, random = search.pool, search.random
    forced, neighbours = 1 + below(random, signed(_MOST_FORCED)), below(random, signed(_MOST_NEIGHBOURS + 1))
    trust = min(1.0, 1.5 * uniform(random))  # a third of the moves go by the prices alone
    while search.size[_UNPLACED]:
        search.size[_UNPLACED] -= 1
        at, last = below(random, search.size[_UNPLACED] + 1), search.size[_UNPLACED]
        application, search.lists[_UNPLACED, at] = search.lists[_UNPLACED, at], search.lists[_UNPLACED, last]
        if forced:
            column, forced = _other_column(search, application, noise), forced - 1
            for load in range(pool.span[column, 2], pool.span[column, 3]):
                while pool.loads.weight[load] > pool.free[pool.loads.row[load]]:
                    if not _eject_from(search, signed(pool.loads.row[load])):
                        return False
            for _ in range(neighbours):
                _eject_neighbour(search, column if below(random, signed(2)) else search.before[application])
            neighbours = 0
            if len(pool.rows.parts.load) > 0 and not _make_room_for_parts(search, column):
                return False
        else:
            column = _fitting_column(search, application, trust)
        _put_back(search, column)
    for k in range(search.size[_TOUCHED]):
        application = search.lists[_TOUCHED, k]
        search.change[0] += take_out(pool, application)
        _put_back(search, _fitting_column(search, application, 0.0))
    return True


@part
def _eject_neighbour(search: PoolSearch, column: int) -> None:
    first, end = search.pool.span[column, 2], search.pool.span[column, 3]
    if first < end:
        user = _user_of(search, signed(search.pool.loads.row[first + below(search.random, signed(end - first))]))
        if user >= 0:
            _eject(search, user)


@part
def _other_column(search: PoolSearch, application: int, noise: float) -> int:
    """Draw a column other than the one that it had. Those of low priced cost are the most likely."""
    pool, best, least = search.pool, application * SLOTS, np.inf
    for column in range(application * SLOTS, application * SLOTS + search.filled[application]):
        score = search.guide[column] + noise * uniform(search.random)
        if score < least and column != pool.choice[application] and pool.is_safe[column]:
            best, least = column, score
    search.work[0] += 5 * search.filled[application]
    return best


@part
def _fitting_column(search: PoolSearch, application: int, trust: float) -> int:
    """Return the best column that fits, by a blend of its cost and, with the share `trust`, its priced cost."""
    pool, best, least = search.pool, application * SLOTS, np.inf
    for column in range(application * SLOTS + search.filled[application] - 1, application * SLOTS - 1, -1):
        score = (1 - trust) * pool.search_cost[column] + trust * search.guide[column]
        if score < least and fits(pool, column):
            for load in range(pool.span[column, 2], pool.span[column, 3]):
                if pool.loads.first[pool.loads.row[load]] < 0:
                    score += (1 - trust) * pool.rows.opening_cost[pool.loads.row[load]]
            if score < least:
                best, least = column, score
    search.work[0] += 40 + 12 * search.filled[application]
    return best


@part
def _finish(search: PoolSearch, is_kept: bool) -> None:
    touched = search.size[_TOUCHED]
    for k in range(0 if is_kept else touched):
        if not search.is_out[search.lists[_TOUCHED, k]]:
            take_out(search.pool, search.lists[_TOUCHED, k])
    for k in range(touched):
        application = search.lists[_TOUCHED, k]
        if not is_kept:
            _put_back(search, search.before[application])
        search.before[application] = -1
    search.size[_TOUCHED], search.size[_UNPLACED] = 0, 0
