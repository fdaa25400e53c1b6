"""A problem with fixed routes that relaxes the choice of all paths, so that the usual solver gives a valid bound.

Take any placement with valid paths. Each path uses only arcs that are usable for its flow, and is the listed route if
its pair has one. So it costs at least the cheapest such path, it is at least as long as the shortest in each measure,
and it has an arc in each cut that separates its ends, and in each bottleneck that it cannot avoid within its limits.
The relaxation asks for no more than that. The placement is therefore feasible in it, and no dearer.

Its arcs are not the network's. The route of a pair of nodes has one arc for the pair's *profile*. That holds its least
costs and lengths, and pairs that agree in all of those share it. It has one more for each cut that the pair crosses,
and one for each bottleneck that some flows could not avoid there. Pairs with the same such flows share that.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bnp.lowering.origin import Origin
from bnp.model.routes import RouteTrees, offsets
from bnp.solver.compact.linear import TooLargeError
from bnp.solver.forms.build import dense_problem
from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.rows import Rows
from bnp.solver.forms.scaling import LARGEST_TOTAL
from bnp.solver.routing.bottlenecks import Bottleneck
from bnp.solver.routing.cuts import LinkCut
from bnp.solver.routing.lengths import Lengths, distances, measure_lengths
from bnp.solver.routing.traffic import ROUTE_VERBS, TrafficModel

_MOST_CELLS = 2e7
"""Of all tables by pair of nodes together, and of the table by relation and arc."""

_Layer = tuple[np.ndarray, np.ndarray | int]
"""Some pairs of nodes, and one more arc for the route of each."""


class _ForcedFlows(NamedTuple):
    """Which flows cannot avoid a bottleneck. Pairs of nodes that agree in that form a group."""

    group: np.ndarray  # int [pair], or -1 where all can
    group_count: int
    relations: list[tuple[np.ndarray, list[int]]]
    """Each bool [group] with the relations for which it holds."""


class PathRelaxation:
    """Raises an `InputError` if its tables would be too large, or its amounts too fine."""

    def __init__(self, traffic: TrafficModel, spend: Callable[[int], None]) -> None:
        """`spend` is told the work, and may raise to abandon it."""
        self._traffic, self._spend, self._lengths = traffic, spend, measure_lengths(traffic)
        self._cells = 0
        self._criteria: list[tuple[np.ndarray, dict[int, int]]] | None = None
        self._forced: dict[Bottleneck, _ForcedFlows] = {}
        self._listed_pairs = np.array([*traffic.listed], np.int64).reshape(-1, 2).T
        self._listed_arcs = np.array([arc for arcs in traffic.listed.values() for arc in arcs], np.int64)
        self._listed_start = offsets(np.array([*map(len, traffic.listed.values())], np.int64))[:-1]

        self._payers: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        """By tariff and set of usable arcs."""
        for number, flow in enumerate(traffic.flows):
            if flow.volume:
                self._payers[flow.tariff, flow.usable].append(number)
        self._tariffs = [Lengths.of_sums(each) for each in traffic.tariffs]
        costs = {key: self._distances(self._tariffs[key[0]].on_arcs, traffic.usable[key[1]]) for key in self._payers}
        self._criteria = _nested(self._forbidden_pairs({usable: table for (_, usable), table in costs.items()}))

        everywhere = np.ones(len(traffic.tails), bool)
        measures = dict.fromkeys(chain.measure for chain in traffic.chains)
        legs = {key: self._distances(self._lengths[key].on_arcs, everywhere) for key in measures}
        most_profiles = _MOST_CELLS / traffic.lowered.relation_count
        self._profile, examples = self._profiles([*costs.values(), *legs.values()])
        if len(examples) > most_profiles:
            legs, (self._profile, examples) = {}, self._profiles(costs.values())
        if len(examples) > most_profiles:
            raise TooLargeError("too many pairs of nodes differ in their costs")
        self._profile_count = len(examples)
        self._costs = {key: _whole(table.ravel()[examples]) for key, table in costs.items()}
        self._legs = {key: _whole(table.ravel()[examples]) for key, table in legs.items()}

    def _distances(self, on_arcs: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Return float [source, target]. A listed route counts in place of the shortest path."""
        traffic = self._traffic
        self._cells += traffic.node_count**2 * (self._criteria is None)  # later tables are not kept
        if self._cells > _MOST_CELLS:
            raise TooLargeError("the tables by pair of nodes are too many")
        self._spend(300_000 + traffic.node_count * (100 * traffic.node_count + 8 * len(on_arcs)))
        table = distances(traffic, on_arcs, usable)
        if traffic.listed:
            along = np.where(usable, on_arcs, np.inf)[self._listed_arcs]
            table[tuple(self._listed_pairs)] = np.add.reduceat(along, self._listed_start)
        return table

    def _forbidden_pairs(
        self, known: dict[int, np.ndarray], is_open: np.ndarray | bool = True
    ) -> list[tuple[np.ndarray, list[int]]]:
        """Return tables bool [source, target], each with the relations that cannot have their ends there.

        `known` has distances of any kind for some sets of usable arcs. Paths take only the arcs that are open.
        """
        traffic, held = self._traffic, defaultdict(list)
        for flow in traffic.flows:
            limits: list[tuple[int | None, int]] = [
                (key, self._lengths[key].most(each)) for key, each in flow.limits.items() if key in self._lengths
            ]
            for key, most in limits or [(None, LARGEST_TOTAL)]:
                held[flow.usable, key, most].append(flow.relation)
        tables: dict[tuple[int, int | None], np.ndarray] = {(usable, None): each for usable, each in known.items()}
        found: dict[bytes, tuple[np.ndarray, list[int]]] = {}
        for (usable, key, most), relations in held.items():
            if (usable, key) not in tables:
                on_arcs = np.ones(len(traffic.tails)) if key is None else self._lengths[key].on_arcs
                tables[usable, key] = self._distances(on_arcs, traffic.usable[usable] & is_open)
            self._spend(3 * traffic.node_count**2)
            if (is_forbidden := tables[usable, key] > most).any():
                found.setdefault(np.packbits(is_forbidden).tobytes(), (is_forbidden, []))[1].extend(relations)
            if len(found) * traffic.node_count**2 > 8 * _MOST_CELLS:
                raise TooLargeError("the tables by pair of nodes are too many")
        return list(found.values())

    def _profiles(self, tables: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return the profile of each pair, and one pair of each profile."""
        pairs = self._traffic.node_count**2
        profile, examples = np.zeros(pairs, np.int64), np.zeros(1, np.int64)
        for table in tables:
            self._spend(100 * pairs)
            if (table.ravel()[examples][profile] != table.ravel()).any():
                rank = np.unique(table.ravel(), return_inverse=True)[1]
                _, examples, profile = np.unique(profile * pairs + rank, return_index=True, return_inverse=True)
        return profile, examples

    def problem(
        self,
        cuts: Sequence[LinkCut],
        bottlenecks: Sequence[Bottleneck],
        spend: Callable[[int], None],
        *,
        kept: np.ndarray | None = None,
    ) -> Problem:
        """`kept` has for each replica the node that it must stay on, or -1. That makes it no relaxation."""
        self._spend, count = spend, self._traffic.node_count
        first_arcs = [self._profile_count + len(cuts)]
        for forced in map(self._forced_flows, bottlenecks):
            first_arcs.append(first_arcs[-1] + forced.group_count)
        if first_arcs[-1] * self._traffic.lowered.relation_count > 2 * _MOST_CELLS:
            raise TooLargeError("the bottlenecks need too many arcs")

        def layers() -> Iterator[_Layer]:
            for arc, cut in enumerate(cuts, self._profile_count):
                yield cut.crossing(count), arc
            for bottleneck, first_arc in zip(bottlenecks, first_arcs, strict=False):
                group = self._forced[bottleneck].group
                yield np.flatnonzero(group >= 0), first_arc + group[group >= 0]

        def add_routes(draft: DenseDraft) -> None:
            if kept is not None:
                draft.domain[kept >= 0] &= np.arange(draft.nowhere + 1) == kept[kept >= 0, None]
            draft.arc_count = first_arcs[-1]
            draft.rows = Rows(draft.nowhere, draft.arc_count)
            draft.pairs.routes = self._routes(layers())
            for measure, limits in self._criteria or ():
                draft.pairs.restrict(measure, limits)
            self._add_costs(draft)
            self._add_chains(draft)
            self._add_cuts(draft, cuts)
            for bottleneck, first_arc in zip(bottlenecks, first_arcs, strict=False):
                self._add_bottleneck(draft, bottleneck, first_arc)

        lowered = self._traffic.lowered
        self._spend(2_000_000 + 100 * self._traffic.node_count * (self._traffic.node_count + lowered.service_count))
        return dense_problem(lowered.without(ROUTE_VERBS), lambda: self._spend(0), presolve=True, first=add_routes)

    def _forced_flows(self, bottleneck: Bottleneck) -> _ForcedFlows:
        if bottleneck not in self._forced:
            tables, seen = [], set[int]()
            for table, relations in self._forbidden_pairs({}, ~bottleneck.arcs(self._traffic)):
                tables.append((table, sorted(set(relations) - seen)))  # a flow with several limits counts only once
                seen.update(relations)
            group, examples = self._profiles(table for table, _ in tables)
            in_groups = [(table.ravel()[examples], relations) for table, relations in tables]
            is_forced = np.any([each for each, _ in in_groups] or [np.zeros(1, bool)], axis=0)
            self._forced[bottleneck] = _ForcedFlows(np.where(is_forced[group], group, -1), len(examples), in_groups)
        return self._forced[bottleneck]

    def _add_bottleneck(self, draft: DenseDraft, bottleneck: Bottleneck, first_arc: int) -> None:
        demands = {flow.relation: flow.demands.get(bottleneck.resource, 0) for flow in self._traffic.flows}
        total = sum(demands.values())
        grid = total // LARGEST_TOTAL + 1
        capacity = min(total, bottleneck.capacity(self._traffic)) // grid
        block = draft.rows.add(Origin("bottlenecks", "the links of a bottleneck"), "link", ["a bottleneck"], capacity)
        for is_forced, relations in self._forced[bottleneck].relations:
            factor = np.append(np.zeros(first_arc, bool), is_forced)
            draft.rows.load_relations(block, relations, [demands[each] // grid for each in relations], 0, factor)

    def _routes(self, layers: Iterable[_Layer]) -> RouteTrees:
        count = self._traffic.node_count
        pairs = np.arange(count * count)
        last = pairs // count * (count + 1)  # the step at which each route ends so far
        hops, extra, total = np.ones(len(pairs), np.int32), [], len(pairs)
        for crossing, arcs in layers:
            self._spend(40_000 + 30 * len(crossing))
            distinct, position = np.unique(arcs * total + last[crossing], return_inverse=True)
            extra.append(np.column_stack(np.divmod(distinct, total)))
            last[crossing], total = total + position, total + len(distinct)
            hops[crossing] += 1
        steps = np.concatenate([np.column_stack([self._profile, last]), *extra]).astype(np.int32)
        steps[: len(pairs) : count + 1, 0], hops[:: count + 1] = -1, 0
        return RouteTrees(steps, hops.reshape(count, count))

    def _add_costs(self, draft: DenseDraft) -> None:
        flows = self._traffic.flows
        for (tariff, usable), payers in self._payers.items():
            unit = self._tariffs[tariff].unit
            assert unit is not None
            amounts = {flows[number].relation: flows[number].volume * unit for number in payers}
            draft.costs.charge_relations(amounts, dict(enumerate(self._costs[tariff, usable].tolist())))

    def _add_chains(self, draft: DenseDraft) -> None:
        for legs, key, limit in self._traffic.chains if self._legs else ():
            most, visits = self._lengths[key].most(limit), Counter(self._traffic.flows[leg].relation for leg in legs)
            if most < len(legs) * int(self._legs[key].max()) <= LARGEST_TOTAL:
                block = draft.rows.add(Origin("chains", "a chain"), "path", ["its path"], most)
                draft.rows.load_relations(block, list(visits), list(visits.values()), 0, self._legs[key])

    def _add_cuts(self, draft: DenseDraft, cuts: Sequence[LinkCut]) -> None:
        traffic = self._traffic
        for resource in range(len(traffic.resources)):
            if not (own := [number for number, cut in enumerate(cuts) if cut.resource == resource]):
                continue
            demands = {flow.relation: flow.demands[resource] for flow in traffic.flows if resource in flow.demands}
            total = sum(demands.values())
            grid = total * len(own) // LARGEST_TOTAL + 1  # rounding both sides down only relaxes
            capacity = [min(total, cuts[number].capacity(traffic)) // grid for number in own]
            block = draft.rows.add(Origin("cuts", "the links of a cut"), "link", ["a cut"] * len(own), capacity)
            row = np.full(draft.arc_count, -1)
            row[self._profile_count + np.array(own)] = range(len(own))
            draft.rows.load_relations(block, list(demands), [each // grid for each in demands.values()], row, row >= 0)


def _whole(distance: np.ndarray) -> np.ndarray:
    """A pair without a path is forbidden, so any value will do for it."""
    return np.where(np.isfinite(distance), distance, 0).astype(np.int64)


def _nested(tables: list[tuple[np.ndarray, list[int]]]) -> list[tuple[np.ndarray, dict[int, int]]]:
    """Pack tables of forbidden pairs into few criteria for `Pairs.restrict`. Tables that contain each other share one.

    A pair's measure is the number of tables of the criterion that forbid it.
    """
    families: list[list[tuple[np.ndarray, list[int]]]] = []
    for table, relations in sorted(tables, key=lambda each: int(each[0].sum())):
        family = next((each for each in families if not (each[-1][0] > table).any()), None)
        if family is None:
            families.append(family := [])
        family.append((table, relations))
    return [
        (
            np.asarray(np.sum([table for table, _ in family], axis=0), np.int32),
            {relation: len(family) - 1 - k for k, (_, relations) in enumerate(family) for relation in relations},
        )
        for family in families
    ]
