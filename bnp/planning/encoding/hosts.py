"""Where each service may run, and what it pays there."""

from collections import defaultdict
from itertools import chain

import numpy as np

from bnp.model import Node, Service
from bnp.planning.encoding.arrays import SparseHosts, integers
from bnp.planning.encoding.listing import Listing, floats, names_in, starts


def encode_hosts(listing: Listing) -> SparseHosts:
    nodes, services, number = listing.nodes, listing.services, listing.node_number
    node_cost = np.array([node.cost for node in nodes], float)
    priced = names_in(node.prices for node in nodes)
    allowed, profile = _profiles(listing)
    kinds: dict[tuple[object, ...], int] = {}
    kind = [kinds.setdefault((profile[k], *each.resources.items()), k) for k, each in enumerate(services)]
    listed = [_listed(each, number) if each.nodes or each.costs else () for each in services]
    current = [(each.current,) if type(each.current) is str else _running(each) for each in services]
    current_start = starts(current)
    counts = integers(each.replicas or 1 for each in services)
    declared = [len(replicas) for numbers in listing.numbers for replicas in numbers.values()]
    return SparseHosts(
        node_cost=node_cost,
        by_cost=np.argsort(node_cost, kind="stable"),
        fixed_cost=np.array([node.fixed_cost for node in nodes], float),
        price=floats([node.prices for node in nodes], priced),
        demand=floats([each.resources for each in services], priced),
        allowed=allowed,
        profile=integers(profile),
        kind=integers(kind),
        listed_start=starts(listed),
        listed=integers(node for node, _ in chain.from_iterable(listed)),
        listed_cost=np.array([cost for _, cost in chain.from_iterable(listed)], float),
        only_listed=np.array([each.nodes is not None for each in services], bool),
        current_start=current_start,
        current=integers(map(number.__getitem__, chain.from_iterable(current))),
        first_replica=np.repeat(np.cumsum([0, *declared])[:-1], declared),
        newcomers=np.maximum(0, counts - np.diff(current_start)),
        migration_cost=np.array([each.migration_cost for each in services], float),
    )


def _listed(service: Service, number: dict[str, int]) -> list[tuple[int, float]]:
    names = service.costs if service.nodes is None else service.nodes
    return sorted([(number[name], float(service.costs.get(name, 0))) for name in names])


def _running(service: Service) -> tuple[str, ...]:
    return tuple(node for node in service.current_nodes if node is not None)


def _profiles(listing: Listing) -> tuple[np.ndarray, list[int]]:
    """Return the distinct sets of nodes that services' properties and labels allow, and the set of each service."""
    needed = _labels_needed(listing)
    numbers: dict[tuple[object, ...], int] = {}
    allowed, profile = [np.ones(len(listing.nodes), bool)], [0] * len(listing.services)
    for k, service in enumerate(listing.services):
        if service.properties or service.select or k in needed:
            labels = sorted(needed.get(k, ()))
            key = (tuple(service.properties.items()), tuple(service.select.items()), *labels)
            if key not in numbers:
                numbers[key] = len(allowed)
                allowed.append(np.array([_suits(node, service, labels) for node in listing.nodes]))
            profile[k] = numbers[key]
    return np.array(allowed), profile


def _labels_needed(listing: Listing) -> dict[int, set[str]]:
    """Return, by service, the labels by which a rule groups it. A node without them cannot host it."""
    needed = defaultdict(set)
    for position, application in enumerate(listing.instance.applications):
        for rule in application.together:
            if rule.within:
                for service in listing.replicas(position, rule.services):
                    needed[service].add(rule.within)
    for spread in listing.instance.spread:
        if spread.over:
            for service in listing.members(spread):
                needed[service].add(spread.over)
    return needed


def _suits(node: Node, service: Service, labels: list[str]) -> bool:
    return (
        all(node.properties.get(name, 0) >= least for name, least in service.properties.items())
        and all(node.labels.get(label) in values for label, values in service.select.items())
        and all(label in node.labels for label in labels)
    )
