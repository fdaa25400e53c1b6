"""The services on each node, as circular doubly linked lists."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, unsigned


class NodeLists(NamedTuple):
    size: np.ndarray  # int64 [node]
    links: np.ndarray  # int64 [service, 2]: the next and the previous service on its node
    head: np.ndarray  # int64 [node]: one of its services, if it has any


def node_lists(services: np.ndarray, hosts: np.ndarray, shape: tuple[int, int]) -> NodeLists:
    """List `services` under their `hosts`. `shape` has the numbers of all services and nodes."""
    order = np.argsort(hosts, kind="stable")
    services, hosts = services[order], hosts[order]
    size = np.bincount(hosts, minlength=shape[1])
    first = (size.cumsum() - size)[hosts]
    following = services[first + (np.arange(len(hosts)) - first + 1) % size[hosts]]
    lists = NodeLists(size, np.zeros((shape[0], 2), np.int64), np.zeros(shape[1], np.int64))
    lists.links[services, 0], lists.links[following, 1], lists.head[hosts] = following, services, services
    return lists


@inline
def transfer(lists: NodeLists, service: int, old: int, new: int) -> None:
    """Move a service from one node's list to another's."""
    links = lists.links
    following, previous = unsigned(links[service, 0]), unsigned(links[service, 1])
    links[previous, 0], links[following, 1], lists.head[old] = following, previous, following
    lists.size[old] -= 1
    following = unsigned(lists.head[new] if lists.size[new] else service)
    previous = unsigned(links[following, 1] if lists.size[new] else service)
    links[service, 0], links[service, 1] = following, previous
    links[previous, 0] = links[following, 1] = lists.head[new] = service
    lists.size[new] += 1


@inline
def next_on_node(lists: NodeLists, node: int) -> int:
    """Return a service of a node that has some. Repeated calls go round all of them."""
    service = lists.links[unsigned(lists.head[node]), 0]
    lists.head[node] = service
    return int(service)
