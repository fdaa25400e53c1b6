"""One link for each pair of neighbours, from the edges of a graph and the changes that the instance makes."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from bnp.formats.graphs.attributes import Table
from bnp.formats.graphs.coordinates import latency
from bnp.formats.graphs.settings import Slot, Values, as_arguments
from bnp.formats.graphs.values import ValueSources
from bnp.io.notices import counted, some, warn
from bnp.model import Link
from bnp.model.names import place, quote
from bnp.model.network import link_label
from bnp.model.position import Position

LATENCY = Slot("properties", "latency")

Ends = tuple[str, str]


class LinkBuilder:
    """`positions` is empty unless latencies come from coordinates, and `rules` is the network's `aggregate`."""

    def __init__(self, sources: ValueSources, positions: Mapping[str, Position], rules: Mapping[str, str]) -> None:
        self._sources, self._positions, self._rules = sources, positions, rules
        self._unmeasured: dict[frozenset[str], Ends] = {}

    def links(self, graph: Any, names: Mapping[Any, str], changes: Mapping[Ends, Values]) -> list[Link]:
        """Return the graph's links in its order, then the added ones."""
        change_of = {frozenset(ends): values for ends, values in changes.items()}
        built: dict[frozenset[str], tuple[Ends, Values]] = {}
        for ends, values in self._arcs(graph, names, change_of).items():
            pair = frozenset(ends)
            built[pair] = (
                (built[pair][0], self._merged(built[pair][1], values, min)) if pair in built else (ends, values)
            )
        for ends, change in changes.items():
            pair = frozenset(ends)
            if pair in built:
                built[pair][1].update(change)  # A changed capacity is that of the whole link, not of each edge.
            else:
                built[pair] = ends, self._values(ends, None, change)
        self._sources.report()
        self._report_unmeasured({pair for pair, (_, values) in built.items() if LATENCY in values})
        return [
            Link(ends, **as_arguments({slot: value for slot, value in values.items() if slot.table != "labels"}))
            for ends, values in built.values()
        ]

    def _arcs(
        self, graph: Any, names: Mapping[Any, str], changes: Mapping[frozenset[str], Values]
    ) -> dict[Ends, Values]:
        """Merge parallel edges, but not yet opposite ones."""
        arcs: dict[Ends, Values] = {}
        loops = parallel = 0
        for tail, head, attributes in graph.edges(data=True):
            ends = (names[tail], names[head])
            if tail == head:
                loops += 1
                continue
            values = self._values(ends, attributes, changes.get(frozenset(ends), {}))
            parallel += ends in arcs
            arcs[ends] = self._merged(arcs[ends], values, sum) if ends in arcs else values
        if parallel:
            merged = counted(parallel, "parallel link", "was", "were")
            warn(f"{merged} merged: capacities add up and the worst property counts")
        if loops:
            warn(f"{counted(loops, 'self-loop', 'was', 'were')} dropped")
        if graph.is_directed() and arcs:
            warn("the graph is directed, but links work both ways: opposite edges make one link with the worse values")
        return arcs

    def _values(self, ends: Ends, attributes: Table | None, change: Values) -> Values:
        where = " to ".join(map(quote, sorted(ends)))
        with place(link_label(ends)):
            given = self._sources.given(attributes or {}, change, where)
        derived = {}
        if self._positions and LATENCY not in given:
            if all(end in self._positions for end in ends):
                derived[LATENCY] = latency(self._positions[ends[0]], self._positions[ends[1]])
            else:
                self._unmeasured[frozenset(ends)] = ends
        return self._sources.completed(attributes, given, derived, where)

    def _merged(self, first: Values, second: Values, capacity: Callable[[Iterable[Any]], Any]) -> Values:
        """Make one link of two. A value that only one of them gives is kept."""
        merged = first | second
        for slot in first.keys() & second.keys():
            more_is_better = slot.table == "properties" and self._rules.get(slot.name, "sum") != "sum"
            combine = capacity if slot.table == "resources" else min if more_is_better else max
            merged[slot] = combine([first[slot], second[slot]])
        return merged

    def _report_unmeasured(self, with_latency: set[frozenset[str]]) -> None:
        outcomes = {True: ("took the default latency",) * 2, False: ("has no latency", "have no latency")}
        for defaulted, verbs in outcomes.items():
            if links := [ends for pair, ends in self._unmeasured.items() if (pair in with_latency) == defaulted]:
                lacking = dict.fromkeys(end for ends in links for end in ends if end not in self._positions)
                warn(
                    f"{counted(len(links), 'link', *verbs)}, because {some(map(quote, lacking))} "
                    f"{'has' if len(lacking) == 1 else 'have'} no coordinates"
                )
