"""Column generation over node patterns, and then dive after dive. What a dive leaves unpacked goes to `Repacker`."""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from bnp.solver.bounds.counts.model import Dimension, Proposal
from bnp.solver.bounds.node_patterns.bin_packing import BinPacking
from bnp.solver.bounds.node_patterns.generation import PatternGeneration
from bnp.solver.bounds.node_patterns.master import LpFailedError, NodePattern
from bnp.solver.runtime.run import Run
from bnp.solver.search.packing.repacking import Repacker


class PatternSearch:
    def __init__(self, run: Run, packing: BinPacking, repacker: Repacker) -> None:
        self._run, self._packing, self._repacker = run, packing, repacker
        self.generation = PatternGeneration(run, packing)
        self.dives = 0

    def search(self, publish: Callable[[Dimension], None]) -> Iterator[int]:
        """Yield the work in slices. `publish` is told the prices behind the bound."""
        generation, bounds = self.generation, self._run.bounds
        with contextlib.suppress(LpFailedError):
            if bounds.incumbent is not None:
                generation.learn(bounds.incumbent)
            yield from generation.solve_root()
            if generation.dimension is not None:
                publish(generation.dimension)
            if len(self._run.problem.arrays.source) or any(each.moving for each in self._packing.types.all):
                return  # a dive packs everything anew, which relations or a limit on moves seldom allow
            if self._packing.is_crowded:
                return  # these patterns know one dimension only
            for self.dives in itertools.count():
                patterns = yield from generation.dive(failures=4 * (1 + self.dives), noise=0.2 * (self.dives > 0))
                self._run.statistics.counts["load dives"] += 1
                yield from self._realise(patterns)

    def _realise(self, patterns: list[NodePattern]) -> Iterator[int]:
        """Open as many further nodes as the incumbent's cost leaves room for, and place all that is left."""
        packing, opening_cost, run = self._packing, self._packing.types.opening_cost, self._run
        hosts = hosts_of(packing, patterns)
        is_open = (np.bincount(hosts[hosts >= 0], minlength=len(opening_cost)) > 0) | (opening_cost == 0)
        if (hosts[packing.services] < 0).any():
            budget = run.bounds.cutoff - 1 - float(packing.units(0)) - opening_cost[is_open].sum()
            closed = np.flatnonzero(~is_open)
            room = (packing.room / np.maximum(1, packing.room.max(axis=0))).sum(axis=1)[packing.bin_of[closed]]
            closed = closed[np.argsort(-room / opening_cost[closed], kind="stable")]
            is_open[closed[opening_cost[closed].cumsum() <= budget]] = True
        yield 100_000 * len(patterns) + 1
        yield from self._repacker.repack(Proposal(is_open, []), hosts, 7 * run.tuning.exchange_work * len(hosts))


def hosts_of(packing: BinPacking, patterns: list[NodePattern]) -> np.ndarray:
    """Give the patterns nodes on which many services can stay. Return the node of each of the instance's, or -1."""
    types = packing.types
    waiting = defaultdict[tuple[int, int], list[int]](list)
    """By item and current node."""
    for service in packing.services.tolist():
        waiting[int(packing.item_of[types.type_of[service]]), int(types.current[service])].append(service)
    running = np.zeros((len(packing.counts), len(packing.bin_of)), np.int64)
    for (item, current), services in waiting.items():
        running[item, current] += len(services) * (current >= 0)

    hosts, is_free, places = np.full(len(types.current), -1), np.ones(len(packing.bin_of), bool), defaultdict(list)
    for pattern in patterns:
        nodes = np.flatnonzero(is_free & (packing.bin_of == pattern.bin))
        held, counts = np.unique(pattern.items, return_counts=True)
        staying = np.minimum(running[np.ix_(held, nodes)], counts[:, None]).sum(axis=0)
        node = int(nodes[np.lexsort((packing.opening[nodes], -staying, types.opening_cost[nodes]))[0]])
        is_free[node] = False
        for item in pattern.items:
            if there := waiting.get((item, node)):
                hosts[there.pop()] = node
            else:
                places[item].append(node)
    for (item, _), services in waiting.items():
        for service in services[: len(places[item])]:
            hosts[service] = places[item].pop()
    return hosts
