"""Putting plugins into the master's SCIP model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT

from bnp.solver.core.regions import OpenRegions
from bnp.solver.core.run import Run
from bnp.solver.core.scip import optimize
from bnp.solver.master.branching import Branching, Enforcer
from bnp.solver.master.diving import Diving
from bnp.solver.master.heuristic import HeuristicSettings
from bnp.solver.master.local_search import TIMING, LocalSearch
from bnp.solver.master.master import Master
from bnp.solver.master.pricer import MappingPricer, PricerSettings
from bnp.solver.master.restricted_master import RestrictedMaster
from bnp.solver.master.round_submip import RoundSubmip
from bnp.solver.master.separator import HullSeparator
from bnp.solver.pricing.choice import chosen_pricing
from bnp.solver.scheduling.scheduler import Scheduler
from bnp.solver.tree.size import is_searchable

MATHEURISTICS = {"dlrmp": RestrictedMaster, "dive": Diving, "round-submip": RoundSubmip}
_HEURISTICS = {
    "dlrmp": HeuristicSettings(node_limit=200),
    "dive": HeuristicSettings(retries=0, first_only=True),
    "round-submip": HeuristicSettings(node_limit=200),
}


class _LeaveOpen(Enforcer):
    def consenfolp(self, *_: Any) -> dict[str, Any]:
        if (assignment := self.master.integral_assignment()) is not None:
            self.run.bounds.offer(assignment)
        return {"result": SCIP_RESULT.CUTOFF}


def bound_by_master(scheduler: Scheduler, regions: OpenRegions) -> None:
    """Raise the root's bound by column generation until that stalls, and leave the root open with its best duals."""
    run = scheduler.run
    with run.statistics.timed("master"):
        master = priced_master(run, regions, PricerSettings(insist=False, whole_lp=False, patience=5e8))
        include_enforcer(master, _LeaveOpen(master), priority=-2)
        _solve(master, scheduler, lambda device: device in run.options.enable)


def branch_and_price(scheduler: Scheduler, regions: OpenRegions) -> None:
    """Search the root's region. What SCIP drops without our proof stays in `regions`."""
    run = scheduler.run
    with run.statistics.timed("master"):
        master = priced_master(run, regions, PricerSettings(whole_lp=False))
        include_enforcer(master, Branching(master), priority=-2, propfreq=1)
        _solve(master, scheduler, run.options.uses)


def _solve(master: Master, scheduler: Scheduler, uses: Callable[[str], bool]) -> None:
    run, model = master.run, master.model
    if uses("cuts"):
        separator = HullSeparator(master, thorough=not is_searchable(run.problem, master.regions.by_node[1].domain))
        model.includeSepa(separator, "hull", "knapsack-hull cuts", priority=1, freq=0)
    model.includeHeur(LocalSearch(master, scheduler), "annealing", "local search", "a", priority=9, timingmask=TIMING)
    for name in filter(uses, _HEURISTICS):
        include_matheuristic(master, name, _HEURISTICS[name])
    optimize(run, model)


def priced_master(run: Run, regions: OpenRegions, settings: PricerSettings) -> Master:
    if not run.options.uses("stabilisation"):
        settings = replace(settings, smoothing=0.0)
    master = Master(run, regions)
    pricer = MappingPricer(master, chosen_pricing(run), settings)
    master.model.includePricer(pricer, "mappings", "maps one application")
    return master


def include_enforcer(master: Master, enforcer: Any, priority: int, propfreq: int = -1) -> None:
    name = type(enforcer).__name__
    master.model.includeConshdlr(
        enforcer, name, name, enfopriority=priority, chckpriority=priority, propfreq=propfreq, needscons=False
    )


def include_matheuristic(master: Master, name: str, settings: HeuristicSettings) -> None:
    options = master.run.options
    settings = replace(settings, fix_fraction=options.fix_fraction, submip_time_limit=options.submip_time_limit)
    heuristic = MATHEURISTICS[name](master, settings)
    master.model.includeHeur(heuristic, name, name, name[1], priority=1, freq=0, timingmask=SCIP_HEURTIMING.AFTERLPLOOP)
