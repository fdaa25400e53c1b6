"""Questions to the network, which a rule asks without seeing it.

An application is lowered on its own, so that its statements still hold when the network changes. Where a statement
needs to know something of the network, such as which nodes have a label, it names a *query*. Each distinct query is
answered once for each network, however many statements name it.
"""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnp.lowering.origin import Origin
from bnp.model import Amount, Network

Query = tuple[Any, ...]
"""A function of the network, and its other arguments."""

NOWHERE = ""
"""The name of the extra node, which comes after the network's. It has no links, and no node can have this name."""


class NetworkView:
    """A network with its nodes numbered. Arc 2k is link k from its first end to its second, and 2k + 1 goes back."""

    def __init__(self, network: Network) -> None:
        self.network, self.nodes, self.links = network, network.nodes, network.links
        self.nowhere = len(self.nodes)
        self.node_number = {node.name: number for number, node in enumerate(self.nodes)} | {NOWHERE: self.nowhere}


def query(function: Callable[..., Any]) -> Callable[..., Query]:
    """Turn `function(network, *arguments)` into one that takes only the arguments, and returns the query."""

    @functools.wraps(function)
    def ask(*arguments: Hashable) -> Query:
        return (function, *arguments)

    return ask


class RowSet(NamedTuple):
    """Rows of one meaning. Each limits a weighted sum to its capacity, which is not negative."""

    origin: Origin
    kind: str
    """What there is one row for: "node", "link", "instance" or the name of a label."""
    capacity: Amount | Sequence[Amount]
    """One for all rows, or one for each."""
    places: Sequence[str] | None = None
    """Names each row, in quotes. None stands for one row for each node, or for each arc if the kind is "link"."""

    @property
    def capacities(self) -> Sequence[Amount]:
        """`capacity` as a list, which has one entry if that holds for all rows."""
        return self.capacity if isinstance(self.capacity, Sequence) else [self.capacity]

    def size(self, network: NetworkView) -> int:
        if self.places is not None:
            return len(self.places)
        return 2 * len(network.links) if self.kind == "link" else network.nowhere


class RouteMeasure(NamedTuple):
    """A value of each link, and how those along a route combine."""

    name: str
    aggregate: str
    """A limit on a "sum" is an upper one, and a limit on a "min" or a "product" is a lower one."""
    values: Sequence[Amount]


@query
def named_nodes(network: NetworkView, names: tuple[str, ...]) -> list[int]:
    """A set of nodes as a list of numbers. A large one may instead be bool [node]."""
    return [network.node_number[name] for name in names]


@query
def each_node(network: NetworkView) -> np.ndarray:
    """A *row map*, int [node]: the row that a service loads there, or -1. An entry for nowhere may follow."""
    return np.arange(network.nowhere)


@query
def each_arc(network: NetworkView) -> np.ndarray:
    """The same for the arcs of a route."""
    return np.arange(2 * len(network.links))


@query
def label_groups(network: NetworkView, label: str | None) -> np.ndarray:
    """Number the values of a label, with -1 for a node without it. None puts each node in a group of its own."""
    return label_values(network, label)[1]


@query
def with_label(network: NetworkView, label: str | None) -> np.ndarray:
    return label_values(network, label)[1] >= 0


def label_values(network: NetworkView, label: str | None) -> tuple[list[str], np.ndarray]:
    """Return a label's values, and each node's index among them or -1. None stands for the node's name."""
    if label is None:
        return [node.name for node in network.nodes], np.arange(network.nowhere)
    index: dict[str, int] = {}
    numbers = [index.setdefault(n.labels[label], len(index)) if label in n.labels else -1 for n in network.nodes]
    return list(index), np.array(numbers)
