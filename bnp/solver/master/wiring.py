"""The three algorithms on the master, each as the plugins that it puts into SCIP."""

from pyscipopt import SCIP_HEURTIMING

from bnp.solver.master import local_search, propagator
from bnp.solver.master.branching import Branching
from bnp.solver.master.diving import Diving
from bnp.solver.master.enforcer import Enforcer, RootOnly
from bnp.solver.master.heuristic import MasterHeuristic
from bnp.solver.master.master import Master
from bnp.solver.master.pricer import MappingPricer, Purpose
from bnp.solver.master.restricted_master import RestrictedMaster
from bnp.solver.master.round_submip import RoundSubmip
from bnp.solver.master.separator import HullSeparator
from bnp.solver.master.strong_branching import SplitChooser
from bnp.solver.pricing.choice import chosen_pricing
from bnp.solver.runtime.regions import FIRST_NODE, OpenRegions
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import optimize
from bnp.solver.scheduling.scheduler import Scheduler

_MATHEURISTICS: dict[str, type[MasterHeuristic]]
_MATHEURISTICS = {"dlrmp": RestrictedMaster, "dive": Diving, "round-submip": RoundSubmip}


def branch_and_price(scheduler: Scheduler, regions: OpenRegions) -> None:
    """Search all open regions by LP-based branch-and-price, until they are closed or the run stops."""
    run, uses = scheduler.run, scheduler.run.options.uses
    with run.statistics.timed("master"):
        master = Master(run, regions)

        # The bound at a node: column generation, cuts, and fixing by reduced costs.
        _include_pricer(master, Purpose.BRANCHING)
        if uses("cuts"):
            _include_separator(master)
        _include_propagator(master, fixing=uses("fixing"))

        branching = Branching(master, SplitChooser(master, strong_branching=uses("strong-branching")))
        _include_enforcer(master, branching)

        # Placements. A short proof needs only the local search, so the slower heuristics wait, and grow rarer.
        _include_local_search(master, scheduler)
        if uses("dive"):
            _include_matheuristic(master, Diving(master, delay=1e9, growth=2))
        for name in filter(uses, ("round-submip", "dlrmp")):
            _include_matheuristic(master, _MATHEURISTICS[name](master, delay=2e9, growth=3))

        # SCIP searches below the region with the lowest bound until its LP has grown large, and then starts afresh.
        while not run.clock.stopped and (region := regions.restart()):
            master.model.setParam("limits/nodes", -1)
            optimize(run, master.model)
            if regions.by_node.get(FIRST_NODE) is region and not (run.clock.stopped or regions.is_closed(region)):
                branching.split_blindly(region)
            if not run.clock.stopped:
                master.model.freeTransform()
                run.statistics.counts["restarts"] += 1


def bound_by_master(scheduler: Scheduler, regions: OpenRegions) -> None:
    """Raise the root's bound by column generation until that stalls, and leave the root open with its best duals."""
    with scheduler.run.statistics.timed("master"):
        master = Master(scheduler.run, regions)
        _include_pricer(master, Purpose.DUALS)
        _include_enforcer(master, RootOnly(master))
        _include_local_search(master, scheduler)
        optimize(scheduler.run, master.model)


def solve_by_thesis_method(run: Run, regions: OpenRegions) -> None:
    """Solve the root's LP, and then run the matheuristic that the method names, if any."""
    with run.statistics.timed("master"):
        master = Master(run, regions)
        _include_pricer(master, Purpose.LP_VALUE)
        _include_enforcer(master, end := RootOnly(master))
        if run.options.method in _MATHEURISTICS:
            _include_matheuristic(master, _MATHEURISTICS[run.options.method](master))
        optimize(run, master.model)
    run.bounds.finished |= end.was_reached


def _include_pricer(master: Master, purpose: Purpose) -> None:
    pricer = MappingPricer(master, chosen_pricing(master.run), purpose)
    master.model.includePricer(pricer, "mappings", "maps one application")


def _include_enforcer(master: Master, enforcer: Enforcer) -> None:
    master.model.includeConshdlr(enforcer, "enforcer", "", enfopriority=-2, chckpriority=-2, needscons=False)


def _include_propagator(master: Master, *, fixing: bool) -> None:
    plugin = propagator.RegionPropagator(master, fixing=fixing)
    master.model.includeProp(
        plugin, "regions", "", presolpriority=0, presolmaxrounds=0, proptiming=propagator.TIMING, delay=False
    )


def _include_separator(master: Master) -> None:
    master.model.includeSepa(HullSeparator(master), "hull", "", priority=1, freq=1, maxbounddist=1.0)
    master.model.setParam("separating/hull/expbackoff", 1)  # at every depth


def _include_local_search(master: Master, scheduler: Scheduler) -> None:
    plugin = local_search.LocalSearch(master, scheduler)
    master.model.includeHeur(plugin, "local-search", "", "a", priority=9, timingmask=local_search.TIMING)


def _include_matheuristic(master: Master, plugin: MasterHeuristic) -> None:
    name, timing = plugin.phase, SCIP_HEURTIMING.AFTERLPLOOP
    master.model.includeHeur(plugin, name, "", name[1], priority=1, freq=1, timingmask=timing)
