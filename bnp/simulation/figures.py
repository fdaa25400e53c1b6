"""The figures of one step, and those of a whole run."""

from dataclasses import dataclass, field

from bnp.model.result import Status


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
    bound: float = 0
    """The steps' bounds added up. It is no bound on other runs, which pass through other states."""
    mean_gap: float = 0.0
    """A step without a bound counts with the bound 0."""
    moves: int = 0
    rejections: int = 0
    """An application counts in each step in which it is left out."""
    drops: int = 0
    seconds: float = 0.0
    slowest: float = 0.0
    finished: bool = False
    """False where an interrupt or an error ended the run."""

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
            self.bound += step.bound or 0
            gap = float(step.cost > 0) if step.gap is None else step.gap
            self.mean_gap += (gap - self.mean_gap) / (self.steps - self.infeasible - self.unknown)
            for kind, cost in (costs or {}).items():
                self.costs[kind] = self.costs.get(kind, 0) + cost
