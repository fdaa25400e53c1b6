"""A deletion filter, which shrinks a conflict to few applications, rules and capacities.

Something is left out only if the rest can be proved infeasible again.

Each of the three stages has a budget of counted work, and ends early once its attempts decide nothing. So a conflict is
always proved, but it is minimal only where the budget suffices, as on small instances.
"""

from collections.abc import Callable, Generator, Hashable, Iterator
from typing import Any

from bnp.lowering.rule_texts import Rule
from bnp.solver.explain.conflict import Conflict, Finding
from bnp.solver.explain.proofs import Effort, Prover
from bnp.solver.explain.rules import relaxed_problem, rules_behind_other_rows, rules_of
from bnp.solver.forms.problem import Problem
from bnp.solver.runtime.duals import zero_duals
from bnp.solver.runtime.run import Run

_PER_BUILD, _PER_REPLICA, _PER_VALUE, _PER_NODE_PAIR = 1e6, 3e4, 10, 20
"""The work of building a relaxed problem."""

Shrinking = Generator[Finding, None, Finding]


def findings(run: Run) -> Iterator[Finding]:
    """Yield ever smaller findings for a problem that is proved infeasible, and in which every service has a host."""
    prover = Prover(run)
    if cause := prover.direct_cause():
        finding = _under_all_rules(prover, Conflict(cause.applications))._replace(cause=cause)
        yield finding
    else:
        finding = yield from _fewer_applications(run, prover)
    if finding.rules:
        finding = yield from _fewer_rules(run, finding)
    if finding.cause is None and not run.clock.stopped:
        yield from _fewer_rows(
            run, prover if finding.problem is run.problem else _prover(run, finding.problem), finding
        )


def _under_all_rules(prover: Prover, conflict: Conflict) -> Finding:
    finding = Finding(prover.problem, prover.hosts, conflict, [])
    rules = rules_of(prover.problem.instance, finding.names) + rules_behind_other_rows(prover.problem)
    return finding._replace(rules=rules)


def _prover(run: Run, problem: Problem) -> Prover:
    other = Run(problem, run.options)
    other.clock = run.clock
    return Prover(other)


def _fewer_applications(run: Run, prover: Prover) -> Shrinking:
    effort, applications = Effort(run.clock, run.tuning.explanation), run.problem.instance.applications
    required = [number for number, application in enumerate(applications) if application.price_of_rejection is None]
    conflict = Conflict(required, duals=run.bounds.certificate or zero_duals(run.problem))
    if prover.infeasible_alone is not None:
        conflict = Conflict([prover.infeasible_alone])
    finding = _under_all_rules(prover, prover.without_search(conflict, effort) or conflict)
    yield finding

    def attempt(finding: Finding, rest: list[int]) -> Finding | None:
        proved = prover.prove(Conflict(rest, duals=finding.conflict.duals), effort) if rest else None
        return proved and _under_all_rules(prover, proved)

    return (yield from _shrink(finding, lambda each: each.conflict.applications, attempt, effort))


def _fewer_rules(run: Run, finding: Finding) -> Shrinking:
    """A rule may have narrowed domains, pairs and rows, so each attempt builds the problem again without it."""
    effort, direct = Effort(run.clock, run.tuning.explanation), finding.cause is not None

    def attempt(finding: Finding, rest: list[Rule]) -> Finding | None:
        names = set(finding.names)
        problem = relaxed_problem(run.problem.instance, names, rest, presolve=run.options.presolves)
        effort.spend(_PER_BUILD + _PER_REPLICA * problem.service_count + _PER_VALUE * problem.domain.size)
        effort.spend(_PER_NODE_PAIR * problem.hops.size)
        prover = _prover(run, problem)
        numbers = [k for k, application in enumerate(problem.instance.applications) if application.name in names]
        if (cause := prover.direct_cause()) and set(cause.applications) <= set(numbers):
            proved: Conflict | None = Conflict(cause.applications)
        else:
            cause, proved = None, None if direct else prover.prove(Conflict(numbers), effort)
        if proved and len(proved.applications) < len(numbers):
            return _under_all_rules(prover, proved)._replace(cause=cause)
        return proved and Finding(problem, prover.hosts, proved, rest, cause=cause)

    if finding.cause and finding.rules == [finding.cause.rule]:
        return finding
    for key in (lambda _: None, lambda rule: rule.kind, None):
        finding = yield from _shrink(finding, lambda each: each.rules, attempt, effort, key)
    yield (finding := finding._replace(rules_needed=not effort.exhausted and not effort.undecided))
    return finding


def _fewer_rows(run: Run, prover: Prover, finding: Finding) -> Iterator[Finding]:
    effort, conflict = Effort(run.clock, run.tuning.explanation), finding.conflict
    if conflict.rows is None:
        if (proved := prover.prove(conflict, effort)) is None or len(proved.applications) < len(conflict.applications):
            return
        yield (finding := finding._replace(conflict=proved))

    def attempt(finding: Finding, rest: list[int]) -> Finding | None:
        proved = prover.prove(finding.conflict._replace(rows=rest), effort)
        return proved and finding._replace(conflict=proved)

    def resource(row: int) -> Hashable:
        return finding.problem.block_of(row).origin

    for key in (resource, None):
        finding = yield from _shrink(finding, lambda each: each.conflict.rows or [], attempt, effort, key, halving=True)
    if effort.feasible_attempts:  # they fit once some of these capacities are lifted
        yield finding._replace(conflict=finding.conflict._replace(is_shortage=True))


def _shrink(
    finding: Finding,
    items: Callable[[Finding], list[Any]],
    attempt: Callable[[Finding, list[Any]], Finding | None],
    effort: Effort,
    key: Callable[[Any], Hashable] | None = None,
    *,
    halving: bool = False,
) -> Shrinking:
    """Try to leave out items, starting with the last. Items with the same `key` are left out together.

    A success doubles the number that the next attempt leaves out, and a failure halves it. With `halving`, the first
    attempt leaves out half. If the effort lasts, each group that stays has been tried alone, so the result is minimal.
    """
    needed: set[Hashable] = set()
    stride = 0
    while not effort.exhausted:
        keys = {item: key(item) if key else item for item in items(finding)}
        if not (untried := [each for each in dict.fromkeys(keys.values()) if each not in needed]):
            break
        stride = min(len(untried), stride or max(1, halving * len(untried) // 2))
        dropped = set(untried[-stride:])
        if smaller := attempt(finding, [item for item, each in keys.items() if each not in dropped]):
            finding, stride = smaller, 2 * stride
            yield finding
        elif stride > 1:
            stride //= 2
        else:
            needed |= dropped
    return finding
