"""The links, and what ties the services of an application to each other."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, permutations

import numpy as np

from bnp.model import Amount, Chain
from bnp.model.shortest import whole_weights
from bnp.planning.encoding.arrays import LIMB, BeyondSparseFormError, SparseGraph, SparseRelations, grouped, integers
from bnp.planning.encoding.listing import Listing, floats, names_in, starts

_ROUNDING = 4e-12
"""More than the relative error of a float sum along a route, or along a chain of routes that an instance may have."""
_COARSE = 10**10
"""Amounts with no more steps than this up to their limit cannot differ from it by a mere rounding error."""


def encode_relations(listing: Listing) -> tuple[SparseGraph, SparseRelations]:
    applications, services = listing.instance.applications, len(listing.services)
    paths = [
        [(legs, rule.properties) for rule in each.chains for legs in _paths(listing, position, rule)]
        if each.chains
        else ()
        for position, each in enumerate(applications)
    ]
    legs = [dependencies for dependencies, _ in chain.from_iterable(paths)]
    limits = [each.properties for each in listing.dependencies] + [most for _, most in chain.from_iterable(paths)]
    measure, is_maximum, limit, safe = _measures(listing, limits)
    ends = integers(chain.from_iterable(listing.ends)).reshape(-1, 2)
    for path, dependencies in enumerate(legs, len(ends)):  # no leg can be longer than its whole path
        limit[dependencies] = np.minimum(limit[dependencies], limit[path])
    incident_start, order = grouped(ends.ravel(), services)
    priced = names_in(link.prices for link in listing.links)
    return _graph(listing, measure, is_maximum), SparseRelations(
        integers(listing.service_start),
        ends,
        incident_start,
        order // 2,
        floats([link.prices for link in listing.links], priced),
        floats(listing.traffic, priced),
        limit[: len(ends)],
        safe[: len(ends)],
        starts(paths),
        starts(legs),
        integers(chain.from_iterable(legs)),
        limit[len(ends) :],
        safe[len(ends) :],
        *_bonds(listing),
    )


def _graph(listing: Listing, measure: np.ndarray, is_maximum: np.ndarray) -> SparseGraph:
    network, count = listing.instance.network, len(listing.nodes)
    by = network.route_by
    lengths = whole_weights([1 if by is None else link.properties[by] for link in listing.links], count)[::2]
    if len(network.routes) or max(lengths, default=0) * count >= LIMB**2:
        raise BeyondSparseFormError
    tails = integers([listing.node_number[end] for link in listing.links for end in link.ends])
    length = integers([limb for each in lengths for limb in divmod(each, LIMB)]).reshape(-1, 2)
    least = np.full((count, len(is_maximum)), np.inf)
    np.minimum.at(least, tails, measure.repeat(2, axis=0))
    heads = tails.reshape(-1, 2)[:, ::-1].flatten()
    return SparseGraph(
        *grouped(tails, count),
        heads,
        length,
        measure,
        np.array([node.cost for node in listing.nodes], float),
        least,
        is_maximum,
    )


def _measures(listing: Listing, limits: Sequence[Mapping[str, Amount]]) -> tuple[np.ndarray, ...]:
    """Return the links' measures, which of them are maxima, and the limits with their safe values."""
    names, aggregate = names_in(limits), listing.instance.network.aggregate
    measure = np.empty((len(listing.links), len(names)))
    limit, safe = np.empty((2, len(limits), len(names)))
    for k, name in enumerate(names):
        rule = aggregate.get(name, "sum")
        values = [link.properties[name] for link in listing.links]
        wanted = [table.get(name, math.inf if rule == "sum" else 0) for table in limits]
        if rule == "min":  # by rank, which is exact
            rank = {amount: position for position, amount in enumerate(sorted({*values, *wanted}, reverse=True))}
            measure[:, k] = [rank[amount] for amount in values]
            # No limit must be infinite, and not the last rank, because a chain adds up the measures of its legs.
            limit[:, k] = safe[:, k] = [rank[amount] if amount else math.inf for amount in wanted]
            continue
        measure[:, k], limit[:, k] = values, wanted
        if rule == "product":
            if max(values, default=0) > 1:
                raise BeyondSparseFormError
            with np.errstate(divide="ignore"):
                measure[:, k], limit[:, k] = -np.log(measure[:, k]), -np.log(limit[:, k])
        finite = np.where(np.isfinite(limit[:, k]), np.abs(limit[:, k]), 0)
        doubt = _ROUNDING * (finite + (rule == "product"))
        factors = min(64, len(listing.nodes) - 1) if rule == "product" else 1  # a product has the digits of all of them
        coarse = denominator_of([*values, *wanted]) ** factors <= _COARSE / max(1, finite.max())
        safe[:, k] = limit[:, k] + (doubt if coarse else -doubt)
        limit[:, k] += doubt
    return measure, np.array([aggregate.get(name) == "min" for name in names], bool), limit, safe


def denominator_of(amounts: Sequence[Amount]) -> int:
    """Return the least number that makes every finite amount whole."""
    return math.lcm(*{amount.denominator for amount in set(amounts) if not isinstance(amount, float)})


def _paths(listing: Listing, application: int, rule: Chain) -> Iterator[list[int]]:
    """Yield the dependencies of each path of replicas along a chain."""
    onward = defaultdict(list)
    for number in range(*listing.dependency_start[application : application + 2]):
        onward[listing.ends[number][0], listing.dependencies[number].target].append(number)
    paths: list[tuple[int, list[int]]] = [(replica, []) for replica in listing.replicas(application, rule.services[:1])]
    for target in rule.services[1:]:
        paths = [(listing.ends[leg][1], [*legs, leg]) for last, legs in paths for leg in onward[last, target]]
    return (legs for _, legs in paths)


def _bonds(listing: Listing) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """State `apart` and `together` for pairs of services, each from both sides."""
    labels: dict[str | None, int] = {None: 0}
    bonds: list[tuple[int, int, int, int]] = []
    for position, application in enumerate(listing.instance.applications):
        for names in application.apart:
            bonds += [(*pair, 0, 0) for pair in permutations(listing.replicas(position, names), 2)]  # type: ignore[misc]
        for rule in application.together:
            grouping = labels.setdefault(rule.within, len(labels))
            bonds += [(*pair, grouping, 1) for pair in permutations(listing.replicas(position, rule.services), 2)]  # type: ignore[misc]
    table = integers(chain.from_iterable(bonds)).reshape(-1, 4)
    start, order = grouped(table[:, 0], len(listing.services))
    return start, table[order, 1:].copy(), np.array([listing.groups(label) for label in labels], np.int32)
