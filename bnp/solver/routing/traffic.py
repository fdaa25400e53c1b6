"""What the general form says of routes, in the exact amounts that a choice of paths needs."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bnp.lowering.lowered import Lowered
from bnp.lowering.queries import RouteMeasure
from bnp.lowering.statements import Statements, Verb
from bnp.model import Amount, FlowPath, Paths, Placement
from bnp.solver.forms.scaling import LARGEST_TOTAL, multiples

Arcs = tuple[int, ...]
"""A path. It is empty where both ends are on one node."""
ROUTE_VERBS = (Verb.REQUIRE_ROUTE, Verb.LIMIT_ROUTE, Verb.LIMIT_CHAIN, Verb.CHARGE_ROUTE, Verb.LOAD_ROUTE)


@dataclass(slots=True)
class RoutedFlow:
    """A relation that needs a path. Its ends are replicas, numbered as in the dense form."""

    relation: int
    source: int
    target: int
    name: tuple[str, str, str]
    """Of the application, the source and the target."""
    is_apart: bool = False
    volume: Fraction = Fraction(0)
    tariff: int = -1
    """On each arc it pays `volume * TrafficModel.tariffs[tariff][arc]`. -1 means that it pays nothing."""
    usable: int = 0
    """`TrafficModel.usable[usable]` has the arcs that no single limit or capacity bars."""
    demands: dict[int, int] = field(default_factory=dict)
    """By its position in `TrafficModel.resources`."""
    limits: dict[int, Amount] = field(default_factory=dict)
    """By its key in `TrafficModel.measures`."""
    chains: list[int] = field(default_factory=list)


class FlowChain(NamedTuple):
    """A limit on the sum of a measure over several flows. A flow counts as often as it is listed."""

    flows: list[int]
    measure: int
    limit: Amount


class TrafficModel:
    """The flows, and the graph on which they run. Arcs are numbered as in `NetworkView`."""

    def __init__(self, lowered: Lowered, poll: Callable[[], None]) -> None:
        self.lowered, self._poll, view = lowered, poll, lowered.network
        self.node_count, self.node_names = view.nowhere, [node.name for node in view.nodes]
        self.tails = np.array([view.node_number[end] for link in view.links for end in link.ends], np.int64)
        self.heads = self.tails.reshape(-1, 2)[:, ::-1].ravel()
        self._arc_between = {
            (self.node_names[tail], self.node_names[head]): arc
            for arc, (tail, head) in enumerate(zip(self.tails.tolist(), self.heads.tolist(), strict=True))
        }
        self.listed: dict[tuple[int, int], Arcs] = {
            (view.node_number[route[0]], view.node_number[route[-1]]): self._arcs_along(route)
            for route in view.network.routes
            if len(route) > 1
        }
        """The pairs of nodes that have no choice."""
        self.flows = list(_flows(lowered))
        self._number = {flow.relation: number for number, flow in enumerate(self.flows)}
        self.tariffs: list[list[int]] = []
        self.resources: list[np.ndarray] = []
        """For each, int [arc]: the row that a flow loads there. Row 0 stands for none, and holds all there is."""
        self.measures: dict[int, RouteMeasure] = {}
        self.chains: list[FlowChain] = []
        self.usable: list[np.ndarray] = []
        self.capacity = self._read_rows()
        """By row, in integers. Its type is `object` where sums would not fit 64 bits."""
        self._read_prices()
        self._read_limits()
        self._find_usable_arcs()

    def _subjects(self, statements: Statements) -> Iterator[tuple[RoutedFlow, Amount]]:
        self._poll()
        flows = (self.flows[self._number[relation]] for relation in statements.subject.tolist())
        return zip(flows, self.lowered.exact(statements), strict=True)

    def _shares(self, statements: Statements) -> list[tuple[RoutedFlow, Fraction]]:
        parts = zip(self._subjects(statements), statements.number.tolist(), strict=True)
        return [(flow, Fraction(amount) / sharers) for (flow, amount), sharers in parts]

    def _read_rows(self) -> np.ndarray:
        lowered, capacity, everything = self.lowered, [0], 0
        for loads in lowered.statements(Verb.LOAD_ROUTE).grouped_by("topic"):
            rows, shares = lowered.rows(loads.topic[0]), self._shares(loads)
            unit, demands = multiples([share for _, share in shares])
            offers = rows.capacity
            offers = offers if isinstance(offers, Sequence) else [offers] * rows.size(lowered.network)
            first, total, position = len(capacity), sum(demands), {}
            room = {each: total if each == math.inf else min(total, int(each // unit)) for each in set(offers)}
            capacity += map(room.__getitem__, offers)
            everything += total * self.node_count
            for row_map, (flow, _), demand in zip(loads.row_map.tolist(), shares, demands, strict=True):
                if row_map not in position:
                    row, position[row_map] = lowered.answer(row_map), len(self.resources)
                    self.resources.append(np.where(row >= 0, first + row, 0))
                flow.demands[position[row_map]] = flow.demands.get(position[row_map], 0) + demand
        capacity[0] = everything
        return np.array(capacity, np.int64 if everything <= LARGEST_TOTAL else object)

    def _read_prices(self) -> None:
        """Flows that use the priced resources in the same proportions share a tariff."""
        bought: defaultdict[int, dict[int, Fraction]] = defaultdict(dict)
        for charges in self.lowered.statements(Verb.CHARGE_ROUTE).grouped_by("topic"):
            if any(self.lowered.answer(topic := int(charges.topic[0]))):
                for flow, share in self._shares(charges):
                    bought[flow.relation][topic] = bought[flow.relation].get(topic, 0) + share
        known: dict[tuple[tuple[int, Any], ...], tuple[int, Fraction]] = {}
        for relation, amounts in bought.items():
            scale, proportions = multiples(list(amounts.values()))
            if (mix := tuple(zip(amounts, proportions, strict=True))) not in known:
                self._poll()
                columns = [[count * price for price in self.lowered.answer(topic)] for topic, count in mix]
                unit, prices = multiples([sum(each) for each in zip(*columns, strict=True)])
                known[mix] = len(self.tariffs), unit
                self.tariffs.append([price for price in prices for _ in range(2)])
            flow = self.flows[self._number[relation]]
            flow.tariff, flow.volume = known[mix][0], scale * known[mix][1]

    def _read_limits(self) -> None:
        lowered = self.lowered
        for same in lowered.statements(Verb.LIMIT_ROUTE).grouped_by("topic"):
            key = int(same.topic[0])
            self.measures[key] = measure = lowered.answer(key)
            tighter, no_limit = (min, math.inf) if measure.aggregate == "sum" else (max, 0)
            for flow, limit in self._subjects(same):
                if limit != no_limit:
                    flow.limits[key] = tighter(limit, flow.limits.get(key, limit))
        for legs in lowered.statements(Verb.LIMIT_CHAIN).grouped_by("number"):
            key, flows = int(legs.topic[0]), [self._number[relation] for relation in legs.subject.tolist()]
            self.measures[key] = lowered.answer(key)
            for number in set(flows):
                self.flows[number].chains.append(len(self.chains))
            self.chains.append(FlowChain(flows, key, lowered.exact(legs)[0]))
        groups = lowered.statements(Verb.GROUP)
        for relation in self._number.keys() & groups.subject[groups.number == 0].tolist():
            self.flows[self._number[relation]].is_apart = True

    def _find_usable_arcs(self) -> None:
        by_needs: dict[object, int] = {}
        by_arcs: dict[bytes, int] = {}
        for flow in self.flows:
            floors = [(key, limit) for key, limit in flow.limits.items() if self.only_falls(key)]
            if (needs := (*flow.demands.items(), None, *floors)) not in by_needs:
                self._poll()
                usable = np.ones(len(self.tails), bool)
                for resource, demand in flow.demands.items():
                    usable &= self.capacity[self.resources[resource]] >= demand
                for key, limit in floors:
                    usable &= np.array([value >= limit for value in self.measures[key].values], bool).repeat(2)
                by_needs[needs] = by_arcs.setdefault(usable.tobytes(), len(by_arcs))
                self.usable += [usable] * (len(by_arcs) - len(self.usable))
            flow.usable = by_needs[needs]

    def beside(self, staying: Mapping[int, Arcs], chosen: Iterable[int]) -> "TrafficModel":
        """Return some flows alone, on the capacity that some paths leave. Chains with other legs are left out."""
        rest, number = copy.copy(self), {int(old): new for new, old in enumerate(chosen)}
        rest.flows, rest.usable = [replace(self.flows[old], chains=[]) for old in number], []
        whole = [chain for chain in self.chains if number.keys() >= set(chain.flows)]
        rest.chains = [chain._replace(flows=[number[leg] for leg in chain.flows]) for chain in whole]
        rest.capacity = self.capacity - self.load(staying)
        rest._poll = lambda: None
        rest._find_usable_arcs()
        return rest

    def load(self, paths: Mapping[int, Arcs]) -> np.ndarray:
        """Return what some paths put on each row."""
        load = np.zeros_like(self.capacity)
        for number, arcs in paths.items():
            for resource, demand in self.flows[number].demands.items():
                load[self.resources[resource][list(arcs)]] += demand
        return load

    def only_falls(self, measure: int) -> bool:
        """Tell whether a measure has lower limits, and no link can raise it. A factor above 1 raises a product."""
        _, aggregate, values = self.measures[measure]
        return aggregate == "min" or (aggregate == "product" and max(values, default=0) <= 1)

    def cost(self, flow: RoutedFlow, arcs: Arcs) -> Fraction:
        return flow.volume * sum(self.tariffs[flow.tariff][arc] for arc in arcs) if flow.volume else flow.volume

    def length(self, measure: int, arcs: Arcs) -> Amount:
        values = self.measures[measure].values
        return sum(values[arc // 2] for arc in arcs)

    def meets_limits(self, flow: RoutedFlow, arcs: Arcs) -> bool:
        """Judge a path by itself, in exact amounts."""
        if not self.usable[flow.usable][list(arcs)].all():
            return False
        for key, limit in flow.limits.items() if arcs else ():
            _, aggregate, values = self.measures[key]
            if aggregate == "sum" and self.length(key, arcs) > limit:
                return False
            if aggregate == "product" and math.prod(values[arc // 2] for arc in arcs) < limit:
                return False
        return True

    def hosts(self, placement: Placement) -> np.ndarray:
        """Return the node of each replica. Those of rejected applications are nowhere."""
        number = self.lowered.network.node_number
        return np.array(
            [
                self.node_count if (hosts := placement[draft.application.name]) is None else number[hosts[name]]
                for draft in self.lowered.applications
                for name in draft.replica_names
            ],
            np.int64,
        )

    def numbered(self, paths: Paths) -> dict[int, Arcs]:
        """Return by flow those of some named paths whose flow and links still exist."""
        named = {(owner, each.source, each.target): each.nodes for owner, own in paths.items() for each in own}
        found = {}
        for number, flow in enumerate(self.flows):
            nodes = named.get(flow.name, ())
            if len(set(nodes)) == len(nodes) > 1 and all(step in self._arc_between for step in pairwise(nodes)):
                found[number] = self._arcs_along(nodes)
        return found

    def named(self, hosts: np.ndarray, paths: Mapping[int, Arcs]) -> Paths:
        """Return the paths of all placed flows. Those within one node need no entry in `paths`."""
        named, names, heads = Paths(), self.node_names, self.heads.tolist()
        for number, flow in enumerate(self.flows):
            if (first := hosts[flow.source]) < self.node_count:
                nodes = (names[first], *[names[heads[arc]] for arc in paths.get(number, ())])
                named.setdefault(flow.name[0], []).append(FlowPath(*flow.name[1:], nodes))
        return named

    def _arcs_along(self, nodes: Sequence[str]) -> Arcs:
        return tuple(map(self._arc_between.__getitem__, pairwise(nodes)))


def _flows(lowered: Lowered) -> Iterator[RoutedFlow]:
    routed = set(lowered.statements(Verb.REQUIRE_ROUTE).subject.tolist())
    first = 0
    for draft, start in zip(lowered.applications, lowered.relation_start.tolist(), strict=False):
        for number, each in enumerate(draft.relations, start):
            if number in routed:
                name = draft.application.name, draft.replica_names[each.source], draft.replica_names[each.target]
                yield RoutedFlow(number, first + each.source, first + each.target, name)
        first += draft.replica_count
