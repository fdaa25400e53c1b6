"""A dependency's `properties`: limits on the sum, the minimum or the product of a link property along its route."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from bnp.solver.forms.draft import Draft
from bnp.solver.forms.pairs import Pairs
from bnp.solver.forms.scaling import LARGEST_TOTAL, multiples


def lower(draft: Draft) -> None:
    asked: defaultdict[str, dict[int, Any]] = defaultdict(dict)
    for number, relation in enumerate(draft.relations):
        for name, limit in relation.dependency.properties.items() if relation.dependency else ():
            asked[name][number] = limit
    for name in sorted(asked):
        aggregate = draft.network.aggregate.get(name, "sum")
        limit_route = {"sum": limit_sum, "min": _limit_minimum, "product": _limit_product}[aggregate]
        limit_route(draft.pairs, arc_values(draft, name), asked[name])


def arc_values(draft: Draft, name: str) -> list[Any]:
    """Return a link property for each arc."""
    return [link.properties[name] for link in draft.network.links for _ in range(2)]


def limit_sum(pairs: Pairs, values: Sequence[Any], limits: Mapping[int, Any]) -> None:
    """Hold the sum of the values along each relation's route to at most its limit."""
    unit, scaled = multiples(values)
    total = sum(scaled)
    whole = {relation: min(total, limit // unit) for relation, limit in limits.items() if limit != math.inf}
    pairs.limit_routes(np.add, np.array(scaled, np.int64 if total <= LARGEST_TOTAL else object), whole)


def _limit_minimum(pairs: Pairs, values: Sequence[Any], limits: Mapping[int, Any]) -> None:
    rank = {value: position for position, value in enumerate(sorted({*values, *limits.values()}, reverse=True))}
    ranks = np.array([rank[value] for value in values], np.int32)
    pairs.limit_routes(np.maximum, ranks, {relation: rank[limit] for relation, limit in limits.items()})


def _limit_product(pairs: Pairs, values: Sequence[Any], limits: Mapping[int, Any]) -> None:
    """Add logarithms, and settle in exact fractions the few routes that come too close to a limit for that."""
    distinct = sorted({limit for limit in limits.values() if limit}, reverse=True)
    logs = np.array([_minus_log(value) for value in values], float)
    low, high = (
        pairs.limits_broken(np.add, logs, [_minus_log(limit) + shift + 1e-14 * k for k, limit in enumerate(distinct)])
        for shift in (1e-7, -1e-7)
    )
    for pair in np.flatnonzero(low != high).tolist():
        product = math.prod(values[arc] for arc in pairs.routes.arcs(pair))
        low.flat[pair] = sum(product < limit for limit in distinct)
    rank = {limit: position for position, limit in enumerate(distinct)}
    pairs.restrict(low, {relation: rank[limit] for relation, limit in limits.items() if limit})


def _minus_log(value: Any) -> float:
    if value == 0:
        return 1e12
    value = Fraction(value)
    return math.log(value.denominator) - math.log(value.numerator)
