"""`failures`: what the loss of each node, zone or link does to a plan, and whether all can be placed again."""

import threading
import time
from collections.abc import Callable, Collection, Hashable
from contextlib import closing
from dataclasses import replace
from typing import Any, get_args

from bnp.batch.task import Pool
from bnp.batch.threads import ThreadPool
from bnp.cores import available_cores
from bnp.errors import InputError, SolverError
from bnp.model import Changes, Instance, Placement, Result, changes_of, check, with_current
from bnp.model.amounts import as_count
from bnp.model.answers import Outage, Recovery
from bnp.model.application import split_replica_name
from bnp.model.names import quote
from bnp.questions.faults import Fault, after, faults_of, signatures
from bnp.questions.impact import Impact
from bnp.questions.plans import checked_plan, placing_options
from bnp.questions.rounds import CaseRounds


def failures(
    instance: Instance,
    plan: Placement | Result,
    *,
    by: str | None = None,
    links: bool = False,
    nodes: Collection[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], object] | None = None,
    stop: threading.Event | None = None,
    migration_cost: float | None = None,
    max_moves: int | None = None,
    drop_cost: float | None = None,
    **options: Any,
) -> list[Outage]:
    """Take out in turn each of `nodes` (default: all), or each value of the label `by`, or each link. Worst first.

    The plan is what runs, and the keywords of `solve` apply to the moves from it. `time_limit` is for all cases
    together. They are solved in threads, in `jobs` processes, or on the Dask cluster at `scheduler`. `progress` is
    given the phase, and how many of how many cases it has done.
    """
    started, chosen = time.monotonic(), placing_options(options)
    placement, _ = checked_plan(instance, plan, as_running=True)
    running = with_current(replace(instance, origin=None), placement, migration_cost, max_moves, drop_cost)
    cases = _Cases(running, placement, faults_of(instance.network, by, links, nodes))
    report = progress or (lambda *_: None)
    with closing(_pool(jobs, scheduler)) as pool:
        if scheduler is None and chosen.threads is None:
            chosen = replace(chosen, threads=max(1, available_cores() // max(1, min(pool.slots, len(cases.distinct)))))
        rounds = CaseRounds(pool, chosen, stop or threading.Event(), started)
        report("deciding", 0, len(cases.distinct))
        for done, _ in enumerate(rounds.decide(cases.distinct, cases.instance), 1):
            report("deciding", done, len(cases.distinct))
        further = cases.worth_more(rounds.results)
        for done, _ in enumerate(rounds.improve(further, cases.instance), 1):
            report("pricing", done, len(further))
    return sorted(cases.outages(rounds.results), key=_severity)


def _pool(jobs: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        if jobs is not None:
            raise InputError("give jobs or a scheduler, not both.")
        from bnp.batch.cluster import ClusterPool

        return ClusterPool(scheduler)
    if jobs is None or as_count(jobs, "jobs", least=1) == 1:
        return ThreadPool(jobs or available_cores())
    from bnp.batch.processes import ProcessPool

    return ProcessPool(jobs)


def _severity(outage: Outage) -> tuple[float, ...]:
    counts = len(outage.interrupted), len(outage.dropped), outage.cost or 0, len(outage.stopped)
    return get_args(Recovery).index(outage.recovery), *(-count for count in counts)


class _Cases:
    """Key k stands for fault k with all applications of the plan kept, and ~k for it with drops allowed."""

    def __init__(self, running: Instance, plan: Placement, faults: list[Fault]) -> None:
        self._running, self._plan, self._faults, self._impact = running, plan, faults, Impact(running, plan)
        self._cost = check(running, plan).cost
        self._in_use = {node for hosts in plan.values() for node in (hosts or {}).values()}
        self._first_equal: dict[int, int] = {}
        """For each fault that takes a solve, the first that is equal to it."""
        firsts: dict[Hashable, int] = {}
        for key, signature in enumerate(signatures(running, faults)):
            if self._impact.is_felt(faults[key]) and len(faults[key].nodes) < len(running.network.nodes):
                self._first_equal[key] = firsts.setdefault(signature, key)
        self.distinct = list(firsts.values())

    def instance(self, key: int) -> Instance:
        if key < 0:
            return after(self._running, self._faults[~key])
        applications = [
            replace(each, rejection_cost=None) if each.rejection_cost is not None and self._plan[each.name] else each
            for each in self._running.applications
        ]
        return after(replace(self._running, applications=applications), self._faults[key])

    def worth_more(self, results: dict[int, Result]) -> list[int]:
        """Return the cases that may have a cheaper recovery, after those that could go on by giving something up."""
        may_drop = any(each.rejection_cost is not None and self._plan[each.name] for each in self._running.applications)
        lost = [~key for key, result in results.items() if result.status == "infeasible" and may_drop]
        return sorted(lost, reverse=True) + sorted(
            key for key, result in results.items() if result.status == "feasible"
        )

    def outages(self, results: dict[int, Result]) -> list[Outage]:
        return [self._outage(key, fault, results) for key, fault in enumerate(self._faults)]

    def _outage(self, key: int, fault: Fault, results: dict[int, Result]) -> Outage:
        impact = self._impact
        outage = Outage(kind=fault.kind, name=fault.name, recovery="unknown", stopped=impact.stopped(fault))
        if not impact.is_felt(fault):
            return replace(outage, recovery="unaffected", changes=Changes(), cost=self._cost)
        if key not in self._first_equal:
            return replace(outage, recovery="impossible", interrupted=impact.extinct(fault), reason="No node is left.")
        first, remains = self._first_equal[key], after(self._running, fault)
        interrupted = list(dict.fromkeys([*impact.extinct(fault), *impact.cut_off(fault, remains)]))
        outage = replace(outage, interrupted=interrupted, same_as=None if first == key else self._faults[first].name)
        result = results.get(first)
        if result is not None and result.status == "infeasible":
            lead = "" if outage.same_as is None else f"As without node {quote(outage.same_as)}: "
            outage = replace(outage, recovery="impossible", reason=impact.stranded(fault) or f"{lead}{result.reason}")
            result = results.get(~first)
        elif result is not None and result.placement is not None:
            outage = replace(outage, recovery="possible")
        return outage if result is None or result.placement is None else self._with_way(outage, remains, result)

    def _with_way(self, outage: Outage, remains: Instance, result: Result) -> Outage:
        placement = result.placement or {}
        if (twin := outage.same_as) is not None:
            placement = _swapped(placement, self._plan, twin, outage.name)
            if not (verdict := check(remains, placement)) or verdict.cost != result.cost:
                raise SolverError(f"the checker refused the placement of an equal case, for {quote(outage.name)}")
        used = {node for hosts in placement.values() for node in (hosts or {}).values()} - self._in_use
        return replace(
            outage,
            changes=changes_of(remains, placement),
            dropped=[name for name, hosts in placement.items() if hosts is None and self._plan[name]],
            opened=[node.name for node in remains.network.nodes if node.fixed_cost and node.name in used],
            cost=result.cost,
            bound=result.bound,
        )


def _swapped(placement: Placement, plan: Placement, one: str, other: str) -> Placement:
    """Exchange two equal nodes, and the names of the replicas that the plan has on them."""
    nodes, swapped = {one: other, other: one}, Placement()
    for application, hosts in placement.items():
        planned = plan[application] or {}
        here, there = (
            sorted((name for name in planned if planned[name] == node), key=split_replica_name) for node in nodes
        )
        names = dict(zip(here + there, there + here, strict=True))
        swapped[application] = hosts and {name: nodes.get(node := hosts[names.get(name, name)], node) for name in hosts}
    return swapped
