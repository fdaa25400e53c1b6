"""Free routing, from top to bottom. docs/routing.md describes it."""

import contextlib
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction

from bnp.errors import InputError
from bnp.lowering.lowering import Lowering
from bnp.model import Instance, Paths, Placement, Progress, Result, check
from bnp.model.components import Components
from bnp.model.names import altered
from bnp.model.paths import all_paths
from bnp.model.running import running_placement
from bnp.options import Options
from bnp.solver.explain import Explanation, whole_instance
from bnp.solver.memory import Memory
from bnp.solver.methods import run_method
from bnp.solver.replanning.repair import assignment_of
from bnp.solver.routing.flow_model import FlowSearch, variable_count
from bnp.solver.routing.incumbent import RoutedIncumbent
from bnp.solver.routing.neighbourhoods import Neighbourhoods
from bnp.solver.routing.priced_routes import priced_network
from bnp.solver.routing.relaxed_search import RelaxedSearch
from bnp.solver.routing.router import PathFinder
from bnp.solver.routing.traffic import Arcs, TrafficModel
from bnp.solver.routing.turns import RoutingActivity, Turns, spending
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.statistics import Statistics
from bnp.solver.sizing import Size

_FIRST_SHARE, _FIRST_SECONDS = 0.2, 2.0
"""The fixed routes get this share of the limit at first, and at most so long unless the instance is large."""
_LEAST_SECONDS = 0.1
"""They get no less, beside the time to build their form. A shorter solve could end before its first placement."""
_GROWTH = 3
"""By this factor a turn that was too short is lengthened."""
_MOST_REPEATS = 20
"""After so many optima of the relaxation without a new row, a solve without a limit no longer waits for it."""
_SECONDS_PER_FLOW_VARIABLE = 3e-4
"""The flow model seldom gets anywhere in less."""


class FreeRouting:
    """One solve. `supervise` is that of `api.py`, and is given only instances with fixed routes."""

    def __init__(
        self,
        instance: Instance,
        options: Options,
        supervise: Callable[..., Result],
        report: Callable[[Progress], object] | None,
        stop: threading.Event,
        started: float,
        memory: Memory | None,
    ) -> None:
        self._instance, self._options, self._supervise, self._memory = instance, options, supervise, memory
        self._fixed = altered(instance, network=instance.network.with_fixed_routing, origin=None)
        self._report_to, self._statistics = report, Statistics()
        self._turns = Turns(options, started, stop, self._report)
        self._best = RoutedIncumbent(instance, self._turns.clock, options.stop_gap)
        self._explanation: Explanation | None = None
        self._router: PathFinder
        self._running: dict[int, Arcs] = {}
        """The paths that run now, by flow."""
        self._relaxed: RelaxedSearch
        self._neighbourhoods: Neighbourhoods
        self._flow_search: FlowSearch

    def solve(self, reading: float) -> Result:
        self._keep_what_runs()
        if _has_one_path_for_each_pair(self._instance):
            self._statistics.enter("fixed routes")
            self._adopt(self._solve_fixed(self._fixed, math.inf, memory=self._memory, explains=True, is_exact=True))
            return self._result(reading)

        # 1. A placement on the fixed routes. From here on the answer only gets cheaper.
        self._statistics.enter("fixed routes")
        left, dense_start = self._turns.clock.left, Size.of(self._instance).dense_start
        fits_dense = 10 * dense_start < left + 0.25 and self._options.form != "sparse"
        first = min(_FIRST_SHARE * left, _FIRST_SECONDS + 10 * dense_start) if fits_dense else min(0.6 * left, 60)
        least = _LEAST_SECONDS + 3 * dense_start * fits_dense
        on_fixed = self._solve_fixed(self._fixed, max(first, least), memory=self._memory)
        if on_fixed.placement is not None and self._instance.current_paths:
            self._offer_on_running_paths(on_fixed.placement)

        # 2. Better paths for it.
        if not self._is_done and self._prepare():
            self._reroute(filter(None, [on_fixed.placement]))

            # 3. Bounds that hold for all paths, and placements that need other paths, in turns.
            self._take_turns(self._activities(first, fits_dense=fits_dense))
        if self._best.is_closed and self._best.cost is None and self._explanation is None:
            self._explain()
        return self._result(reading)

    @property
    def _is_done(self) -> bool:
        return self._turns.is_over or self._best.is_good_enough

    def _keep_what_runs(self) -> None:
        instance = self._instance
        if any(each.is_running for each in instance.applications) and (placement := running_placement(instance)):
            self._offer_on_running_paths(placement)

    def _offer_on_running_paths(self, placement: Placement) -> None:
        """Pairs that have moved take their fixed routes."""
        paths = all_paths(self._instance, placement, self._instance.current_paths)
        if check(self._instance, placement, paths=paths):
            self._best.offer(placement, paths)

    def _prepare(self) -> bool:
        """Read the traffic. Tell whether there was time for that."""
        routers = []

        def read(_: Options, clock: Clock) -> None:
            spend = spending(clock)
            lowering = Lowering() if self._memory is None else self._memory.lowering
            traffic = TrafficModel(lowering.lower(self._fixed, lambda: spend(10_000)), lambda: spend(50_000))
            routers.append(PathFinder(traffic, self._options.seed))

        self._statistics.enter("paths")
        self._turns.run(math.inf, read)
        if routers:
            self._router = routers[0]
            self._running = self._router.traffic.numbered(self._instance.current_paths or {})
            self._relaxed = RelaxedSearch(self._router.traffic, self._best, self._turns.counts)
            self._flow_search = FlowSearch(self._router.traffic, self._best)
            self._neighbourhoods = Neighbourhoods(self._router, self._running, self._best, self._turns)
        return bool(routers)

    def _activities(self, first: float, *, fits_dense: bool) -> list[RoutingActivity]:
        seconds = 0.25 + 20 * Size.of(self._instance).dense_start / 3
        self._relaxing = RoutingActivity("relaxation", self._relax, seconds, weight=2 * fits_dense)
        self._ignoring = RoutingActivity(
            "bound without traffic", self._ignore_traffic, first / 3, weight=not fits_dense
        )
        seconds = 0.1 + _SECONDS_PER_FLOW_VARIABLE * variable_count(self._router.traffic)
        has_flow_model = fits_dense and self._options.uses("compact") and seconds < self._turns.clock.left
        self._flowing = RoutingActivity(
            "flow model", self._solve_flows, seconds, weight=0.2 * has_flow_model, used=seconds / 4
        )
        self._pricing = RoutingActivity("priced routes", self._place_on_priced_routes, first / 4, used=first / 100)
        self._improving = RoutingActivity("neighbourhoods", self._improve, 0.1 + first / 20, weight=0)
        return [self._relaxing, self._ignoring, self._flowing, self._pricing, self._improving]

    def _take_turns(self, activities: list[RoutingActivity]) -> None:
        clock = self._turns.clock
        while not self._is_done and (activity := min(activities, key=lambda each: each.due)).weight:
            is_relaxing = self._relaxing.weight and self._relaxed.repeats <= _MOST_REPEATS
            if not clock.is_limited and not (is_relaxing or self._flowing.weight or self._ignoring.weight):
                return  # nothing is left that could close the gap
            self._statistics.enter(activity.phase)
            before = clock.used
            try:
                if not activity.turn(activity.seconds):
                    activity.seconds *= _GROWTH
            except InputError:  # its model is too large, or has too many digits
                activity.weight = 0
                self._ignoring.weight += activity is self._relaxing
            activity.used += clock.used - before

    def _relax(self, seconds: float) -> bool:
        relaxed = self._relaxed
        self._turns.run(min(seconds, 0.85 * self._turns.clock.left + 1e-3), relaxed.search)
        self._reroute(relaxed.take_placements())
        found, best = relaxed.best_placement, self._best.placement
        can_wait = relaxed.has_new_rows and best is not None and self._turns.counts["relaxations"] % 4
        if found is not None and found != best and not can_wait and not self._is_done:
            with contextlib.suppress(InputError):
                self._neighbourhoods.mend(found, 2 * self._improving.seconds)
        self._relaxing.weight = 3 / (1 + min(relaxed.repeats, 5))
        self._improving.weight = 2 * (self._best.placement is not None)
        if self._flowing.weight:  # it gets more once the relaxation has nothing left to prove
            self._flowing.weight = max(self._flowing.weight, 0.2 + min(relaxed.repeats, 4))
        self._relaxing.seconds *= 1.1 if relaxed.has_new_rows else 1  # short searches find further rows sooner
        return relaxed.has_closed or relaxed.has_new_rows

    def _improve(self, seconds: float) -> bool:
        self._neighbourhoods.step(seconds)
        return True

    def _ignore_traffic(self, seconds: float) -> bool:
        """Bound the cost by that of the instance without its dependencies. It is the last resort."""
        result = self._solve_fixed(_without_traffic(self._fixed), seconds, explains=True, is_valid=False)
        self._adopt(result)
        self._reroute(filter(None, [result.placement]))
        self._ignoring.weight = 0 if result.finished else 0.3
        return result.finished

    def _place_on_priced_routes(self, seconds: float) -> bool:
        start, traffic = self._best.placement, self._router.traffic
        paths = traffic.numbered(self._best.paths or {})
        priced = altered(self._fixed, network=priced_network(self._router, traffic, traffic.load(paths), paths))
        self._turns.clock.spend(1_000_000 + 5_000 * len(traffic.tails))

        def from_start(run: Run) -> None:
            if start is not None and run.problem.is_feasible(
                held := run.problem.tidied(assignment_of(run.problem, start))
            ):
                run.bounds.offer(held)
            run_method(run)

        before = self._best.cost
        result = self._solve_fixed(priced, seconds, method=from_start)
        if (placement := result.placement) is not None:
            self._reroute([placement], all_paths(priced, placement))
        if self._best.cost != before:
            self._turns.counts["gains on priced routes"] += 1
            self._pricing.weight = 1
        else:
            self._pricing.weight = max(0.15, 0.6 * self._pricing.weight)
        return result.placement is not None or result.finished

    def _solve_flows(self, seconds: float) -> bool:
        self._turns.counts["flow models"] += 1
        before = self._best.placement
        self._turns.run(seconds, self._flow_search.search)
        if (found := self._best.placement) is not before and found is not None:
            self._reroute(self._relaxed.with_fewer_moves(found))
        return False

    def _reroute(self, placements: Iterable[Placement], paths: Paths | None = None) -> None:
        """Find paths for placements, starting from these paths or from the best so far, and from those that run."""
        router, traffic = self._router, self._router.traffic

        def route(_: Options, clock: Clock) -> None:
            for placement in placements:
                hosts = traffic.hosts(placement)
                known = self._best.paths if paths is None and placement == self._best.placement else paths
                starts = [traffic.numbered(known)] if known else []
                for start in [*starts, self._running] if self._running or not known else starts:
                    found, is_complete = router.route(hosts, start, self._running, clock)
                    if is_complete:
                        self._best.offer(placement, traffic.named(hosts, found))
                        clock.spend(100_000 + 30_000 * len(found))
                        self._turns.counts["routed"] += 1
                    elif not known and self._relaxed.best_placement is not None and not clock.stopped:
                        self._relaxed.separate(router, hosts, found, clock)
                spending(clock)(0)

        if not self._turns.is_over:
            with self._statistics.timed("paths"):
                self._turns.run(math.inf, route)
            self._report()

    def _solve_fixed(
        self,
        instance: Instance,
        seconds: float,
        *,
        gap: float | None = None,
        is_valid: bool = True,
        is_exact: bool = False,
        **keywords: object,
    ) -> Result:
        """Solve on fixed routes. With `is_valid` the placements hold here too, and with `is_exact` the bounds."""
        seen = None

        def take(claim: Progress | Result) -> None:
            nonlocal seen
            if is_valid and claim.placement is not None and claim.placement is not seen:
                seen = claim.placement
                self._best.offer(seen, None if instance is self._fixed else all_paths(instance, seen))
            if is_exact and claim.bound is not None:
                self._best.raise_bound(_at_most(claim.bound))
            self._report()

        options, report = replace(self._turns.options(seconds), gap=gap or self._options.gap), self._report_to and take
        keywords.setdefault("explains", False)
        result = self._supervise(instance, options, report, self._turns.stop, time.monotonic(), 0.0, **keywords)
        take(result)
        if is_exact and result.status == "optimal":
            self._best.raise_bound(math.inf)
        self._turns.counts.update(result.counts)
        self._turns.clock.spend(1e6 * max(1, result.counts.get("work", 0)))
        return result

    def _adopt(self, result: Result) -> None:
        """Take over what was proved for an instance that relaxes this one."""
        if result.status == "infeasible":
            self._explanation = Explanation(result.reason or "", result.conflict or [])
        self._best.raise_bound(math.inf if result.status == "infeasible" else _at_most(result.bound or 0))

    def _explain(self) -> None:
        """Look for a reason that has nothing to do with the traffic."""
        self._statistics.enter("explanation")
        reason, conflict = whole_instance(self._instance)
        if not self._turns.is_over:
            result = self._solve_fixed(_without_traffic(self._fixed), 5, gap=1.0, explains=True, is_valid=False)
            if result.status == "infeasible":
                reason, conflict = result.reason or reason, result.conflict or conflict
            elif result.placement is not None:
                reason += " They fit on the nodes, but no choice of paths carries their traffic within its limits."
        self._explanation = Explanation(reason, conflict)

    def _report(self) -> None:
        if self._report_to is not None and (self._memory is None or self._best.placement is not None):
            self._report_to(self._best.progress(self._statistics.phase))

    def _result(self, reading: float) -> Result:
        best, statistics, clock = self._best, self._statistics, self._turns.clock
        statistics.enter("done")
        with best.lock:
            last, changes, history = best.progress("done"), best.changes, list(best.history)
        timings = {"reading": reading, "start": 0.0, "pricing": 0.0, "master": 0.0} | dict(statistics.timings)
        timings["start"] += max(0.0, last.seconds - sum(timings.values()))
        if self._report_to is not None:
            self._report_to(last)
        explanation = self._explanation if last.status == "infeasible" else None
        return Result(
            **{name: getattr(last, name) for name in ("status", "cost", "bound", "gap", "placement", "paths", "costs")},
            seconds=round(last.seconds, 4),
            timings={phase: round(spent, 4) for phase, spent in timings.items()},
            reason=explanation and explanation.reason,
            conflict=explanation and explanation.conflict,
            method=self._options.method,
            finished=best.is_good_enough,
            counts=dict(self._turns.counts + Counter()) | {"work": round(clock.work / 1e6)},
            history=history,
            changes=changes,
        )


def _has_one_path_for_each_pair(instance: Instance) -> bool:
    """Tell whether there is nothing to choose: no traffic, or no cycle of links."""
    number, components = instance.network.node_numbers, Components(len(instance.network.nodes))
    if not any(each.dependencies for each in instance.applications):
        return True
    return all(components.join(number[link.ends[0]], number[link.ends[1]]) for link in instance.network.links)


def _without_traffic(instance: Instance) -> Instance:
    applications = tuple(replace(each, dependencies=(), chains=()) for each in instance.applications)
    return altered(instance, applications=applications)


def _at_most(bound: float) -> Fraction:
    """Return a number that is no larger than the exact one from which a result's bound was rounded."""
    return Fraction(bound if isinstance(bound, int) else math.nextafter(bound, 0))
