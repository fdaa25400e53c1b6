"""The symmetries of a problem: twin nodes and zones, and twin replicas and applications."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

import numpy as np

from bnp.solver.forms.equality.classes import node_classes, node_rows, own_nodes, service_classes
from bnp.solver.forms.equality.swaps import SwapTests
from bnp.solver.forms.problem import Problem

_MOST_TRIES = 3
"""Among things that look alike, the classes that a further one is tested against."""
_MOST_ROUTE_STEPS = 3e6
"""Arcs on the routes between all hosts. Beyond this, verifying swaps of nodes would delay the search."""

Pinned = frozenset[int]
"""The members that a swap may no longer move. ~b stands for block b as a whole."""


class Swaps:
    """Members are nodes, or services. *Twins* can be swapped, and so can like *blocks*, position by position."""

    def __init__(self, blocks: list[list[int]]) -> None:
        self.blocks = blocks
        self._place = {member: (b, k) for b, block in enumerate(blocks) for k, member in enumerate(block)}
        self.twins: dict[int, list[int]] = {}
        self.like_blocks: dict[int, list[int]] = {}

    def __bool__(self) -> bool:
        return bool(self.twins or self.like_blocks)

    def orbit(self, member: int, pinned: Pinned) -> list[int]:
        """Return all that a member can become through swaps that move nothing pinned."""
        orbit, seen = {member: None}, set[Hashable]()
        waiting = [] if member in pinned or member not in self._place else [member]
        for reached in waiting:
            block, position = self._place[reached]
            twins, alike, found = self.twins.get(reached, [reached]), self.like_blocks.get(block, []), []
            if twins[0] not in seen:
                seen.add(twins[0])
                found += [twin for twin in twins if twin not in pinned]
            if alike and (alike[0], position) not in seen and self._is_free(block, pinned):
                seen.add((alike[0], position))
                found += [self.blocks[other][position] for other in alike if self._is_free(other, pinned)]
            waiting += [each for each in found if each not in orbit]
            orbit.update(dict.fromkeys(found))
        return list(orbit)

    def _is_free(self, block: int, pinned: Pinned) -> bool:
        return ~block not in pinned and pinned.isdisjoint(self.blocks[block])


class Symmetry(NamedTuple):
    nodes: Swaps
    services: Swaps
    arc_pins: dict[int, set[int]]
    """For each arc, what to pin among the nodes so that no swap moves it."""


def find_symmetry(problem: Problem, domain: np.ndarray) -> Symmetry | None:
    """Return the symmetries within a domain that were found and verified, or None if there are none."""
    tests = SwapTests(problem, domain)
    nodes, arc_pins = _node_swaps(problem, domain, tests)
    services = _service_swaps(problem, domain, tests)
    return Symmetry(nodes, services, arc_pins) if nodes or services else None


def _node_swaps(problem: Problem, domain: np.ndarray, tests: SwapTests) -> tuple[Swaps, dict[int, set[int]]]:
    hosts = np.flatnonzero(domain[:, :-1].any(axis=0)).tolist()
    arc_pins: defaultdict[int, set[int]] = defaultdict(set)
    if len(hosts) ** 2 * problem.mean_hops > _MOST_ROUTE_STEPS:
        return Swaps([]), arc_pins
    looks = node_classes(problem, domain, by_shared_rows=False).tolist()
    zones = _grouped(sorted(hosts, key=looks.__getitem__), _zone_keys(problem).__getitem__)

    def swappable(first: list[int], second: list[int], pin: int) -> bool:
        """Each swap in a class is made of swaps with its first member, so an arc stays if those leave it alone."""
        arcs = tests.arcs_moved_by_nodes(first, second)
        for arc in () if arcs is None else arcs.tolist():
            arc_pins[arc].add(pin)
        return arcs is not None

    return _swaps(zones, looks, looks, swappable), arc_pins


def _zone_keys(problem: Problem) -> list[Hashable]:
    """Guess which nodes belong together: they hang on the same neighbour, and share the same rows."""
    network, rows = problem.instance.network, node_rows(problem)
    links = network.links if len(problem.arrays.source) else ()
    degree = Counter(end for link in links for end in link.ends)
    parent = {one: other for link in links for one, other in (link.ends, link.ends[::-1]) if degree[one] == 1}
    shared = np.where((own_nodes(problem, rows)[rows.row] < 0) & (rows.factor > 0), rows.row, -1)
    return [(parent.get(node.name), shared[:, k].tobytes()) for k, node in enumerate(network.nodes)]


def _service_swaps(problem: Problem, domain: np.ndarray, tests: SwapTests) -> Swaps:
    switches, degree = set(problem.switch.tolist()), np.diff(problem.arrays.incident_start).tolist()
    spans = map(problem.services, range(problem.application_count))
    applications = [list(range(span.start, span.stop)) for span in spans if span.start not in switches]
    exact, rough = (
        list(zip(service_classes(problem, domain, by_rows=by_rows).tolist(), degree, strict=True))
        for by_rows in (True, False)
    )
    return _swaps(applications, exact, rough, lambda first, second, _: tests.services_swap(first, second))


def _swaps(
    blocks: list[list[int]],
    twin_looks: list,
    block_looks: list,
    swappable: Callable[[list[int], list[int], int], bool],
) -> Swaps:
    """Test members of one block that look alike, and blocks that do. `swappable` also gets what pins the second."""
    swaps = Swaps(blocks)
    for block in blocks:
        for twins in _classes(block, twin_looks.__getitem__, lambda one, other: swappable([one], [other], other)):
            swaps.twins.update(dict.fromkeys(twins, twins))
    for alike in _classes(
        range(len(blocks)),
        lambda block: tuple(block_looks[member] for member in blocks[block]),
        lambda one, other: swappable(blocks[one], blocks[other], ~other),
    ):
        swaps.like_blocks.update(dict.fromkeys(alike, alike))
    return swaps


def _classes(
    things: Iterable[int], look: Callable[[int], Hashable], same: Callable[[int, int], bool]
) -> list[list[int]]:
    """Return the classes of more than one thing, each of which is the same as the first of its class."""
    found = []
    for group in _grouped(things, look):
        classes: list[list[int]] = []
        for thing in group:
            found_in = next((each for each in classes[-_MOST_TRIES:] if same(each[0], thing)), None)
            if found_in is None:
                classes.append([thing])
            else:
                found_in.append(thing)
        found += [each for each in classes if len(each) > 1]
    return found


def _grouped(things: Iterable[int], key: Callable[[int], Hashable]) -> list[list[int]]:
    groups = defaultdict(list)
    for thing in things:
        groups[key(thing)].append(thing)
    return list(groups.values())
