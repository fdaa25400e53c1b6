"""The figures of one step, and those of a whole run."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from bnp.model.result import Status
from bnp.version import VERSION

_BOUND_NOTE = "bound adds up the steps' bounds from this policy's own states. Another policy's total may be lower."


@dataclass(frozen=True, kw_only=True, slots=True)
class StepFigures:
    """A row of steps.csv. See docs/simulation.md for the columns. What is not known is None."""

    step: int
    time: int | float
    vehicles: int
    unreached: int
    handovers: int
    applications: int
    status: Status
    cost: float | None
    bound: float | None
    gap: float | None
    moves: int
    starts: int
    stops: int
    rejections: int
    drops: int
    seconds: float
    planner_cost: float | None
    mean_latency: float | None = None
    max_latency: float | None = None
    utilisation: float | None = None
    peak_utilisation: float | None = None
    peak_link_utilisation: float | None = None


@dataclass(kw_only=True)
class Totals:
    """A run, added up. Costs, bounds and gaps are over the steps that have a placement."""

    policy: str
    steps: int = 0
    infeasible: int = 0
    """Steps that are proved to have no placement."""
    unknown: int = 0
    """Steps for which the policy found none."""
    cost: float = 0
    costs: dict[str, float] = field(default_factory=dict)
    """`cost` split by kind."""
    bound: float | None = 0
    """The steps' bounds added up, or None where none were wanted. See `bound_note`."""
    mean_gap: float | None = 0.0
    """A step that has found no bound counts with the bound 0."""
    moves: int = 0
    rejections: int = 0
    """An application counts in each step in which it is left out."""
    drops: int = 0
    seconds: float = 0.0
    slowest: float = 0.0
    finished: bool = False
    """False where an interrupt or an error ended the run."""
    mean_latency: float | None = None
    utilisation: float | None = None
    """Both are means over the steps that have them."""
    bound_note: str = _BOUND_NOTE
    run_bound: float | None = None
    """Where it was asked for: no policy pays less for the steps that have a placement, even if it knows the future."""
    version: str = VERSION
    """The release of bnp that made the run."""
    seed: int = 0
    """The seed of the solver. A scenario itself has nothing random."""
    options: dict[str, Any] = field(default_factory=dict)
    """The options of the run by their names in Python, defaults included. No limit is written as "inf"."""

    def __post_init__(self) -> None:
        self._steps_with: Counter[str] = Counter()

    def add(self, step: StepFigures, costs: dict[str, float] | None) -> None:
        self.steps += 1
        self.infeasible += step.status == "infeasible"
        self.unknown += step.status == "unknown"
        self.moves += step.moves
        self.rejections += step.rejections
        self.drops += step.drops
        self.seconds += step.seconds
        self.slowest = max(self.slowest, step.seconds)
        if step.cost is not None:
            self.cost += step.cost
            if self.bound is not None:
                self.bound += step.bound or 0
                self._add_to_mean("mean_gap", float(step.cost > 0) if step.gap is None else step.gap)
            self._add_to_mean("mean_latency", step.mean_latency)
            self._add_to_mean("utilisation", step.utilisation)
            for kind, cost in (costs or {}).items():
                self.costs[kind] = self.costs.get(kind, 0) + cost

    def _add_to_mean(self, name: str, value: float | None) -> None:
        if value is not None:
            self._steps_with[name] += 1
            mean = getattr(self, name) or 0.0
            setattr(self, name, mean + (value - mean) / self._steps_with[name])
