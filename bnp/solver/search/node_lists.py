"""The services on each node, as circular doubly linked lists."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, unsigned


class Guests(NamedTuple):
    size: np.ndarray  # int64 [node]
    links: np.ndarray  # int64 [service, 2]: the next and the previous service on its node
    head: np.ndarray  # int64 [node]: one of its services, if it has any


def guests_of(services: np.ndarray, hosts: np.ndarray, shape: tuple[int, int]) -> Guests:
    """List `services` under their `hosts`. `shape` has the numbers of all services and nodes."""
    order = np.argsort(hosts, kind="stable")
    services, hosts = services[order], hosts[order]
    size = np.bincount(hosts, minlength=shape[1])
    first = (size.cumsum() - size)[hosts]
    following = services[first + (np.arange(len(hosts)) - first + 1) % size[hosts]]
    guests = Guests(size, np.zeros((shape[0], 2), np.int64), np.zeros(shape[1], np.int64))
    guests.links[services, 0], guests.links[following, 1], guests.head[hosts] = following, services, services
    return guests


@inline
def transfer(guests: Guests, service: int, old: int, new: int) -> None:
    """Move a service from one node's list to another's."""
    links = guests.links
    following, previous = unsigned(links[service, 0]), unsigned(links[service, 1])
    links[previous, 0], links[following, 1], guests.head[old] = following, previous, following
    guests.size[old] -= 1
    following = unsigned(guests.head[new] if guests.size[new] else service)
    previous = unsigned(links[following, 1] if guests.size[new] else service)
    links[service, 0], links[service, 1] = following, previous
    links[previous, 0] = links[following, 1] = guests.head[new] = service
    guests.size[new] += 1


@inline
def next_guest(guests: Guests, node: int) -> int:
    """Return a service of a node that has some. Repeated calls go round all of them."""
    guest = guests.links[unsigned(guests.head[node]), 0]
    guests.head[node] = guest
    return int(guest)
