"""Which plugins each method wires into SCIP."""

import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_HEURTIMING

from bnp.crew import Crew
from bnp.heuristics.diving import Diving
from bnp.heuristics.local_search import TIMING, LocalSearch
from bnp.heuristics.restricted_master import RestrictedMaster
from bnp.heuristics.round_submip import RoundSubmip
from bnp.master.branching import Branching, RootOnly
from bnp.master.master import Master
from bnp.master.pricer import MappingPricer
from bnp.master.regions import Region
from bnp.master.separator import HullSeparator
from bnp.master.subtree import SubtreeCloser
from bnp.mip.solve import solve_compact, solve_root_lp
from bnp.options import BOUND_ONLY_METHODS
from bnp.pricing.choice import chosen_pricing
from bnp.problem.propagation import propagate
from bnp.run import Run
from bnp.scip import optimize

_MATHEURISTICS = {"dlrmp": RestrictedMaster, "dive": Diving, "round-submip": RoundSubmip}


def run_method(run: Run) -> None:
    problem, method = run.problem, run.options.method
    if not problem.service_count:
        run.offer(np.zeros(0, np.int64))
        run.raise_bound(math.inf)
        return
    current = problem.current()
    if method not in BOUND_ONLY_METHODS and (current >= 0).all() and problem.is_feasible(current):
        run.offer(current)
    domain = problem.domain.copy()
    if not propagate(problem.arrays, domain, shared=method in ("bnp", "compact", "root-lp")):
        run.raise_bound(math.inf)
    elif method == "compact":
        with run.timed("compact"):
            solve_compact(run, domain)
    elif method == "root-lp":
        with run.timed("compact"):
            solve_root_lp(run, domain)
    elif method == "bnp":
        _branch_and_price(run, domain)
    else:
        _column_generation(run, domain)


def _column_generation(run: Run, domain: np.ndarray) -> None:
    """The thesis's methods: the root's LP, then at most one matheuristic."""
    with run.timed("master"):
        master = _priced_master(run, domain)
        _include_enforcer(master, RootOnly(master), priority=-2)
        if run.options.method in _MATHEURISTICS:
            _include_matheuristic(master, run.options.method)
        optimize(run, master.model)


def _branch_and_price(run: Run, domain: np.ndarray) -> None:
    uses, crew = run.options.uses, Crew(run, domain)
    with crew.at_work(), run.timed("master"):
        master = _priced_master(run, domain)
        model, closer = master.model, SubtreeCloser(master, crew)
        _include_enforcer(master, Branching(master), priority=-2, propfreq=1)
        if uses("subtree"):
            _include_enforcer(master, closer, priority=-1)
        if uses("cuts"):
            model.includeSepa(HullSeparator(master), "hull", "knapsack-hull cuts", priority=1, freq=0)
        model.includeHeur(LocalSearch(master, crew), "annealing", "local search", "a", priority=9, timingmask=TIMING)
        for name in filter(uses, _MATHEURISTICS):
            _include_matheuristic(master, name)
        optimize(run, model)
        for region in list(master.regions.by_node.values()):  # SCIP gave up on these, for numerical reasons
            closer.close(region)


def _priced_master(run: Run, domain: np.ndarray) -> Master:
    master = Master(run, Region(domain))
    master.model.includePricer(MappingPricer(master, chosen_pricing(run)), "mappings", "maps one application")
    return master


def _include_enforcer(master: Master, enforcer: Any, priority: int, propfreq: int = -1) -> None:
    name = type(enforcer).__name__
    master.model.includeConshdlr(
        enforcer, name, name, enfopriority=priority, chckpriority=priority, propfreq=propfreq, needscons=False
    )


def _include_matheuristic(master: Master, name: str) -> None:
    heuristic = _MATHEURISTICS[name](master)
    master.model.includeHeur(heuristic, name, name, name[1], priority=1, freq=0, timingmask=SCIP_HEURTIMING.AFTERLPLOOP)
