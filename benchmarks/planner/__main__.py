"""Step after step in a world with vehicles: the planner's gaps and times, and each policy's cost over a whole run."""

import argparse
import statistics
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.planner.drive import POLICIES
from benchmarks.planner.worlds import RECIPES
from benchmarks.running import Command, Record, has_failed, measure
from benchmarks.tables import figure, mean_percent, sections, table

ROWS = ((20, 45, 0.05), (125, 370, 0.25), (125, 370, 1.0), (1250, 3700, 2.0), (125, 370, 0.1))
"""Sites, vehicles, and the seconds for a step."""
_LATE = 1.25
"""A step is on time within this factor of its limit."""


def _planner_line(runs: list[Record], limit: float) -> dict[str, object]:
    """The first step of a run starts from nothing, and has a column of its own."""
    steps = [step for run in runs for step in run["steps"][1:]]
    return {
        "Mean gap": mean_percent(step["gap"] for step in steps),
        "First step": mean_percent(run["steps"][0]["gap"] for run in runs),
        "Dearer than greedy": f"{sum(step['cost'] > step['greedy'] for step in steps)} of {len(steps)}",
        "On time": f"{statistics.fmean(step['seconds'] <= _LATE * limit for step in steps):.0%}",
        "Next instance, ms": figure(statistics.median, (1000 * step["building"] for step in steps), "{:.0f}"),
        "Most MB": round(max(run["peak"] for run in runs)),
    }


def _total(runs: list[Record]) -> str:
    """A step without a placement has no cost, so a run with one has no total."""
    costs = [step["cost"] for run in runs for step in run["steps"]]
    missing = costs.count(None)
    return f"no placement in {missing} of {len(costs)} steps" if missing else f"{sum(costs) / len(runs):,.0f}"


def main(argv: Sequence[str] | None = None) -> int:
    """Return 1 if a run failed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.planner", description=__doc__)
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="finished runs here are kept")
    add("--recipe", choices=RECIPES, default="streets")
    add("--rows", type=int, nargs="+", choices=range(1, len(ROWS) + 1), default=range(1, len(ROWS) + 1))
    add("--seeds", type=int, nargs="+", default=[1, 2, 3], metavar="S")
    add("--steps", type=int, default=20, metavar="N", help="of each run (default: 20)")
    add("--policies", nargs="+", choices=POLICIES, default=POLICIES)
    given = parser.parse_args(argv)
    lines, totals = [], []
    for sites, vehicles, limit in (ROWS[row - 1] for row in given.rows):
        runs: dict[str, list[Record]] = {}
        for policy in given.policies:
            for seed in given.seeds:
                words = [policy, given.recipe, sites, vehicles, seed, given.steps, limit]
                path = given.output / f"{'-'.join(map(str, words))}.json"
                runs.setdefault(policy, []).append(measure(Command(["benchmarks.planner.drive", *words]), path))
                if has_failed(runs[policy][-1]):
                    return 1
        row = {"Sites and vehicles": f"{sites:,} and {vehicles:,}", "Limit": f"{limit:g} s"}
        lines += [row | _planner_line(runs["planner"], limit)] if "planner" in runs else []
        totals.append(row | {policy: _total(runs[policy]) if policy in runs else "" for policy in given.policies})
    print(sections({"The planner's steps": table(lines), "The cost of a run": table(totals)}))
    return 0


if __name__ == "__main__":
    sys.exit(main())
