"""The arrays that the planner's kernels read.

A *service* is one replica, and a *dependency* one pair of replicas. Both are *consumers* of rows, the dependencies
numbered after the services. Arc 2k is link k from its first end to its second, and arc 2k + 1 is the way back.
`x_start[k] : x_start[k + 1]` are the entries of x that belong to k.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bnp.model.routes import offsets

LIMB = 2**61
"""Route lengths are compared exactly, as high * LIMB + low."""


class BeyondSparseFormError(Exception):
    """The instance has something that these arrays cannot state. The general solver takes it."""


class SparseGraph(NamedTuple):
    """A *measure* is a link property, turned so that it never falls along a route and every limit is an upper one."""

    out_start: np.ndarray  # int64 [node + 1]
    out: np.ndarray  # int64: the arcs that leave each node
    head: np.ndarray  # int64 [arc]
    length: np.ndarray  # int64 [link, high or low], with ties by the number of links built in
    measure: np.ndarray  # float64 [link, measure]
    node_cost: np.ndarray  # float64 [node]
    least_measure: np.ndarray  # float64 [node, measure]: over its links
    is_maximum: np.ndarray  # bool [measure]: a route has the largest of its links' values, and not their sum


class SparseHosts(NamedTuple):
    """Where each service may run, and what it pays there."""

    node_cost: np.ndarray  # float64 [node]
    by_cost: np.ndarray  # int64 [node]: the nodes by rising cost
    fixed_cost: np.ndarray  # float64 [node]
    price: np.ndarray  # float64 [node, priced resource]
    demand: np.ndarray  # float64 [service, priced resource]
    allowed: np.ndarray  # bool [profile, node]: by properties and labels
    profile: np.ndarray  # int64 [service]
    kind: np.ndarray  # int64 [service]: the first service with the same profile and resources
    listed_start: np.ndarray  # int64 [service + 1]
    listed: np.ndarray  # int64: the nodes that a service names in `nodes` or else in `costs`, rising
    listed_cost: np.ndarray  # float64: its own cost there
    only_listed: np.ndarray  # bool [service]
    current_start: np.ndarray  # int64 [service + 1]
    current: np.ndarray  # int64: the nodes that it and its fellow replicas run on
    first_replica: np.ndarray  # int64 [service]
    newcomers: np.ndarray  # int64 [service]: how many more replicas there are to be than run now
    migration_cost: np.ndarray  # float64 [service]


class SparseRelations(NamedTuple):
    """What ties the services of an application to each other.

    Where floats cannot tell whether a limit is met, the bound counts it as met and the search as missed.
    """

    service_start: np.ndarray  # int64 [application + 1]
    ends: np.ndarray  # int64 [dependency, source or target]
    incident_start: np.ndarray  # int64 [service + 1]
    incident: np.ndarray  # int64: the dependencies of each service
    price: np.ndarray  # float64 [link, priced resource]
    traffic: np.ndarray  # float64 [dependency, priced resource]
    limit: np.ndarray  # float64 [dependency, measure]: above it, the limit is missed
    safe_limit: np.ndarray  # float64 [dependency, measure]: up to it, the limit is met
    chain_start: np.ndarray  # int64 [application + 1]: the paths of replicas along its chains
    leg_start: np.ndarray  # int64 [path + 1]
    leg: np.ndarray  # int64: the dependencies of each path
    chain_limit: np.ndarray  # float64 [path, measure]
    safe_chain_limit: np.ndarray  # float64 [path, measure]
    bond_start: np.ndarray  # int64 [service + 1]
    bond: np.ndarray  # int64 [bond, 3]: another service, a grouping, and 1 if they must share a group or 0 if not
    group: np.ndarray  # int32 [grouping, node]


class SparseRows(NamedTuple):
    """The capacities that applications share. Those that cannot be exceeded are left out."""

    capacity: np.ndarray  # int64 [row]: above it, the row is overloaded
    safe_capacity: np.ndarray  # int64 [row]: up to it, it is not. It differs only where weights had to be rounded
    owner: np.ndarray  # int64 [row]: the node whose fixed cost any load implies, or -1
    term_start: np.ndarray  # int64 [service + 1]
    term: np.ndarray  # int64 [term, table or weight]: the service loads row_at[table, its node]
    row_at: np.ndarray  # int32 [table, node], or -1
    resource_tables: int  # the first tables, which are those of the nodes' resources
    arc_row: np.ndarray  # int64 [arc, resource], or -1
    flow: np.ndarray  # int64 [dependency, resource]: its weight on each arc of its route
    opening_cost: np.ndarray  # float64 [row]: a node's fixed cost, on the row that counts its services
    move_row: int  # counts the moves, or is -1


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
