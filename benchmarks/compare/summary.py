"""The comparison's tables."""

import math
import statistics
from collections.abc import Callable, Iterable

from benchmarks.published import Published
from benchmarks.running import Record, first_solution, is_proved
from benchmarks.thesis.contradictions import of_the_optimum
from benchmarks.thesis.tables import markdown
from bnp.model.result import Result

Records = dict[str, dict[int, Record]]
"""By solver and instance."""


def summary(rows: list[Published], records: Records) -> str:
    best = {row.id: _best_known(row, records) for row in rows}
    parts = ["## By published status", _by_status(rows, records, best)]
    if "bnp" in records and len(records) > 1:
        parts += ["## bnp against each of the others", _against(records)]
    parts += ["## Contradictions of the published results", "\n".join(contradictions(rows, records)) or "None."]
    return "\n\n".join(part.strip() for part in parts) + "\n"


def contradictions(rows: list[Published], records: Records) -> list[str]:
    return [
        f"- {solver}, instance {row.id}: {sentence}"
        for solver, runs in records.items()
        for row in rows
        for sentence in of_the_optimum(row, Result(**{key: runs[row.id][key] for key in ("status", "cost", "bound")}))
    ]


def _best_known(row: Published, records: Records) -> float:
    costs = [row.best_cost, *(runs[row.id]["cost"] for runs in records.values())]
    return min((cost for cost in costs if cost is not None), default=math.inf)


def _by_status(rows: list[Published], records: Records, best: dict[int, float]) -> str:
    header = [
        "published",
        "solver",
        "instances",
        "proved",
        "placed",
        "best known found",
        "over best known",
        "over Gurobi",
    ]
    header += ["final gap", "first within 2 s", "median s", "most s", "most MB"]
    lines = []
    for status in ("optimal", "feasible", "unknown", "infeasible"):
        group = [row for row in rows if row.status == status]
        for solver, runs in records.items() if group else ():
            own = [runs[row.id] for row in group]
            placed = [(row, runs[row.id]) for row in group if runs[row.id]["cost"] is not None]
            lines.append(
                [
                    status,
                    solver,
                    len(group),
                    sum(map(is_proved, own)),
                    len(placed),
                    sum(record["cost"] == best[row.id] for row, record in placed),
                    _mean_percent(record["cost"] / best[row.id] - 1 for row, record in placed),
                    _mean_percent(record["cost"] / row.cost - 1 for row, record in placed if row.cost),
                    _mean_percent(record["gap"] for _, record in placed if record["gap"] is not None),
                    sum((first := first_solution(record)) is not None and first <= 2 for record in own),
                    f"{statistics.median(record['seconds'] for record in own):.1f}",
                    f"{max(record['seconds'] for record in own):.1f}",
                    round(max(record["megabytes"] for record in own)),
                ]
            )
    return markdown(header, lines)


def _against(records: Records) -> str:
    header = ["other", "instances", "bnp proved", "other proved", "bnp's cost no worse", "both proved", "bnp faster by"]
    lines = []
    for solver, runs in records.items():
        if solver == "bnp":
            continue
        pairs = [(records["bnp"][number], other) for number, other in runs.items()]
        both = [(ours, other) for ours, other in pairs if is_proved(ours) and is_proved(other)]
        ratios = [(other["seconds"] + 1) / (ours["seconds"] + 1) for ours, other in both]
        lines.append(
            [
                solver,
                len(pairs),
                sum(is_proved(ours) for ours, _ in pairs),
                sum(is_proved(other) for _, other in pairs),
                sum(_cost(ours) <= _cost(other) for ours, other in pairs),
                len(both),
                _or_blank(ratios, lambda values: f"{statistics.geometric_mean(values):.2f}×"),
            ]
        )
    return markdown(header, lines)


def _cost(record: Record) -> float:
    return math.inf if record["cost"] is None else float(record["cost"])


def _mean_percent(values: Iterable[float]) -> str:
    return _or_blank(list(values), lambda values: f"{100 * statistics.fmean(values):.2f}%")


def _or_blank(values: list[float], show: Callable[[list[float]], str]) -> str:
    return show(values) if values else ""
