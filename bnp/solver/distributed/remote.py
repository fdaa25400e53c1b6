"""The worker's side: what one slot keeps between its jobs."""

import dataclasses
import math
import threading

import numpy as np

from bnp.errors import SolverError
from bnp.solver.distributed.cluster import Lost
from bnp.solver.distributed.jobs import (
    Blueprint,
    Explore,
    Explored,
    Improve,
    Improved,
    Prepare,
    Prepared,
    layout_digest,
)
from bnp.solver.distributed.subtrees import explore
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.kernels.compiling import compile_kernels
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.run import Run
from bnp.solver.search.portfolio import Portfolio
from bnp.solver.tree.parts import MOST_PARTS
from bnp.solver.tree.search import TreeSearch
from bnp.solver.warm_up import warm_ups_for


class RemoteSolver:
    """Keeps its tree searches and its local search from job to job. Losing it loses nothing that a proof rests on."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._improver: _Improver | None = None
        self._explorers: dict[int, _Explorer] = {}

    def run(self, job: object) -> object:
        """Do a job and return the reply."""
        with self._lock:  # a job that was given up for lost may still be running
            if isinstance(job, Prepare):
                compile_kernels(warm_ups_for(job.problem.instance, job.options), lambda: None, threading.Event())
                self._improver = _Improver(job)
                return Prepared()
            if self._improver is not None and isinstance(job, Improve):
                return self._improver.improve(job)
            if self._improver is not None and isinstance(job, Explore):
                return self._explore(job, self._improver.run.problem)
            return Lost()

    def _explore(self, job: Explore, problem: Problem) -> Explored | Lost:
        explorers = self._explorers
        if job.search not in explorers:
            if job.blueprint is None:
                return Lost()
            if len(explorers) > MOST_PARTS + 3:  # the oldest is no longer searched
                del explorers[min(explorers)]
            explorers[job.search] = _Explorer(job.blueprint.problem or problem, job.blueprint)
        return explorers[job.search].explore(job)


class _Improver:
    """A local search of its own, which learns of the other slots' placements with each job."""

    def __init__(self, job: Prepare) -> None:
        options = dataclasses.replace(job.options, time_limit=math.inf, work_limit=None, gap=None)
        self.run, domain = Run(job.problem, options, tuning=job.tuning), job.problem.domain.copy()
        propagate(job.problem.arrays, domain)
        self._local_search = Portfolio(self.run, domain, job.stream)
        self._guide: Guide | None = None

    def improve(self, job: Improve) -> Improved:
        bounds, work = self.run.bounds, 0
        if job.incumbent is not None:
            bounds.offer(job.incumbent)
        self._guide = job.guide or self._guide
        while step := self._local_search.improve(self._guide):
            work += step
            if work >= job.budget or self.run.clock.stopped:
                break
        return Improved(bounds.incumbent, work)


class _Explorer:
    """A copy of one tree search, which only expands the nodes that it is sent."""

    def __init__(self, problem: Problem, blueprint: Blueprint) -> None:
        self._problem, self._limit = problem, problem.ceiling + 1
        self._found: np.ndarray | None = None
        self._search = TreeSearch(problem, blueprint.domain, lambda: self._limit, self._offer, blueprint.settings)
        if layout_digest(self._search) != blueprint.digest:
            raise SolverError("it numbers the search's variables differently")

    def explore(self, job: Explore) -> Explored:
        """A better assignment ends the job at once, so that the other slots get to prune by it."""
        self._limit, self._found = job.limit, None
        pseudocosts = self._search.pseudocosts
        pseudocosts.add(pseudocosts.observations(), -1)
        pseudocosts.add(job.pseudocosts)
        exploration = explore(self._search.node_solver(0), job.nodes, job.budget, lambda: self._found is not None)
        for node in exploration.left:
            node.state = node.state.copy()  # which leaves out the room of dropped pairs
        pseudocosts.add(job.pseudocosts, -1)
        return Explored(exploration, self._limit, self._found, pseudocosts.observations())

    def _offer(self, assignment: np.ndarray) -> None:
        assignment = self._problem.tidied(assignment)
        if (cost := self._problem.cost_of(assignment)) < self._limit:
            if not self._problem.is_feasible(assignment):
                raise SolverError("the tree search offered a placement that is not feasible")
            self._limit, self._found = cost, assignment
