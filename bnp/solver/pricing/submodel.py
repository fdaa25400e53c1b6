"""Exact pricing: one application's compact model in SCIP (thesis §4.1.2)."""

import math
from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.interrupt import optimize_promptly
from bnp.solver.compact.linear import IntegerProgram, StoppedError
from bnp.solver.compact.scip_model import ScipModel
from bnp.solver.forms.variables import items_of
from bnp.solver.pricing.request import MOST_MAPPINGS, Priced, Request
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import new_model, proved_bound

_UNKNOWN = Priced([], 0.0, False)


class SubmodelPricing:
    """Keeps a model per application, and builds it again only when it needs other rows."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._models: dict[int, _Submodel] = {}

    def price(self, request: Request) -> Priced:
        if self._run.clock.stopped:
            return _UNKNOWN
        try:
            return self._model_for(request).price(request)
        except StoppedError:
            return _UNKNOWN

    def _model_for(self, request: Request) -> "_Submodel":
        problem, application = self._run.problem, request.application
        relations, own = problem.relations(application), problem.application_of == application
        most = np.zeros(len(request.capacity), np.int64)  # what the application alone could put on each row
        uses = problem.domain.size + np.arange(relations.start * problem.arc_count, relations.stop * problem.arc_count)
        values = np.flatnonzero(problem.domain & own[:, None])
        np.add.at(most, *items_of(problem.arrays, np.concatenate([values, uses]))[1:])
        capacity = np.minimum(request.capacity, most)
        priced = np.asarray(request.prices.arc[relations].any(axis=0))
        if (model := self._models.get(application)) is not None:
            if np.array_equal(capacity, model.capacity) and not (priced & ~model.priced).any():
                return model
            priced |= model.priced
        self._models[application] = _Submodel(self._run, application, capacity, priced)
        return self._models[application]


class _Answer(NamedTuple):
    found: dict[tuple[int, ...], float]
    """Feasible mappings and their prices."""
    bound: float
    complete: bool
    work: int


class _Submodel:
    def __init__(self, run: Run, application: int, capacity: np.ndarray, priced: np.ndarray) -> None:
        self.capacity, self.priced = capacity, priced
        self._run, self._services = run, run.problem.services(application)
        self._compact = CompactModel(
            run.problem,
            run.problem.domain,
            IntegerProgram(lambda: run.clock.stopped),
            applications=[application],
            capacity=capacity,
            priced=priced,
        )
        self._model = new_model(run, f"pricing-{application}")
        self._model.setPresolve(SCIP_PARAMSETTING.FAST)
        self._model.setHeuristics(SCIP_PARAMSETTING.OFF)
        self._model.setSeparating(SCIP_PARAMSETTING.OFF)
        self._model.setParam("limits/maxorigsol", 0)
        self._scip = ScipModel(self._model, self._compact.program)
        self._open = np.ones(len(self._compact.x_node) + len(self._compact.y_arc), bool)

    def price(self, request: Request) -> Priced:
        """Solve. An answer that is tiny beside the largest prices drowns in tolerances, so close those and go again."""
        compact = self._compact
        inside = request.domain[compact.x_service, compact.x_node]
        prices = request.prices.service[compact.x_service, compact.x_node]
        cheapest = np.full(len(request.domain), math.inf)
        np.minimum.at(cheapest, compact.x_service[inside], prices[inside])
        offset = float(cheapest[self._services].sum())
        if offset >= request.cutoff:
            return Priced([], offset, True)
        extra = np.concatenate(
            [
                np.where(inside, prices - cheapest[compact.x_service], math.inf),
                request.prices.arc[compact.y_relation, compact.y_arc],
            ]
        )
        found: dict[tuple[int, ...], float] = {}
        limit, bound, work = request.cutoff - offset, 0.0, 0
        while True:
            largest = float(extra[extra < limit].max(initial=0))
            outcome = self._solve(extra, limit, largest, request.thorough)
            found |= outcome.found
            bound, work = max(bound, outcome.bound), work + outcome.work
            best = min(found.values(), default=math.inf)
            if not outcome.complete or best >= limit or best == 0 or best > largest / 100:
                break
            limit = best
        ranked = sorted((price, hosts) for hosts, price in found.items() if offset + price < request.cutoff)
        mappings = [np.array(hosts, np.int64) for _, hosts in ranked[:MOST_MAPPINGS]]
        return Priced(mappings, offset + min(bound, best), outcome.complete, work)

    def _solve(self, extra: np.ndarray, limit: float, largest: float, thorough: bool) -> _Answer:
        """Minimise `extra`, the prices of x and y, among the mappings below the limit."""
        model, unit = self._model, (largest or 1.0) / 1e5  # whatever the magnitude of the prices
        self._open_only(extra < limit)
        self._scip.set_objective(np.where(self._open, extra, 0) / unit)
        model.setObjlimit(min(limit / unit * (1 + 1e-5) + 1e-3, model.infinity()))
        model.setParam("limits/totalnodes", -1 if thorough else 200)  # while duals move, any good column will do
        while True:
            optimize_promptly(self._run, model)
            solutions = model.getSols()[:MOST_MAPPINGS]
            assignments = [self._compact.assignment(self._scip.values(solution)) for solution in solutions]
            covers = [self._compact.violated_cover(assignment) for assignment in assignments]
            if not covers or covers[0] is None:
                break
            self._scip.cut_off(covers[0])
        found = {
            tuple(assignment[self._services].tolist()): float(extra[self._compact.values(assignment)].sum())
            for assignment, cover in zip(assignments, covers, strict=True)
            if cover is None
        }
        status = model.getStatus()
        proved = max(0.0, proved_bound(model) - 1e-6)  # less SCIP's tolerance
        bound = limit if status == "infeasible" else min(limit, proved * unit)
        iterations = model.getNLPIterations() if model.getNTotalNodes() else 0
        work = 1_000_000 + 3000 * self._compact.program.nonzeros + 50_000 * iterations
        model.freeTransform()
        return _Answer(found, bound, status in ("optimal", "infeasible"), work)

    def _open_only(self, wanted: np.ndarray) -> None:
        for column in np.flatnonzero(wanted != self._open).tolist():
            self._model.chgVarUb(self._scip.variables[column], float(wanted[column]))
        self._open = wanted
