"""What ties the services of an application to each other, and the measures of routes that this needs."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp.lowering.lowered import Lowered
from bnp.lowering.queries import RouteMeasure
from bnp.lowering.statements import Statements, Verb
from bnp.model import Amount
from bnp.solver.forms.scaling import common_unit
from bnp.solver.forms.sparse.arrays import SparseRelations, grouped

_ROUNDING = 2e-11
"""More than the relative error of a float sum along a route, or along a chain of routes that an instance may have."""


class _FloatMeasure(NamedTuple):
    """A measure and some limits on it, turned so that all are upper limits on a sum or a maximum of floats."""

    values: np.ndarray
    limit: np.ndarray
    """Above it, the limit is missed."""
    safe_limit: np.ndarray
    """Up to it, the limit is met."""


def store_relations(lowered: Lowered) -> tuple[SparseRelations, np.ndarray, np.ndarray]:
    """Return the relations, and `measure` and `is_maximum` for the graph."""
    count, links = lowered.relation_count, len(lowered.network.links)
    related = lowered.statements(Verb.RELATE)
    ends = np.column_stack([related.subject, related.number])
    incident_start, order = grouped(ends.ravel(), lowered.service_count)
    is_routed = np.zeros(count, bool)
    is_routed[lowered.statements(Verb.REQUIRE_ROUTE).subject] = True

    legs, on_routes = lowered.statements(Verb.LIMIT_CHAIN), lowered.statements(Verb.LIMIT_ROUTE)
    leg_start, _ = grouped(legs.number, len(lowered.route_chains) if len(legs.number) else 0)
    chains = legs.take(leg_start[:-1])
    of_chains = chains._replace(subject=count + chains.number)
    limited = list(Statements(*np.hstack([on_routes, of_chains])).grouped_by("topic"))
    measure, is_maximum = np.empty((links, len(limited))), np.zeros(len(limited), bool)
    limit, safe = np.full((2, count + len(chains.number), len(limited)), np.inf)
    chain_measure = np.zeros(len(chains.number), np.int64)
    for k, same in enumerate(limited):
        exact, (amounts, index) = lowered.answer(same.topic[0]), lowered.amounts(same)
        turned = _in_floats(exact, amounts, lowered.network.nowhere - 1)
        measure[:, k], is_maximum[k] = turned.values, exact.aggregate == "min"
        np.minimum.at(limit[:, k], same.subject, turned.limit[index])
        np.minimum.at(safe[:, k], same.subject, turned.safe_limit[index])
        chain_measure[chains.topic == same.topic[0]] = k
    of_chain = count + np.arange(len(chain_measure)), chain_measure

    relations = SparseRelations(
        lowered.service_start,
        ends,
        is_routed,
        incident_start,
        order // 2,
        *_traffic(lowered),
        limit[:count],
        safe[:count],
        np.where((measure < 0).any(axis=0), np.inf, limit[:count]),  # with factors above 1, a product can recover
        _chain_start(lowered, chains),
        leg_start,
        legs.subject,
        chain_measure,
        limit[of_chain],
        safe[of_chain],
        *_groupings(lowered),
    )
    return relations, measure, is_maximum


def _chain_start(lowered: Lowered, chains: Statements) -> np.ndarray:
    application = lowered.relation_start.searchsorted(chains.subject, "right") - 1
    return grouped(application, len(lowered.applications))[0]


def _in_floats(measure: RouteMeasure, limits: Sequence[Amount], most_hops: int) -> _FloatMeasure:
    if measure.aggregate == "min":  # by rank, which is exact
        rank = {amount: position for position, amount in enumerate(sorted({*measure.values, *limits}, reverse=True))}
        limit = np.array([rank[amount] for amount in limits], float)
        return _FloatMeasure(np.array([rank[amount] for amount in measure.values], float), limit, limit)
    values, limit = np.array(measure.values, float), np.array(limits, float)
    if measure.aggregate == "product":
        with np.errstate(divide="ignore"):
            values, limit = -np.log(values), -np.log(limit)
        size = np.where(np.isfinite(limit), np.abs(limit), 0)
        error = _ROUNDING * (size + 1 - 2 * values[values < 0].sum())
        # A product near its limit has only so many factors below 1, and the digits of all of them.
        factors = np.minimum(most_hops, (size + 2 * error) // values[values > 0].min(initial=math.inf))
        digits = common_unit(measure.values).denominator
        steps = [
            math.lcm(digits ** min(int(k), 64), Fraction(each).denominator)
            for k, each in zip(factors, limits, strict=True)
        ]
        step = np.array([1 / each for each in steps]) * (values >= 0).all()
    else:
        error = _ROUNDING * np.where(limit < math.inf, limit, 0)
        step = np.full(len(limit), float(common_unit([*measure.values, *limits])))
    is_coarse = 4 * error < step  # whatever misses the limit then does so by more than the error
    return _FloatMeasure(values, limit + error, limit + np.where(is_coarse, error, -error))


def _traffic(lowered: Lowered) -> tuple[np.ndarray, np.ndarray]:
    """Return `price` and `traffic`."""
    charges = lowered.statements(Verb.CHARGE_ROUTE).grouped_by("topic")
    priced = [same for same in charges if any(lowered.answer(same.topic[0]))]
    price = np.empty((len(lowered.network.links), len(priced)))
    traffic = np.empty((lowered.relation_count, len(priced)))
    for k, same in enumerate(priced):
        price[:, k] = lowered.answer(same.topic[0])
        traffic[:, k] = np.bincount(same.subject, lowered.floats(same) / same.number, lowered.relation_count)
    return price, traffic


def _groupings(lowered: Lowered) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return `grouping_start`, `grouping` and `group`."""
    statements = lowered.statements(Verb.GROUP)
    topics, partition = np.unique(statements.topic, return_inverse=True)
    group = np.array([lowered.answer(topic) for topic in topics.tolist()], np.int32)
    start, order = grouped(statements.subject, lowered.relation_count)
    return start, np.column_stack([partition, statements.number])[order], group.reshape(-1, lowered.network.nowhere)
