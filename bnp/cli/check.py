"""Check a solution against an instance, and list every violation."""

import argparse
import json
import math
from collections.abc import Iterator
from dataclasses import replace

from rich.text import Text

from bnp.capacity.questions import verdict_on
from bnp.cli.arguments import add_instance, add_solution
from bnp.cli.inputs import read_current, read_with_plan
from bnp.cli.status import Exit
from bnp.formats.results import changes_table
from bnp.model import Change, Changes, Instance, Reroute, Result, Verdict, changes_of
from bnp.model.changes import with_departures
from bnp.report.capacity_plan import capacity_lines
from bnp.report.console_streams import Messages, show, show_json
from bnp.report.console_summary import change_counts
from bnp.report.console_text import counted, number, visible
from bnp.version import VERSION


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add_solution(parser)
    parser.add_argument("--json", action="store_true", help="put the verdict on standard output as JSON")


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    planned = read_with_plan(arguments)
    instance, claimed, verdict = planned.instance, planned.result, verdict_on(planned)
    if instance.network.routing == "free" and claimed.placement is not None and claimed.paths is None:
        messages.warning("the solution has no paths, so its traffic is taken to follow the fixed routes.")
    violations = [*verdict.violations, *_false_claims(claimed, verdict, replanned=arguments.current is not None)]
    changes = None if violations else _true_changes(instance, claimed, arguments, messages)
    if arguments.json:
        fields: dict[str, object] = {"ok": not violations, "cost": verdict.cost, "claimed_cost": claimed.cost}
        fields |= {"violations": violations, "costs": verdict.costs}
        fields["changes"] = None if changes is None else changes_table(changes)
        fields["version"] = VERSION
        show_json(json.dumps(fields, indent=2, ensure_ascii=False))
    elif violations:
        headline = Text.assemble(("invalid", "bold red"), f": {counted(len(violations), 'violation')}")
        show(*(Text(f"- {visible(violation)}") for violation in violations), headline)
    else:
        show(Text.assemble(("valid", "bold green"), f": cost {number(verdict.cost, 15)}"))
        for line in change_counts(instance, claimed.placement or {}, changes or Changes()):
            messages.note(line.plain)
        for sentence in capacity_lines(replace(claimed, peak_bound=None)):
            messages.note(sentence)
        if claims := ['the status "optimal"'] * (claimed.status == "optimal") + ["the bound"] * bool(claimed.bound):
            messages.note(f"Not checked: {' and '.join(claims)}, which only a solve can confirm.")
    return Exit.INFEASIBLE if violations else Exit.OK


def _true_changes(
    instance: Instance, claimed: Result, arguments: argparse.Namespace, messages: Messages
) -> Changes | None:
    """Other changes in the file are no violation: the placement may be right, and made from another running one."""
    found = replace(claimed, changes=changes_of(instance, claimed.placement or {}, claimed.paths))
    true = with_departures(found, instance, read_current(arguments)).changes
    is_running = any(application.is_running for application in instance.applications)
    if is_running and claimed.changes is not None and true is not None and _as_sets(claimed.changes) != _as_sets(true):
        messages.warning("the changes that the solution lists do not lead from what is running to its placement.")
    return true


def _as_sets(changes: Changes) -> list[set[Change | Reroute]]:
    return [set(listed) for listed in vars(changes).values()]


def _false_claims(claimed: Result, verdict: Verdict, *, replanned: bool) -> Iterator[str]:
    """Compare the figures in the file with the true cost. A file that states none claims nothing."""
    cost = verdict.cost
    if cost is None:
        return
    if claimed.cost is not None and _differ(claimed.cost, cost):
        forgotten = claimed.cost > cost and not replanned
        hint = ". If it was re-planned, give the same --current and --migration-cost" if forgotten else ""
        yield f"the solution claims a cost of {claimed.cost}, but its placement costs {cost}{hint}"
    elif verdict.ok and claimed.bound is not None and claimed.bound > cost and _differ(claimed.bound, cost):
        yield f"the solution claims a lower bound of {claimed.bound}, but its placement costs only {cost}"


def _differ(claimed: float, true: float) -> bool:
    """Whole numbers are compared exactly, and others up to the rounding of a sum of floats."""
    if isinstance(claimed, int) and isinstance(true, int):
        return claimed != true
    return not math.isclose(claimed, true, rel_tol=1e-12)
