"""Where each service may run, and what it pays there."""

from itertools import chain

import numpy as np

from bnp.lowering.lowered import Lowered
from bnp.lowering.statements import Statements, Verb
from bnp.model.routes import offsets, spans
from bnp.solver.forms.sparse.arrays import SparseHosts, first_equal, grouped, integers

_LONGEST_LIST = 64
"""A longer list of allowed nodes is stored as a mask, which the services that have it share."""


def store_hosts(lowered: Lowered) -> SparseHosts:
    services, places = lowered.service_count, lowered.network.nowhere + 1
    domains = Statements(*np.hstack([lowered.statements(Verb.ALLOW_ONLY), lowered.statements(Verb.AUXILIARY)]))
    topics, topic = np.unique(domains.topic, return_inverse=True)
    answers = [lowered.answer(each) for each in topics.tolist()]
    is_short = np.array([type(each) is list and len(each) <= _LONGEST_LIST for each in answers], bool)
    is_list = is_short[topic] | lowered.is_auxiliary[domains.subject]
    allowed, profile = _profiles(lowered, domains.take(~is_list))
    lists = np.bincount(domains.subject[is_list], minlength=services)
    cells = _listed_cells(domains.subject[is_list], topic[is_list], answers, lists, places)

    own = lowered.statements(Verb.CHARGE_ON)
    own_cells = own.subject * places + own.node
    if len(own_cells):
        cells = np.union1d(cells, own_cells[lists[own.subject] == 0])
    is_kept = np.isin(own_cells, cells)
    listed_cost = np.bincount(cells.searchsorted(own_cells[is_kept]), lowered.floats(own)[is_kept], len(cells))

    running, current, move_cost = lowered.statements(Verb.RUNS_ON), np.full(services, -1), np.zeros(services)
    current[running.subject], move_cost[running.subject] = running.node, lowered.floats(running)
    base_cost, charges = _charges(lowered)
    return SparseHosts(
        base_cost,
        np.argsort(base_cost, kind="stable"),
        np.array(lowered.opening_costs, float),
        *charges,
        allowed=allowed,
        profile=profile,
        listed_start=offsets(np.bincount(cells // places, minlength=services)),
        listed=cells % places,
        listed_cost=listed_cost.astype(float),
        only_listed=lists > 0,
        current=current,
        move_cost=move_cost,
        is_auxiliary=lowered.is_auxiliary,
    )


def _listed_cells(
    services: np.ndarray, answer: np.ndarray, answers: list, lists: np.ndarray, places: int
) -> np.ndarray:
    """Return service * places + place, rising, for each place that is in all `lists[service]` of a service's lists."""
    lengths = integers(len(each) if type(each) is list else 0 for each in answers)
    nodes = integers(chain.from_iterable(each for each in answers if type(each) is list))
    named = services.repeat(lengths[answer]) * places + nodes[spans(offsets(lengths)[answer], lengths[answer])]
    cells, counts = np.unique(named, return_counts=True)
    return np.asarray(cells[counts == lists[cells // places]])


def _profiles(lowered: Lowered, masks: Statements) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct sets of places that masks leave to services, and the set of each. The first has all."""
    start, order = grouped(masks.subject, lowered.service_count)
    restricted, topics = np.flatnonzero(np.diff(start)), masks.topic[order]
    examples, index = np.unique(first_equal(restricted, (start, topics)), return_inverse=True)
    profile = np.zeros(lowered.service_count, np.int64)
    profile[restricted] = index + 1
    allowed = np.ones((len(examples) + 1, lowered.network.nowhere + 1), bool)
    for row, service in zip(allowed[1:, :-1], examples.tolist(), strict=True):
        for topic in topics[start[service] : start[service + 1]].tolist():
            mask = np.zeros(len(row), bool)
            mask[lowered.answer(topic)] = True
            row &= mask
    return allowed, profile


def _charges(lowered: Lowered) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Return the base cost of each node, and the four fields from `price` on."""
    base_cost, prices = np.zeros(lowered.network.nowhere), list[np.ndarray]()
    services, lists, amounts = [integers([])], [integers([])], [np.zeros(0)]
    for same in lowered.statements(Verb.CHARGE).grouped_by("topic"):
        if any(exact := lowered.answer(same.topic[0])):
            services.append(same.subject)
            lists.append(np.full(len(same.subject), len(prices)))
            amounts.append(lowered.floats(same))
            prices.append(np.array([*exact, 0], float))
            paid = np.bincount(same.subject, amounts[-1], lowered.service_count)
            base_cost += paid[~lowered.is_auxiliary].min() * prices[-1][:-1]
    start, order = grouped(np.concatenate(services), lowered.service_count)
    price = np.array(prices, float).reshape(-1, len(base_cost) + 1)
    return base_cost, (price, start, np.concatenate(lists)[order], np.concatenate(amounts)[order])
