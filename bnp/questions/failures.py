"""`failures`: what the loss of each node, zone or link does to a plan, and whether all can be placed again."""

import threading
import time
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast, get_args

from bnp.io.notices import warn
from bnp.model import Instance, Placement, Result, with_current
from bnp.model.answers import Outage, Recovery
from bnp.model.instance import without_questions
from bnp.model.paths import all_paths
from bnp.questions.edits import without_services
from bnp.questions.faults import Fault, faults_of
from bnp.questions.plans import checked_plan, placing_options
from bnp.questions.replanned_cases import ReplannedCases
from bnp.questions.rounds import CaseRounds

if TYPE_CHECKING:
    from bnp.kubernetes.translate.outline import Outline
    from bnp.kubernetes.translate.scheduling_rules import SchedulingRules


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
    """Let each node, each value of a label or each link fail in turn, and return the outages with the worst first.

    The plan is taken to be what runs. An instance that was read from a Kubernetes cluster is judged as the scheduler
    would judge it, which moves no running pod.

    Args:
        instance: The problem.
        plan: A valid placement, or a result.
        by: A label, such as "zone". All nodes with one of its values fail together.
        links: Whether each link fails in turn.
        nodes: The nodes that fail in turn, if neither `by` nor `links` is given. The default is all.
        jobs: Solve the cases in this many processes, instead of in threads. They import your script again, so it needs
            an `if __name__ == "__main__":` guard.
        scheduler: The address of a Dask cluster on which to solve the cases.
        progress: A function that is given the phase, the number of cases that it has done, and their total.
        stop: An event that any thread may set, to get what is decided so far.
        migration_cost: As for `solve`, for the moves from the plan.
        max_moves: As for `solve`, for the moves from the plan.
        drop_cost: As for `solve`.
        **options: The options of `solve`. `time_limit` is for all cases together.
    """
    started, chosen = time.monotonic(), placing_options(options)
    placement, _ = checked_plan(instance, plan, as_running=True)
    if instance.network.routing == "free":
        paths = all_paths(instance, placement, plan.paths if isinstance(plan, Result) else None)
        instance = replace(instance, current_paths=paths)
    rules = scheduling_rules_of(instance)
    if rules is not None and nodes is None:
        nodes = rules.nodes.ordered(rules.remaining(placement))
    faults = faults_of(instance.network, by, links, nodes)
    with CaseRounds(chosen, started, stop, progress, jobs, scheduler) as rounds:
        if rules is None:
            running = with_current(_in_an_emergency(instance), placement, migration_cost, max_moves, drop_cost)
            outages = ReplannedCases(running, placement, faults).run(rounds)
        else:
            from bnp.questions.cluster_cases import ClusterCases  # spares all other input its imports

            if (migration_cost, max_moves, drop_cost) != (None, None, None):
                warn("the scheduler moves no running pod, so costs and limits of moves play no part in these failures")
            outages = ClusterCases(instance, placement, faults).run(rounds)
    return sorted(outages, key=_severity)


def restarts(
    instance: Instance, plan: Placement, faults: list[Fault], rounds: CaseRounds, standby: Collection[str] = ()
) -> list[Outage]:
    """Tell for each fault whether the services that it stops can start on the plan's other nodes while nothing moves.

    The plan's nodes are those that it uses, and `standby`. Services that are tied to what failed are exempt, and are
    listed in `tied`. The outages are in the order of the faults. The plan must be a valid placement.
    """
    if scheduling_rules_of(instance) is not None:
        from bnp.questions.cluster_cases import ClusterCases

        return ClusterCases(instance, plan, faults, standby).run(rounds)
    running = with_current(_in_an_emergency(instance), plan, max_moves=0)
    rejected = {a.name: [each.name for each in a.services] for a in instance.applications if plan[a.name] is None}
    placed = Placement({name: hosts for name, hosts in plan.items() if hosts is not None})
    usable = {*standby, *(node for hosts in placed.values() for node in (hosts or {}).values())}
    closed = {node.name for node in instance.network.nodes} - usable
    return ReplannedCases(without_services(running, rejected), placed, faults, closed).run(rounds, find_cheapest=False)


def _in_an_emergency(instance: Instance) -> Instance:
    """Nothing is bought after a failure, and the room that `max_utilisation` has kept free may be used."""
    return replace(without_questions(instance), origin=None, max_utilisation={})


def scheduling_rules_of(instance: Instance) -> "SchedulingRules | None":
    """Return the rules of the cluster that an instance was read from, unless it has been edited since."""
    if instance.origin is None:
        return None
    rules = cast("Outline", instance.origin).scheduling
    replicas = {(each.name, name) for each in instance.applications for s in each.services for name in s.names}
    hosts = {node.name for node in instance.network.nodes if node.resources}
    if replicas == rules.replicas.keys() and hosts == rules.nodes.all:
        return rules
    warn("this instance has other pods or nodes than the cluster that it was read from, so it is judged as a plain one")
    return None


def _severity(outage: Outage) -> tuple[float, ...]:
    counts = len(outage.pending), len(outage.interrupted), len(outage.dropped), outage.cost or 0, len(outage.stopped)
    return get_args(Recovery).index(outage.recovery), *(-count for count in counts)
