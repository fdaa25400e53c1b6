"""Our results and the published ones in one form, so that a measure is written once and applied to both."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from benchmarks.published import Published
from benchmarks.thesis.runs import HEURISTICS, rows_of
from bnp.model.result import Result

T = TypeVar("T")


@dataclass(frozen=True)
class Outcome:
    """What one run gave on one instance. The seconds of a heuristic include column generation."""

    status: str
    cost: float | None = None
    bound: float | None = None
    seconds: float | None = None
    finished: bool = True


@dataclass(frozen=True)
class Comparison(Generic[T]):
    """One measure on both sides, over the same instances. Where we ran none, the published side has them all."""

    published: list[tuple[Published, T]]
    ours: list[tuple[Published, T]]
    instances: int
    ran: bool

    @property
    def sides(self) -> dict[str, list[tuple[Published, T]]]:
        return {"published": self.published, "ours": self.ours}

    @property
    def scope(self) -> str:
        """Say how many instances gave a value on each side."""
        ours = f"{len(self.ours)} ours" if self.ran else "ours not run"
        return f"instances: {len(self.published)} published, {ours}"


@dataclass(frozen=True)
class Experiment:
    rows: list[Published]
    results: dict[str, dict[int, Result]]
    """By run and instance. Any may be missing."""

    def done(self, *runs: str) -> list[Published]:
        """List the instances that have a result of ours from each of these runs."""
        return [row for row in self.rows if all(row.id in self.results.get(run, {}) for run in runs)]

    def compare(self, measure: Callable[..., T | None], *runs: str) -> Comparison[T]:
        """Apply measure(row, an outcome per run) to both sides. It returns None to leave an instance out."""
        done = self.done(*runs)
        rows = done or [row for row in self.rows if all(rows_of(run, [row]) for run in runs)]
        published = [(row, measure(row, *(published_outcome(run, row) for run in runs))) for row in rows]
        ours = [(row, measure(row, *(_outcome(self.results[run][row.id]) for run in runs))) for row in done]
        return Comparison(
            published=[(row, value) for row, value in published if value is not None],
            ours=[(row, value) for row, value in ours if value is not None],
            instances=len(rows),
            ran=bool(done),
        )


def published_outcome(run: str, row: Published) -> Outcome:
    """Give the thesis's counterpart of a run. Its column generation priced with a MIP, like cg-submodel."""
    if run == "root-lp":
        status = "infeasible" if row.root_relaxation is None else "unknown"
        return Outcome(status, bound=row.root_relaxation, seconds=row.root_seconds)
    if run == "compact":
        return Outcome(row.status, row.cost, row.bound, row.seconds, finished=row.status in ("optimal", "infeasible"))
    if row.cg_bound is None or row.cg_seconds is None:
        return Outcome("infeasible" if row.cg_status == "infeasible" else "unknown")
    cost, seconds = row.cg_cost, row.semi_greedy_seconds if run == "cg-semi-greedy" else row.cg_seconds
    if run in HEURISTICS and cost is None:
        name = run.replace("-", "_")
        cost, seconds = getattr(row, f"{name}_cost"), row.cg_seconds + (getattr(row, f"{name}_seconds") or 0)
    return Outcome("unknown" if cost is None else "feasible", cost, row.cg_bound, seconds)


def _outcome(result: Result) -> Outcome:
    return Outcome(result.status, result.cost, result.bound, result.seconds, result.finished)
