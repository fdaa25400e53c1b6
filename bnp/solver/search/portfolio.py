"""One thread's local search. Its methods divide the work by what each has lately gained."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.run import Run
from bnp.solver.scheduling.credits import CreditScheduler
from bnp.solver.search.admission import AdmissionSearch
from bnp.solver.search.annealing.annealer import Annealer
from bnp.solver.search.annealing.group_annealer import anneal_groups
from bnp.solver.search.insertion import Insertion
from bnp.solver.search.neighbourhoods.exact import ExactNeighbourhoods
from bnp.solver.search.neighbourhoods.selection import by_applications, by_disagreement, by_nodes, by_regret
from bnp.solver.search.recombination import Recombination
from bnp.solver.search.ruin_recreate.search import RuinAndRecreate
from bnp.solver.search.space import SearchSpace


@dataclass(eq=False)
class _Method:
    step: Callable[[], int]
    """Returns the work, or 0 once the method has ended."""
    base_weight: float
    """Its weight while no method gains anything."""
    is_soft: bool
    """Whether it passes through infeasible assignments, which is how tight instances get their first feasible one."""
    trial: float
    """For this much more work it has the whole reward. A cycle of cooling shows what it is worth only at its end."""
    work_to_show: Callable[[], float]
    """What each gain extends its trial to."""
    at_success: int
    """All work up to its last gain."""
    gain: float = 0.0
    work: float = 0.0
    """Both fade, so that they are recent."""


class Portfolio:
    """All its choices follow counted work, not time, so a single thread repeats itself."""

    def __init__(self, run: Run, domain: np.ndarray, stream: int) -> None:
        """Portfolios with different numbers for `stream` draw different random numbers."""
        self.run, self._domain, self._stream = run, domain, stream
        self._credits: CreditScheduler[_Method] = CreditScheduler(self._weight)
        self._annealer: Annealer | None = None
        self._awaits_neighbourhoods = run.options.uses("lns")
        self._awaits_incumbent = run.options.uses("local-search")
        self._awaits_admission = run.options.uses("local-search") and run.options.uses("admission")
        self._work = self._at_success = 0

    def improve(self, guide: Guide | None) -> int:
        """Take one step and return its work. The first builds an assignment."""
        space, before = self._space, self._space.gain
        if not self._work:
            work = self._begin()
        elif not (work := space.refresh(guide, self._work)):
            if self._awaits_neighbourhoods and self._neighbourhoods_are_due():
                self._add_neighbourhoods()
            if self._awaits_incumbent and self.run.bounds.incumbent is not None and self._work > self.run.tuning.turn:
                self._add_methods_for_incumbent()
            if self._awaits_admission and self._work > 3 * self.run.tuning.turn and space.is_about_admission:
                self._add_admission()
            while not (work := (method := self._credits.by_credit()[0]).step()) and not self.run.clock.stopped:
                self._credits.remove(method)
            self._book(method, work, space.gain - before)
        self._work += work
        if space.gain > before:
            self._at_success = self._work
        return work

    @cached_property
    def _space(self) -> SearchSpace:
        return SearchSpace(self.run, self._domain, self._stream)

    def _begin(self) -> int:
        """Add the quick methods, and build the first assignment."""
        space, work = self._space, 1
        if self.run.options.uses("local-search"):
            recreate, annealer = RuinAndRecreate(space), Annealer(space)
            self._annealer = annealer
            work = recreate.build()
            self._add(recreate.step, 0.2, trial=recreate.cycle_work)
            shown = annealer.work_to_show
            self._add(annealer.step, 1.0, is_soft=True, trial=shown(), work_to_show=shown)
        return work

    def _neighbourhoods_are_due(self) -> bool:
        """They wait for the quick methods' head start, unless there is a guide that no relation can spoil."""
        space = self._space
        head_start = 2 * self.run.tuning.first_cycle * min(1000, len(space.choices.movable))
        is_well_guided = space.guide is not None and not len(space.arrays.source)
        return is_well_guided or self._work >= head_start or not self._credits.credit

    def _add_neighbourhoods(self) -> None:
        space, self._awaits_neighbourhoods = self._space, False
        self._add(ExactNeighbourhoods(space, by_nodes, self._broken).step, 0.15)
        self._add(ExactNeighbourhoods(space, by_disagreement, self._broken).step, 0.1)
        if len(space.arrays.source):
            self._add(ExactNeighbourhoods(space, by_applications, self._broken).step, 0.07)
            if not self._has_large_application:  # one search that cannot finish would take seconds
                self._add(Insertion(space).step, 0.03)
        else:
            self._add(ExactNeighbourhoods(space, by_regret, self._broken, is_narrow=True).step, 0.4)

    @property
    def _has_large_application(self) -> bool:
        return bool(np.diff(self._space.arrays.service_start).max() > self.run.tuning.largest_application)

    def _add_methods_for_incumbent(self) -> None:
        """Moving groups pays only in large applications, and mappings need small ones."""
        space, uses, self._awaits_incumbent = self._space, self.run.options.uses, False
        if self._has_large_application:
            if uses("traffic") and space.problem.has_arc_costs:
                self._add_cycles(anneal_groups(space), trial=2)
        elif uses("recombination") and len(space.arrays.source) and space.is_about_admission:
            self._add_cycles(Recombination(space).cycles(), trial=10)

    def _add_admission(self) -> None:
        """Without relations, the counts model places the services itself."""
        self._awaits_admission = False
        if len(self._space.arrays.source):
            self._add_cycles(AdmissionSearch(self._space).rounds(), trial=40)

    def _add_cycles(self, slices: Iterator[int], trial: float) -> None:
        """`trial` is in first cycles of annealing. A later cycle may take twice as long as all before it."""
        first, total = trial * self.run.tuning.first_cycle * min(1000, len(self._space.choices.movable)), 0

        def step() -> int:
            nonlocal total
            before = total
            for work in slices:
                total += work
                if total - before >= self.run.tuning.step or self.run.clock.stopped:  # stopped kernels do no work
                    break
            return total - before

        self._add(step, 0.3, trial=first, work_to_show=lambda: 3 * total)

    def _add(
        self,
        step: Callable[[], int],
        weight: float,
        *,
        is_soft: bool = False,
        trial: float = 0.0,
        work_to_show: Callable[[], float] = float,
    ) -> None:
        self._credits.add(_Method(step, weight, is_soft, trial, work_to_show, at_success=self._work))

    def _book(self, method: _Method, work: int, gain: int) -> None:
        """Early gains dwarf later ones, so each counts by its square root, and halves as all work grows by 15%."""
        fading = 0.5 ** (work / (0.15 * self._work + self.run.tuning.turn))
        for each in self._credits.credit:
            each.gain, each.work = each.gain * fading, each.work * fading
        method.gain, method.work = method.gain + gain**0.5, method.work + work
        if gain:
            method.at_success, method.trial = self._work, max(method.trial, method.work_to_show())
        self._credits.charge(method, work)
        method.trial -= work

    def _weight(self, method: _Method) -> float:
        """Return its base weight, or a third of that while it is idle, plus its part of the reward."""
        tuning, methods = self.run.tuning, self._credits.credit
        if method.trial > 0:
            return method.base_weight + tuning.method_reward
        if self.run.bounds.incumbent is None:  # after a few cycles without one, the instance is tight
            is_idle = not method.is_soft and self._work > 5 * tuning.first_cycle * len(self._space.choices.movable)
        else:
            is_idle = 4 * method.at_success < self._at_success
        earned = 0.0
        if method.gain:
            rates = sum(each.gain / each.work for each in methods if each.gain)
            earned = min(1.0, sum(each.gain for each in methods)) * method.gain / method.work / rates
        return method.base_weight / (3 if is_idle else 1) + tuning.method_reward * earned

    def _broken(self) -> np.ndarray | None:
        """Return an assignment that may be worth repairing."""
        return self._annealer.position if self._annealer else None
