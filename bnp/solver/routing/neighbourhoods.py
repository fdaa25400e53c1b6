"""Placing a few services again, on the capacity that the paths of all the others leave. It proves nothing.

Fixed routes give all flows between two nodes one path, and the relaxation does not see flows compete for a link.
Both faults matter less for a few flows. So this mends a placement that has no paths, and improves one that has.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp.model import Placement
from bnp.options import Options
from bnp.solver.methods import run_method
from bnp.solver.routing.cuts import single_node_cuts
from bnp.solver.routing.incumbent import RoutedIncumbent
from bnp.solver.routing.priced_routes import priced_network, problem_on_routes
from bnp.solver.routing.relaxation import PathRelaxation
from bnp.solver.routing.router import PathFinder
from bnp.solver.routing.traffic import Arcs
from bnp.solver.routing.turns import Turns, spending
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import free_models

_MOST_ATTEMPTS = 5
"""So often the services whose flows have found no path are placed again."""
_SHARE_RELAXED = 0.25
"""Of the steps, this share places on the relaxation, and the others on priced routes."""
_MOST_ABOVE_BEST = 1.02
"""The search goes on from a mended placement that is up to this much dearer than the best."""


class _State(NamedTuple):
    hosts: np.ndarray
    paths: dict[int, Arcs]
    cost: Fraction | float = math.inf
    """It is infinite while some flows have no path."""


class Neighbourhoods:
    def __init__(self, router: PathFinder, running: Mapping[int, Arcs], best: RoutedIncumbent, turns: Turns) -> None:
        self._router, self._traffic, self._running = router, router.traffic, running
        self._best, self._turns = best, turns
        sizes = [each.replica_count for each in self._traffic.lowered.applications]
        self._application = np.repeat(np.arange(len(sizes)), sizes)
        self._ends = np.array([(flow.source, flow.target) for flow in self._traffic.flows])
        self._current: _State | None = None
        self._best_seen: Placement | None = None
        self._size = min(12.0, len(self._application) / 2)
        """How many replicas a step frees. It grows while steps find nothing new, and shrinks when they fail."""

    def mend(self, placement: Placement, seconds: float) -> None:
        """Make a valid placement of one whose flows do not all find a path."""
        state = self._routed(self._traffic.hosts(placement), {})
        if (state := self._completed(state, seconds)).cost < math.inf:
            self._turns.counts["mended"] += 1
            if self._best.cost is not None and state.cost <= _MOST_ABOVE_BEST * self._best.cost:
                self._current, self._best_seen = state, self._best.placement

    def _stranded(self, state: _State) -> np.ndarray:
        """Return bool [flow]: those that lack a path."""
        is_stranded = np.asarray(state.hosts[self._ends[:, 0]] != state.hosts[self._ends[:, 1]])
        is_stranded[list(state.paths)] = False
        return is_stranded

    def step(self, seconds: float) -> None:
        """Place some services again, and go on from there unless that is dearer."""
        best, traffic = self._best, self._traffic
        if best.placement is None or best.cost is None:
            return
        if self._current is None or best.placement is not self._best_seen:
            self._current = _State(traffic.hosts(best.placement), traffic.numbered(best.paths or {}), best.cost)
        current = self._current
        self._turns.counts["neighbourhoods"] += 1
        is_relaxed = self._router.random.random() < _SHARE_RELAXED
        state = self._placed_again(
            current,
            self._chosen(current.hosts),
            seconds,
            is_relaxed=is_relaxed,
        )
        state = _State(current.hosts, {}) if state is None else self._completed(state, seconds)
        if state.cost <= current.cost:
            self._current = state
        factor = 0.9 if state.cost > current.cost else 1.07 if state.cost == current.cost else 1
        self._size, self._best_seen = min(max(2.0, factor * self._size), len(self._application)), best.placement

    def _chosen(self, hosts: np.ndarray) -> np.ndarray:
        """Return bool [replica]. The choice spreads from one replica along flows, and to those on the same node."""
        random, is_free = self._router.random, np.zeros(len(hosts), bool)
        along_flows = random.choice([0.5, 0.8, 0.95])
        while is_free.sum() < min(self._size, len(hosts)):
            crossing = self._ends[is_free[self._ends].sum(axis=1) == 1].ravel()
            near = (
                crossing
                if len(crossing) and random.random() < along_flows
                else np.flatnonzero(np.isin(hosts, hosts[is_free]))
            )
            if not len(near := near[~is_free[near]]) or random.random() < 0.05:
                near = np.flatnonzero(~is_free)
            is_free[random.choice(near.tolist())] = True
        is_rejected = hosts == self._traffic.node_count  # such an application can only come back as a whole
        return is_free | np.isin(self._application, self._application[is_free & is_rejected])

    def _completed(self, state: _State, seconds: float) -> _State:
        """Place the ends of flows without a path again, and with them more services each time that this fails."""
        is_free = np.zeros(len(state.hosts), bool)
        for attempt in range(_MOST_ATTEMPTS):
            if state.cost < math.inf or self._turns.is_over:
                break
            is_free[self._ends[self._stranded(state)]] = True
            if (found := self._placed_again(state, is_free, seconds, is_relaxed=False)) is not None:
                state = found
            if state.cost == math.inf:
                sharing = np.isin(state.hosts, state.hosts[is_free]) & (attempt > 0)
                is_free[self._ends[is_free[self._ends].any(axis=1)]] = True
                is_free |= sharing
        return state

    def _placed_again(self, state: _State, is_free: np.ndarray, seconds: float, *, is_relaxed: bool) -> _State | None:
        """The flows of the free replicas take priced routes, or else those of the relaxation, and then seek paths."""
        traffic, is_moving, found = self._traffic, is_free[self._ends].any(axis=1), []
        staying = {number: arcs for number, arcs in state.paths.items() if not is_moving[number]}
        moving = {number: arcs for number, arcs in state.paths.items() if is_moving[number]}

        def search(options: Options, clock: Clock) -> None:
            rest, spend = traffic.beside(staying, np.flatnonzero(is_moving)), spending(clock)
            kept, routes = np.where(is_free, -1, state.hosts), None
            if is_relaxed:
                cuts = list(single_node_cuts(rest))
                problem = PathRelaxation(rest, spend).problem(cuts, [], spend, kept=kept)
            else:
                spend(3_000_000 + 8_000 * len(traffic.tails) + 200 * traffic.node_count**2)
                listed = moving if self._router.random.random() < 0.5 else {}
                routes = priced_network(self._router, rest, traffic.load(staying), listed).route_trees()
                problem = problem_on_routes(rest, routes, kept, lambda: spend(0))
            run_method(run := Run(problem, options, clock=clock))
            free_models(run)
            if run.bounds.incumbent is not None:
                found.append((run.bounds.incumbent[: problem.first_auxiliary], routes))

        self._turns.run(seconds, search)
        if not found:
            return None
        (hosts, routes), start = found[0], dict(state.paths)
        for number in np.flatnonzero(is_moving).tolist() if routes else ():
            source, target = hosts[self._ends[number]].tolist()
            if routes and source != target:
                start[number] = tuple(routes.arcs(source * traffic.node_count + target))
        return self._routed(hosts, start)

    def _routed(self, hosts: np.ndarray, start: Mapping[int, Arcs]) -> _State:
        states = [_State(hosts, {})]

        def route(_: Options, clock: Clock) -> None:
            paths, is_complete = self._router.route(hosts, start, self._running, clock)
            states.append(_State(hosts, paths))
            if is_complete:
                clock.spend(300_000 + 30_000 * len(paths))
                cost = self._best.offer(self._traffic.lowered.placement(hosts), self._traffic.named(hosts, paths))
                states.append(_State(hosts, paths, cost))

        self._turns.run(math.inf, route)
        return states[-1]
