"""Why an instance has no placement, in the user's names and units.

A direct cause, such as a count that does not add up, is looked for first. Otherwise applications, then rules, then
capacities are left out for as long as the rest can be proved infeasible.
"""

from collections.abc import Iterator
from typing import NamedTuple

from bnp.model import Instance
from bnp.model.names import named, quote
from bnp.solver.explain.hosts import service_without_host
from bnp.solver.explain.rerouting import other_paths
from bnp.solver.explain.routes import listed_detours
from bnp.solver.explain.shrinking import findings
from bnp.solver.explain.wording import sentence
from bnp.solver.runtime.run import Run

__all__ = ["Explanation", "explain", "whole_instance"]


class Explanation(NamedTuple):
    reason: str
    conflict: list[str]
    """Applications that are proved not to fit together, even without all others."""


def whole_instance(instance: Instance) -> Explanation:
    """Return what can be said of any infeasible instance without further work."""
    names = [application.name for application in instance.applications if application.price_of_rejection is None]
    return _explanation(instance, "The applications cannot all be placed.", names)


def infeasible_alone(instance: Instance, name: str) -> Explanation:
    """Return what can be said of an application that has no mapping, without the dense form."""
    return _explanation(instance, f"Application {quote(name)} cannot be placed even alone.", [name])


def explain(run: Run) -> Iterator[Explanation]:
    """Yield ever better explanations of a problem that has been proved infeasible."""
    problem, instance = run.problem, run.problem.instance
    if run.clock.stopped:
        return
    if problem.contradictions:
        yield Explanation(problem.contradictions[0].text, list(problem.contradictions[0].subject.services))
    elif unplaceable := service_without_host(problem):
        yield _explanation(instance, unplaceable[0], [unplaceable[1]])
    else:
        for finding in findings(run):
            yield (last := _explanation(instance, sentence(finding), finding.names))
        has_remedy = finding.cause is not None and finding.cause.remedy is not None
        if has_remedy or run.clock.stopped:
            return
        if obstacle := listed_detours(run, finding) or other_paths(run, finding):
            yield last._replace(reason=f"{last.reason} {obstacle}")


def _explanation(instance: Instance, reason: str, conflict: list[str]) -> Explanation:
    """Add why any application with a rejection_cost is in the conflict: it runs, and may not be dropped."""
    chosen = set(conflict)
    kept = [each.name for each in instance.applications if each.name in chosen and each.rejection_cost is not None]
    if kept:
        subject, verb = named("Application", list(map(quote, kept)), 4), "are" if len(kept) > 1 else "is"
        reason += f" {subject} {verb} running and may not be dropped (drop_cost is inf)."
    return Explanation(reason, conflict)
