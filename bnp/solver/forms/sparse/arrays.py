"""The arrays that the kernels of the sparse method read.

Services and relations are the *consumers* of rows, the relations numbered after the services. Arc 2k is link k from its
first end to its second, and arc 2k + 1 is the way back. `x_start[k] : x_start[k + 1]` are the entries of x that belong
to k. Arrays by *place* have an entry for each node, and a last one for nowhere, where only auxiliary services can be.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bnp.model.routes import offsets

LIMB = 2**61
"""Route lengths are compared exactly, as high * LIMB + low."""
TABLE, WEIGHT, SPARED, OFFSET, CAPACITY, STRIDE = range(6)
"""The columns of a term. A service puts WEIGHT on the row `row_at[TABLE, its place]`. If SPARED is a node and not -1,
it loads that node's row instead, unless it is there. The other columns are for an application's own rows."""


class TooManyDigitsError(Exception):
    """Amounts span more digits than these arrays can hold, even rounded."""


class SparseGraph(NamedTuple):
    """A *measure* is a link property, turned so that every limit is an upper one.

    The *listed* routes are grouped twice: group 2n has those from node n, and group 2n + 1 those to it.
    """

    out_start: np.ndarray  # int64 [node + 1]
    out: np.ndarray  # int64: the arcs that leave each node
    head: np.ndarray  # int64 [arc]
    length: np.ndarray  # int64 [link, high or low], with ties by the number of links built in
    measure: np.ndarray  # float64 [link, measure]
    base_cost: np.ndarray  # float64 [node]: as in `SparseHosts`
    least_measure: np.ndarray  # float64 [node, measure]: over its links
    is_maximum: np.ndarray  # bool [measure]: a route has the largest of its links' values, and not their sum
    listed_start: np.ndarray  # int64 [2 * node + 1]
    listed_end: np.ndarray  # int64: the other end, rising within a group
    listed_route: np.ndarray  # int64
    arc_start: np.ndarray  # int64 [listed route + 1]
    arc: np.ndarray  # int64


class SparseHosts(NamedTuple):
    """Where each service may run, and what it pays there."""

    base_cost: np.ndarray  # float64 [node]: every replica pays at least this
    by_cost: np.ndarray  # int64 [node]: the nodes by rising base cost
    opening_cost: np.ndarray  # float64 [node]
    price: np.ndarray  # float64 [price list, place]
    charge_start: np.ndarray  # int64 [service + 1]
    charge_list: np.ndarray  # int64: a service pays the price of its place in this list
    charge_amount: np.ndarray  # float64: so many times
    allowed: np.ndarray  # bool [profile, place]
    profile: np.ndarray  # int64 [service]
    listed_start: np.ndarray  # int64 [service + 1]
    listed: np.ndarray  # int64, rising: its only places if `only_listed`, and else those where it has a cost of its own
    listed_cost: np.ndarray  # float64: its own cost there
    only_listed: np.ndarray  # bool [service]
    current: np.ndarray  # int64 [service]: where it is now, or -1
    move_cost: np.ndarray  # float64 [service]: what it pays on any other node
    is_auxiliary: np.ndarray  # bool [service]


class SparseRelations(NamedTuple):
    """What ties the services of an application to each other.

    Where floats cannot tell whether a limit is met, the bound counts it as met and the search as missed.
    """

    service_start: np.ndarray  # int64 [application + 1]
    ends: np.ndarray  # int64 [relation, source or target]
    is_routed: np.ndarray  # bool [relation]
    incident_start: np.ndarray  # int64 [service + 1]
    incident: np.ndarray  # int64: the relations of each service
    price: np.ndarray  # float64 [link, price list]
    traffic: np.ndarray  # float64 [relation, price list]
    limit: np.ndarray  # float64 [relation, measure]: above it, the limit is missed
    safe_limit: np.ndarray  # float64 [relation, measure]: up to it, the limit is met
    prefix_limit: np.ndarray  # float64 [relation, measure]: above it, every longer route misses the limit too
    chain_start: np.ndarray  # int64 [application + 1]: its limits on several routes together
    leg_start: np.ndarray  # int64 [chain + 1]
    leg: np.ndarray  # int64: the relations of each chain
    chain_measure: np.ndarray  # int64 [chain]
    chain_limit: np.ndarray  # float64 [chain]
    safe_chain_limit: np.ndarray  # float64 [chain]
    grouping_start: np.ndarray  # int64 [relation + 1]
    grouping: np.ndarray  # int64 [entry, 2]: a partition of the nodes, and 1 if the ends must share a group or 0 if not
    group: np.ndarray  # int32 [partition, node]


class PartRows(NamedTuple):
    """The last of the shared rows each count the users of one part on one node. Such a *part row* is named by its
    distance from `first`. While it has any load, the node holds the part, which puts weights on other rows.
    """

    first: int
    load_start: np.ndarray  # int64 [part row + 1]
    load: np.ndarray  # int64 [entry, 2]: a row, and the part's weight in it
    holder_start: np.ndarray  # int64 [row + 1], or empty if there are no part rows
    holder: np.ndarray  # int64: for each row, the rows of the parts that load it


def part_rows(first: int, count: int, loads: np.ndarray) -> PartRows:
    """`loads` is int64 [entry, 3]: a part's own row, the row that it loads, and the weight."""
    load_start, by_part = grouped(loads[:, 0] - first, count)
    holder_start, by_row = grouped(loads[:, 1], first + count) if count else (integers([]), by_part)
    return PartRows(first, load_start, loads[by_part, 1:].copy(), holder_start, loads[by_row, 0].copy())


class SparseRows(NamedTuple):
    """The rows that applications share, less those that cannot be overloaded, and then each application's own.

    Own rows have no prices, since a mapping of the application meets them by itself. All applications count in the same
    scratch array, where the k-th row of a term is at OFFSET + k and has `own_capacity[CAPACITY + STRIDE * k]`.
    """

    capacity: np.ndarray  # int64 [row]: above it, the row is overloaded
    safe_capacity: np.ndarray  # int64 [row]: up to it, it is not. It differs only where weights had to be rounded
    owner: np.ndarray  # int64 [row]: the node whose opening any load implies, or -1
    opening_cost: np.ndarray  # float64 [row]: that of a node or a part, on the row that counts its replicas or users
    row_at: np.ndarray  # int32 [table, place], or -1
    term_start: np.ndarray  # int64 [service + 1]
    term: np.ndarray  # int64 [term, 3]
    arc_row: np.ndarray  # int64 [arc, table], or -1
    flow: np.ndarray  # int64 [relation, table]: its weight on each arc of its route
    own_start: np.ndarray  # int64 [service + 1]
    own_term: np.ndarray  # int64 [term, 6]
    own_capacity: np.ndarray  # int64
    own_rows: int  # the most that one application has
    parts: PartRows


class SparseWorld(NamedTuple):
    graph: SparseGraph
    hosts: SparseHosts
    relations: SparseRelations
    rows: SparseRows
    rejection_cost: np.ndarray  # float64 [application]: more than any placement costs, where it must be placed


def integers(values: Iterable[int]) -> np.ndarray:
    return np.fromiter(values, np.int64)


def grouped(owners: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return where the entries of each owner start once they are sorted by owner, and the order that sorts them."""
    return offsets(np.bincount(owners, minlength=count)), np.argsort(owners, kind="stable")


def first_equal(owners: np.ndarray, *tables: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """Return, for each of `owners`, the first of them that has the same entries in all tables.

    A table is a pair of where each owner's entries start, and the entries.
    """
    keys = []
    for start, entries in tables:
        data, size = np.ascontiguousarray(entries).tobytes(), entries[:1].nbytes
        ends = zip((start[owners] * size).tolist(), (start[owners + 1] * size).tolist(), strict=True)
        keys.append([data[first:end] for first, end in ends])
    seen: dict[tuple[bytes, ...], int] = {}
    return integers(map(seen.setdefault, zip(*keys, strict=True), owners.tolist()))
