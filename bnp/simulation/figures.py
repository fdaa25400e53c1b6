"""The figures of one step, and those of a whole run."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from bnp.model.result import Status
from bnp.version import VERSION

_BOUND_NOTE = "bound adds up the steps' bounds from this policy's own states. Another policy's total may be lower."


@dataclass(frozen=True, kw_only=True, slots=True)
class StepFigures:
    """The figures of one step of a simulation, which are a row of steps.csv. What is not known is None."""

    step: int
    """The number of the step, from 0."""
    time: int | float
    """Its time in seconds. A date becomes Unix time."""
    vehicles: int
    """How many vehicles are there."""
    unreached: int
    """How many of them have no link."""
    handovers: int
    """How many of them have other links than a step ago."""
    applications: int
    """How many applications there are, standing ones included."""
    status: Status
    """As in `Result`."""
    cost: float | None
    """The cost of this step, with its moves, rejections and drops."""
    bound: float | None
    """A proved lower bound on that cost, given what ran before the step."""
    gap: float | None
    """(cost - bound) / cost."""
    moves: int
    """How many services moved."""
    starts: int
    """How many services started."""
    stops: int
    """How many services stopped, including those of vehicles that have gone."""
    rejections: int
    """How many applications are left out."""
    drops: int
    """How many of those ran a step ago."""
    seconds: float
    """The time that the policy took."""
    planner_cost: float | None
    """Beside "greedy" or your own policy, what the planner's answer would have cost."""
    mean_latency: float | None = None
    """The mean latency over all pairs of placed services that talk. Within one node it is 0."""
    max_latency: float | None = None
    """The highest of those latencies."""
    utilisation: float | None = None
    """The used share of the fixed nodes' total capacity, for the resource that is used most."""
    peak_utilisation: float | None = None
    """The used share of the fullest resource on any fixed node."""
    peak_link_utilisation: float | None = None
    """The same for any direction of a link."""


@dataclass(kw_only=True)
class Totals:
    """A run, added up. Costs, bounds and gaps are over the steps that have a placement."""

    policy: str
    """The name of the policy."""
    steps: int = 0
    """How many steps were done."""
    infeasible: int = 0
    """Steps that are proved to have no placement."""
    unknown: int = 0
    """Steps for which the policy found none."""
    cost: float = 0
    """The costs of the steps, added up."""
    costs: dict[str, float] = field(default_factory=dict)
    """`cost` split by kind."""
    bound: float | None = 0
    """The steps' bounds added up, or None where none were wanted. See `bound_note`."""
    mean_gap: float | None = 0.0
    """The mean of the steps' gaps. A step that has found no bound counts with the bound 0."""
    moves: int = 0
    """How many times a service moved."""
    rejections: int = 0
    """How many times an application was left out. It counts in each such step."""
    drops: int = 0
    """How many times a running application was left out."""
    seconds: float = 0.0
    """The policy's time, added up."""
    slowest: float = 0.0
    """The policy's time in its slowest step."""
    finished: bool = False
    """False where an interrupt or an error ended the run."""
    mean_latency: float | None = None
    """The mean of the steps' `mean_latency`, over those that have one."""
    utilisation: float | None = None
    """The same for their `utilisation`."""
    bound_note: str = _BOUND_NOTE
    """A reminder that `bound` is no bound on other policies."""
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
