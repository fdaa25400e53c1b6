"""Routes as arrays: half a million of them are too many for tuples of names."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.model.limits import MAX_ROUTE_LINKS, refuse_above
from bnp.model.names import as_name, as_tuple, place, quote, unknown

Poll = Callable[[], None]
"""Called every few tens of milliseconds during long work, which it may abandon by raising."""


def blocks(count: int, size: int, poll: Poll | None) -> Iterator[slice]:
    """Cut range(count) into slices of `size`, and call `poll` before each."""
    size = max(size, 1)
    for first in range(0, count, size):
        if poll is not None:
            poll()
        yield slice(first, min(first + size, count))


class RouteTable(NamedTuple):
    """The route between every two of n nodes.

    The route from node i to node j is arcs[start[i * n + j] : start[i * n + j + 1]]. Arc 2k is links[k] from
    ends[0] to ends[1], and arc 2k + 1 is the way back. It is empty where i == j or where there is no path.
    """

    start: np.ndarray  # int64[n * n + 1]
    arcs: np.ndarray  # int32[start[-1]]
    reachable: np.ndarray  # bool[n, n]


class RouteTrees(NamedTuple):
    """The route between every two of n nodes, as one prefix tree for each source. Long routes take no more room.

    A step is an arc and the step before it. Step source * n + target is the last one of that pair's route, so

        at = source * n + target
        while steps[at, 0] >= 0:
            arc, at = steps[at]

    visits the route's arcs from the target back to the source. The walk ends on a step below n * n whose arc is -1,
    which is also what an empty route is. Steps from n * n on are prefixes that are not the route of their own pair,
    and exist only where routes are listed. Arcs are numbered as in RouteTable.
    """

    steps: np.ndarray  # int32[step, 2]: the arc, and the previous step
    hops: np.ndarray  # int32[n, n]: the links on the route, or -1 where there is no path

    def arcs(self, pair: int) -> list[int]:
        """Return the arcs of the route of pair source * n + target, from the source on."""
        found, at = [], pair
        while (arc := self.steps.item(at, 0)) >= 0:
            found.append(arc)
            at = self.steps.item(at, 1)
        return found[::-1]

    def fold(self, values_per_arc: np.ndarray, ufunc: np.ufunc, identity: Any, poll: Poll | None = None) -> np.ndarray:
        """Combine the values along each route, as [n * n] of their type. An empty route gets `identity`."""
        count, pairs = len(self.hops), self.hops.size
        values = np.asarray(values_per_arc)
        extra_value, extra_anchor = self._fold_extra_steps(values, ufunc, poll)
        folded = np.empty(pairs, values.dtype)
        for block in blocks(pairs, count * ((100_000 if values.dtype == object else 500_000) // count), poll):
            folded[block] = identity
            hops = self.hops.ravel()[block].astype(np.int16)
            order = np.argsort(hops, kind="stable")
            level_start = np.searchsorted(hops[order], np.arange(1, hops.max() + 2, dtype=np.int16))
            order = order[level_start[0] :] + block.start
            arc, previous = self.steps.take(order, axis=0).T
            value = values.take(arc)
            if len(extra_anchor):
                through = np.flatnonzero(previous >= pairs)
                extra = previous[through] - pairs
                value[through], previous[through] = ufunc(extra_value[extra], value[through]), extra_anchor[extra]
            for first, last in pairwise((level_start - level_start[0]).tolist()):  # a prefix has fewer hops
                folded[order[first:last]] = ufunc(folded.take(previous[first:last]), value[first:last])
        return folded

    def _fold_extra_steps(
        self, values: np.ndarray, ufunc: np.ufunc, poll: Poll | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each step from n * n on: the value combined back to the nearest earlier pair's step, and that step."""
        pairs = self.hops.size
        value, anchor = values[self.steps[pairs:, 0]], self.steps[pairs:, 1].copy()
        while len(waiting := np.flatnonzero(anchor >= pairs)):  # pointer jumping
            for block in blocks(len(waiting), 200_000, poll):
                here = waiting[block]
                before = anchor[here] - pairs
                value[here], anchor[here] = ufunc(value[before], value[here]), anchor[before]
        return value, anchor

    def agree(self, other: "RouteTrees", pairs: np.ndarray) -> bool:
        """Say whether each of these pairs has the same route in both."""
        if not np.array_equal(self.hops.ravel()[pairs], other.hops.ravel()[pairs]):
            return False
        return all(
            np.array_equal(mine, theirs)
            for (_, mine), (_, theirs) in zip(self._walk_back(pairs), other._walk_back(pairs), strict=True)
        )

    def table(self) -> RouteTable:
        """Spell every route out. This is refused where the routes are too long together."""
        start = offsets(np.maximum(self.hops.ravel(), 0))
        refuse_above(int(start[-1]), MAX_ROUTE_LINKS, "links in all routes together")
        arcs = np.empty(start[-1], dtype=np.int32)
        for block in blocks(self.hops.size, 20_000, None):
            for back, (pairs, arc) in enumerate(self._walk_back(np.arange(block.start, block.stop)), 1):
                arcs[start[pairs + 1] - back] = arc
        return RouteTable(start, arcs, self.hops >= 0)

    def _walk_back(self, pairs: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the pairs that have a last arc with those arcs, then likewise for the last but one, and so on."""
        at = pairs
        while len(at):
            arc, previous = self.steps.take(at, axis=0).T
            going = arc >= 0
            pairs, at = pairs[going], previous[going]
            yield pairs, arc[going]


class RouteError(InputError):
    """A listed route is wrong. `index` is its position in the list, from which a reader finds the line."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


@dataclass(frozen=True, eq=False)
class Routes(Sequence[tuple[str, ...]]):
    """Listed routes, packed. Route r visits names[i] for each i in stops[start[r] : start[r + 1]], ends included.

    It reads like a tuple of tuples of names, and a Network takes it as `routes`.
    """

    names: Sequence[str]
    start: np.ndarray
    stops: np.ndarray

    def __post_init__(self) -> None:
        start, stops = np.asarray(self.start, dtype=np.int64), np.asarray(self.stops)
        if not len(start) or start[0] != 0 or start[-1] != len(stops) or (np.diff(start) < 0).any():
            raise InputError("routes: start must rise from 0 to the number of stops")
        if len(stops) and not 0 <= stops.min() <= stops.max() < len(self.names):
            raise InputError("routes: every stop must be a position in names")
        object.__setattr__(self, "names", tuple(self.names))
        object.__setattr__(self, "start", start)
        object.__setattr__(self, "stops", stops.astype(np.int32, copy=False))

    def __len__(self) -> int:
        return len(self.start) - 1

    def __getitem__(self, index: Any) -> Any:
        found = range(len(self))[index]
        if isinstance(found, range):
            return tuple(self[route] for route in found)
        return tuple(self.names[stop] for stop in self.stops[self.start[found] : self.start[found + 1]].tolist())

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        visited = np.array(self.names, dtype=object)[self.stops].tolist()
        return (tuple(visited[first:last]) for first, last in pairwise(self.start.tolist()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Routes | tuple) and tuple(self) == tuple(other)

    def __repr__(self) -> str:
        return f"<{len(self)} routes>"


def pack(routes: object, index: Mapping[str, int]) -> Routes:
    """Return routes as positions in `index`, the nodes of the network."""
    if isinstance(routes, Routes) and routes.names == tuple(index):
        return routes
    listed = as_tuple(routes, "routes")
    if not set(map(type, listed)) <= {list, tuple}:
        listed = tuple(as_tuple(route, "each of the routes") for route in listed)
    start = offsets(np.fromiter(map(len, listed), np.int64, len(listed)))
    try:
        stops = np.fromiter(map(index.__getitem__, chain.from_iterable(listed)), np.int32, start[-1])
    except (KeyError, TypeError):
        stops = np.fromiter(_tidy_stops(listed, index), np.int32, start[-1])
    return Routes(tuple(index), start, stops)


def _tidy_stops(routes: Sequence[Sequence[object]], index: Mapping[str, int]) -> Iterator[int]:
    """The slow way, for names that need normalising or are wrong."""
    for number, route in enumerate(routes, 1):
        with place(f"route {number}"):
            for stop in route:
                name = as_name(stop, "a node name")
                if name not in index:
                    raise InputError(unknown("node", name, index))
                yield index[name]


def offsets(lengths: np.ndarray) -> np.ndarray:
    """Return where each piece starts when pieces of these lengths lie end to end, and the total."""
    start = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=start[1:])
    return start


def spans(first: np.ndarray | int, counts: np.ndarray) -> np.ndarray:
    """Return range(first[k], first[k] + counts[k]) for all k, end to end. One number stands for all of `first`."""
    start = offsets(counts)
    return np.asarray(np.arange(start[-1]) + np.repeat(first - start[:-1], counts))


def pairs_of(routes: Routes) -> np.ndarray:
    """Return source * n + target of each route."""
    sources = routes.stops[routes.start[:-1]].astype(np.int64)
    return sources * len(routes.names) + routes.stops[routes.start[1:] - 1]


def arcs_of(routes: Routes, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Return the arcs of all routes end to end, with -1 for a step that no link serves."""
    count = len(routes.names)
    if count * count <= 4 * len(routes.stops):  # a table of all pairs is faster, and here no larger than the routes
        arc_between = np.full((count, count), -1, dtype=np.int32)
        arc_between[tails, heads] = np.arange(len(tails))
        steps = arc_between[routes.stops[:-1], routes.stops[1:]]
    else:
        linked = np.append(tails.astype(np.int64) * count + heads, count * count)
        wanted, order = routes.stops[:-1].astype(np.int64) * count + routes.stops[1:], np.argsort(linked)
        nearest = order[np.searchsorted(linked, wanted, sorter=order)]
        steps = np.where(linked[nearest] == wanted, nearest, -1)
    return np.delete(steps, routes.start[1:-1] - 1)


def validate(routes: Routes, tails: np.ndarray, heads: np.ndarray) -> None:
    """Refuse a route that is empty, uses a missing link, visits a node twice or repeats a pair."""
    if not len(routes):
        return
    lengths = np.diff(routes.start)
    if not lengths.all():
        empty = int(lengths.argmin())
        raise RouteError(f"route {empty + 1} is empty. List its nodes from first to last", empty)
    count = len(routes.names)
    visits = np.repeat(np.arange(len(routes)) * count, lengths) + routes.stops
    visits.sort()
    if len(twice := visits[1:][visits[1:] == visits[:-1]]):
        route, node = divmod(int(twice[0]), count)
        raise _wrong(routes, route, f"visits node {quote(routes.names[node])} twice. Remove the loop")
    if len(missing := np.flatnonzero(arcs_of(routes, tails, heads) < 0)):
        route = int(np.searchsorted(offsets(lengths - 1), missing[0], side="right")) - 1
        first, second = (quote(routes.names[stop]) for stop in routes.stops[missing[0] + route :][:2])
        raise _wrong(routes, route, f"there is no link between {first} and {second}. Add it or change the route")
    pairs = pairs_of(routes)
    order = np.argsort(pairs, kind="stable")
    if len(repeated := order[1:][np.diff(pairs[order]) == 0]):
        raise _wrong(routes, int(repeated.min()), "duplicate route for this pair of nodes. Remove one")


def _wrong(routes: Routes, index: int, cause: str) -> RouteError:
    route = routes[index]
    return RouteError(f"route from {quote(route[0])} to {quote(route[-1])}: {cause}", index)
