"""One thread's local search. Its methods share the work by what each has lately gained."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnp.solver.core.guide import Guide
from bnp.solver.core.run import Run
from bnp.solver.local_search.annealing.annealer import Annealer
from bnp.solver.local_search.insertion import Insertion
from bnp.solver.local_search.neighbourhoods.exact import CORE, WIDE, ExactNeighbourhoods
from bnp.solver.local_search.neighbourhoods.rounding import Rounding
from bnp.solver.local_search.neighbourhoods.selection import by_applications, by_doubt, by_nodes, by_regret
from bnp.solver.local_search.ruin_recreate.search import RuinAndRecreate
from bnp.solver.local_search.space import SearchSpace


@dataclass(frozen=True, kw_only=True)
class SharingSettings:
    reward: float = 2.5
    """The share that is divided by recent gain per work, on top of the methods' own shares."""
    memory: float = 0.15
    """Gains and work count half as much once all work has grown by this share."""
    idle_share: float = 0.3
    """The factor on a method's share once another's last gain has come after four times as much work as its own."""
    tight_after: float = 2e6
    """After this much work per service without any assignment, all methods but annealing count as idle."""
    recreate_share: float = 0.2
    """Of ruin and recreate, beside the annealer's 1."""
    head_start: float = 7e5
    """The work per service, up to 1,000 of them, before the slower methods begin."""


SHARING = SharingSettings()


@dataclass
class _Method:
    step: Callable[[], int]
    share: float
    """Of the work, while no method gains anything."""
    turn: float = 0.0
    """The method with the earliest turn goes next. Its work then sets it back, in inverse proportion to its share."""
    is_soft: bool = False
    """Whether it passes through infeasible assignments, which is how tight instances get their first feasible one."""
    trial: float = 0.0
    """For this much more work it has the whole reward. A cycle of cooling shows what it is worth only at its end."""
    gain: float = 0.0
    work: float = 0.0
    at_success: int = 0
    """All work up to its last gain."""


class Worker:
    """All its choices follow counted work, not time, so a single thread repeats itself."""

    def __init__(self, run: Run, domain: np.ndarray, number: int) -> None:
        self.run, self.number = run, number
        self._domain, self._settings = domain, SHARING
        self._methods: list[_Method] = []
        self._annealer: Annealer | None = None
        self._awaits_neighbourhoods = run.options.uses("lns")
        self._work = self._at_success = 0

    def improve(self, guide: Guide | None) -> int:
        """Take one step and return its work. The first builds an assignment."""
        space, before = self._space, self._space.gain
        if not self._work:
            work = self._begin()
        elif not (work := space.refresh(guide, self._work)):
            if self._awaits_neighbourhoods and self._neighbourhoods_are_due():
                self._enlist_neighbourhoods()
            method = min(self._methods, key=lambda method: method.turn)
            work = method.step()
            self._account(method, work, space.gain - before)
        self._work += work
        if space.gain > before:
            self._at_success = self._work
        return work

    @cached_property
    def _space(self) -> SearchSpace:
        return SearchSpace(self.run, self._domain, self.number)

    def _begin(self) -> int:
        """Enlist the quick methods, and build the first assignment."""
        space, work = self._space, 1
        if self.run.options.uses("local-search"):
            recreate, self._annealer = RuinAndRecreate(space), Annealer(space)
            work = recreate.build()
            self._enlist(recreate.step, self._settings.recreate_share, trial=recreate.cycle_work)
            self._enlist(self._annealer.step, 1.0, is_soft=True, trial=self._annealer.work_to_show)
        return work

    def _neighbourhoods_are_due(self) -> bool:
        """They wait for the quick methods' head start, unless there is a guide that no relation can spoil."""
        space = self._space
        head_start = self._settings.head_start * min(1000, len(space.choices.movable))
        is_well_guided = space.guide is not None and not len(space.arrays.source)
        return is_well_guided or self._work >= head_start or not self._methods

    def _enlist_neighbourhoods(self) -> None:
        space, self._awaits_neighbourhoods = self._space, False
        has_relations = len(space.arrays.source) > 0
        self._enlist(Rounding(space).step, 0.02 if has_relations else 0.5)  # relations seldom survive rounding
        self._enlist(ExactNeighbourhoods(space, by_nodes, WIDE, self._broken).step, 0.15)
        self._enlist(ExactNeighbourhoods(space, by_doubt, WIDE, self._broken).step, 0.1)
        if has_relations:
            self._enlist(ExactNeighbourhoods(space, by_applications, WIDE, self._broken).step, 0.07)
            self._enlist(Insertion(space).step, 0.03)
        else:
            self._enlist(ExactNeighbourhoods(space, by_regret, CORE, self._broken).step, 0.2)

    def _enlist(self, step: Callable[[], int], share: float, *, is_soft: bool = False, trial: float = 0.0) -> None:
        turn = min((method.turn for method in self._methods), default=0.0)
        self._methods.append(_Method(step, share, turn, is_soft, trial, at_success=self._work))

    def _account(self, method: _Method, work: int, gain: int) -> None:
        """Set a method's next turn. Early gains dwarf later ones, so a gain counts by its square root."""
        fading = 0.5 ** (work / (self._settings.memory * self._work + 1e8))
        for each in self._methods:
            each.gain, each.work = each.gain * fading, each.work * fading
        method.gain, method.work = method.gain + gain**0.5, method.work + work
        rates = sum(each.gain / each.work for each in self._methods if each.gain)
        recent = min(1.0, sum(each.gain for each in self._methods))
        earned = self._settings.reward * recent * method.gain / method.work / rates if method.gain else 0.0
        method.at_success = self._work if gain else method.at_success
        is_idle = 4 * method.at_success < self._at_success
        if self.run.bounds.incumbent is None:
            is_idle = not method.is_soft and self._work > self._settings.tight_after * len(self._space.choices.movable)
        if gain and method.is_soft and self._annealer:
            method.trial = self._annealer.work_to_show
        if method.trial > 0:
            method.trial, earned, is_idle = method.trial - work, self._settings.reward, False
        method.turn += work / (method.share * (self._settings.idle_share if is_idle else 1.0) + earned)

    def _broken(self) -> np.ndarray | None:
        """Return an assignment that may be worth repairing."""
        return self._annealer.position if self._annealer else None
