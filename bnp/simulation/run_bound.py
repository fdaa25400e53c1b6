"""A lower bound on the total cost of a run, which holds for every policy, even one that knows the future.

Moves and drops cost nothing less than 0, so a run costs at least the sum of bounds on any windows of its steps:

1. Each step alone, as if nothing ran before it, by the planner.
2. For a window of steps, the LP of run_model.py gives prices for the rows that tie each step to the next. At any prices
   of 0 or more, those rows can move into the objective (Lagrangian relaxation). That leaves a MIP for each step.
3. A small window is then solved as one MIP.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import groupby, pairwise

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_matrix

from bnp.errors import InputError, SolverError
from bnp.io.notices import counted, warn
from bnp.model import Instance
from bnp.options import Options
from bnp.planning.planner import Planner
from bnp.simulation.outcome import PlacedStep
from bnp.simulation.run_model import StepModel, WindowModel
from bnp.solver.compact.linear import IntegerProgram, StoppedError
from bnp.solver.compact.objective import LARGEST
from bnp.solver.compact.scip_model import ScipModel
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import new_model, optimize, proved_bound

_MOST_CELLS = 50_000
"""Services times nodes. A larger world is only bounded alone, since its compact model would take too long."""
_WINDOW_VARIABLES = 120_000
"""Of the steps of one window. Its LP then takes some seconds."""
_WHOLE_MIP_VARIABLES = 5_000
"""In a larger window, SCIP takes long to reach the bound that the prices give."""
_SHARE_ALONE = 0.2
"""Of the time, for the steps alone, where windows are to follow."""
_LEAST_MIP_SECONDS = 0.5
"""With less, a step's MIP seldom improves on the LP. It is better to reach fewer steps."""
_PRICE_GRID = 16
"""Prices are multiples of one over this, which keeps the objective of each MIP whole."""


def run_bound(steps: Sequence[PlacedStep], time_limit: float, threads: int | None, stop: threading.Event) -> float:
    """Return the bound on these steps that is proved when the time is up, or when `stop` is set."""
    paid = sum(step.cost for step in steps)
    bound = _RunBound(steps, time_limit, stop).prove(threads) if steps else Fraction(0)
    if bound > paid * (1 + 1e-9):
        raise SolverError(f"a run costs {paid}, less than the bound {float(bound)} that was proved")
    return min(paid, int(bound) if bound.denominator == 1 else float(bound))


class _RunBound:
    def __init__(self, steps: Sequence[PlacedStep], time_limit: float, stop: threading.Event) -> None:
        self._steps, self._stop, self._clock = steps, stop, Clock(time_limit)
        self._alone: dict[int, Fraction] = {}
        """By the number of the step."""
        self._windows: dict[range, Fraction] = {}
        """By the numbers of their steps. They do not overlap."""
        self._steps_left = sum(map(_is_small, steps))
        """Those that wait for their MIP."""

    def prove(self, threads: int | None) -> Fraction:
        self._bound_alone(Planner(threads=threads))
        worker = threading.Thread(target=self._bound_windows, name="run bound", daemon=True)
        worker.start()  # an LP cannot be interrupted, so it is left to end by itself
        try:
            while worker.is_alive() and not self._stop.is_set() and not self._clock.stopped:
                worker.join(0.05)
        finally:
            self._clock.stop()
        worker.join(1.0)
        if self._clock.fault is not None:
            raise self._clock.fault
        windows, alone = dict(self._windows), dict(self._alone)
        total = Fraction(0)
        for numbers, bound in windows.items():
            total += max(bound, sum(alone.pop(number, Fraction(0)) for number in numbers))
        if loose := len(self._steps) - sum(map(len, windows)):
            cause = "it was cut short" if all(map(_is_small, self._steps)) else "their worlds are too large"
            warn(f"run_bound is weak: it leaves out the moves and drops of {counted(loose, 'step')}, since {cause}")
        return total + sum(alone.values())

    def _bound_alone(self, planner: Planner) -> None:
        clock = self._clock
        planner.replan(Instance(self._steps[0].world.network, []), stop=self._stop)
        self._clock = clock = Clock(clock.time_limit)  # any compiling is now done
        seconds = clock.time_limit * (1 - (1 - _SHARE_ALONE) * self._steps_left / len(self._steps))
        for done, step in enumerate(self._steps):
            if self._stop.is_set() or clock.stopped:
                return
            limit = math.inf if seconds == math.inf else max(0.0, seconds - clock.seconds) / (len(self._steps) - done)
            result = planner.replan(step.world, current=None, stop=self._stop, time_limit=limit)
            if result.status == "infeasible":
                raise SolverError(f"step {step.number} has a placement, but was proved to have none")
            self._alone[step.number] = Fraction(result.bound or 0)

    def _bound_windows(self) -> None:
        try:
            with suppress(StoppedError):
                small = []
                for steps, models in self._windows_to_solve():
                    with suppress(InputError):  # too many nonzeros or digits, and the steps alone still count
                        numbers = range(steps[0].number, steps[-1].number + 1)
                        window = WindowModel(models, sum(step.cost for step in steps), self._is_stopped)
                        self._bound_by_prices(numbers, window, models)
                        if len(window.costs) <= _WHOLE_MIP_VARIABLES:
                            small.append((numbers, window, models[0]))
                for done, (numbers, window, first) in enumerate(small):
                    least = self._least(
                        first, window.program, window.costs, self._clock.remaining / (len(small) - done)
                    )
                    self._note(numbers, window.bound(least))
        except BaseException as fault:
            self._clock.fail(fault)

    def _windows_to_solve(self) -> Iterator[tuple[list[PlacedStep], list[StepModel]]]:
        """A window ends where it is full, or where the next step has no placement or no model."""
        small = filter(_is_small, self._steps)
        for _, in_a_row in groupby(enumerate(small), lambda pair: pair[1].number - pair[0]):
            steps: list[PlacedStep] = []
            models: list[StepModel] = []
            for _, step in in_a_row:
                model = None
                with suppress(InputError):
                    model = StepModel(step.world, self._is_stopped)
                    steps.append(step)
                    models.append(model)
                if models and (model is None or sum(len(each.program.upper) for each in models) > _WINDOW_VARIABLES):
                    yield steps, models
                    steps, models = [], []
            if models:
                yield steps, models

    def _bound_by_prices(self, numbers: range, window: WindowModel, models: list[StepModel]) -> None:
        """The bound is noted after each step's MIP. Until then, the LP's own duals bound that step."""
        matrix, upper = window.program.matrix(), np.array(window.program.upper, float)
        rows = csr_matrix((matrix.values, matrix.columns, matrix.start), (len(matrix.limits), len(upper)), dtype=float)
        if (duals := self._lp_duals(window, rows, matrix.limits, matrix.is_equation)) is None:
            return
        ends = [(0, 0), *window.step_ends]
        first_column, first_tie = ends[-1]
        prices = np.round(_PRICE_GRID * np.minimum(duals[first_tie:], LARGEST))
        costs = _PRICE_GRID * window.costs + rows[first_tie:].T @ prices
        constant = np.minimum(costs[first_column:], 0) @ upper[first_column:] - prices @ matrix.limits[first_tie:]
        parts, spans = [], []
        for (column, row), (end_column, end_row) in pairwise(ends):
            own, own_rows = slice(column, end_column), slice(row, end_row)
            own_duals = _PRICE_GRID * duals[own_rows]
            reduced = costs[own] + rows[own_rows, own].T @ own_duals
            gains, dues = np.minimum(reduced, 0) @ upper[own], own_duals * matrix.limits[own_rows]
            parts.append(gains - dues.sum() - 1e-9 * (np.abs(costs[own]).sum() + np.abs(dues).sum()))
            spans.append(own)
        self._note(numbers, window.bound((constant + sum(parts)) / _PRICE_GRID))
        for k, model in enumerate(models):
            seconds = max(_LEAST_MIP_SECONDS, self._clock.remaining / self._steps_left)
            parts[k] = max(parts[k], self._least(model, model.program, costs[spans[k]], seconds))
            self._steps_left -= 1
            self._note(numbers, window.bound((constant + sum(parts)) / _PRICE_GRID))

    def _lp_duals(
        self, window: WindowModel, rows: csr_matrix, limits: np.ndarray, is_equation: np.ndarray
    ) -> np.ndarray | None:
        """Return a price for each row, which is not negative for an inequality, or None if the LP was not solved."""
        if not len(window.costs):
            return np.zeros(len(limits))
        solution = linprog(
            window.costs,
            rows[~is_equation],
            limits[~is_equation],
            rows[is_equation],
            limits[is_equation],
            bounds=np.column_stack([np.zeros(len(window.costs)), window.program.upper]),
            options={"time_limit": self._clock.remaining},
        )
        if solution.status != 0:
            return None
        duals = np.zeros(len(limits))
        duals[is_equation], duals[~is_equation] = -solution.eqlin.marginals, np.maximum(0, -solution.ineqlin.marginals)
        return duals

    def _least(self, step: StepModel, program: IntegerProgram, costs: np.ndarray, seconds: float) -> float:
        """Return SCIP's bound on a programme with whole costs, less what its tolerances could have added."""
        run = Run(step.problem, Options(), clock=self._clock)
        model = new_model(run, "run bound")
        ScipModel(model, program).set_objective(costs)
        model.setParam("propagating/probing/maxprerounds", 0)  # it would take most of the time
        try:
            optimize(run, model, seconds)
        except Exception:  # PySCIPOpt's word for numerical trouble, which proves nothing. The clock keeps other faults
            return -math.inf
        bound = proved_bound(model)
        model.free()
        if bound == math.inf:
            raise SolverError("the model of a run is infeasible, though the run had a placement")
        return float(np.ceil(bound - 1e-5 - 1e-7 * (abs(bound) + np.abs(costs).max(initial=0))))

    def _note(self, numbers: range, bound: Fraction) -> None:
        self._windows[numbers] = max(bound, self._windows.get(numbers, bound))

    def _is_stopped(self) -> bool:
        return self._clock.stopped


def _is_small(step: PlacedStep) -> bool:
    services = sum(service.count for application in step.world.applications for service in application.services)
    return services * len(step.world.network.nodes) <= _MOST_CELLS
