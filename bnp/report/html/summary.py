"""The top of the report: the answer, its figures, and which of them the report has checked.

A placement and its cost can be checked. A bound cannot, so it and all that follows from it are the solution's word.
"""

import math
from collections.abc import Iterator

from bnp.model import Instance, Result, Verdict
from bnp.model.result import relative_gap
from bnp.options import BOUND_ONLY_METHODS
from bnp.report.console_text import bound_text, counted, number, percent
from bnp.report.html.markup import Html, figures, section, tag
from bnp.report.names import sizes
from bnp.report.stricter import stricter_lines
from bnp.report.workload_names import with_workload_names

_CHECKED, _CLAIMED = "checked", "from the solution file"


def status(result: Result, verdict: Verdict) -> str:
    """The checker has the last word: the file may have been edited, or made for another instance."""
    if result.placement is None:
        return result.status if result.status == "infeasible" else "unknown"
    if not verdict.ok:
        return "invalid"
    closed = _same(result.cost, verdict.cost) and _same(result.bound, verdict.cost)
    return "optimal" if result.status == "optimal" and closed else "feasible"


def summary(instance: Instance, result: Result, verdict: Verdict, survival: Html | None = None) -> Html:
    word = status(result, verdict)
    applications, services, nodes, links = sizes(instance)
    source = _CLAIMED if word in ("optimal", "infeasible", "unknown") else _CHECKED
    return tag(
        "header",
        tag("h1", "Placement report ", tag("span", word, class_=f"status {word}"), data_source=source),
        tag("p", ", ".join(filter(None, (nodes, links, applications, services))), class_="note"),
        survival,
        figures(_figures(result, verdict)),
        *(tag("p", sentence) for sentence in _meaning(word, instance, result, verdict)),
        *(tag("p", sentence) for sentence in _doubts(word, result, verdict)),
        *(tag("p", line) for line in stricter_lines(instance.stricter)),
    )


def violations(result: Result, verdict: Verdict) -> Html | None:
    if result.placement is None or verdict.ok:
        return None
    items = tag("ul", *(tag("li", violation) for violation in verdict.violations), class_="scroll")
    return section("violations", "Violations", None, items)


def _same(claimed: float | None, true: float | None) -> bool:
    if claimed is None or true is None:
        return True
    whole = isinstance(claimed, int) and isinstance(true, int)
    return claimed == true if whole else math.isclose(claimed, true, rel_tol=1e-12)


def _is_refuted(bound: float | None, cost: float | None) -> bool:
    return bound is not None and cost is not None and bound > cost and not _same(bound, cost)


def _figures(result: Result, verdict: Verdict) -> Iterator[tuple[str, str, str]]:
    if verdict.cost is not None:
        yield "Cost", number(verdict.cost), _CHECKED
    fits = result.placement is None or (verdict.ok and _same(result.cost, verdict.cost))
    if fits and result.bound is not None and not _is_refuted(result.bound, verdict.cost):
        yield "Lower bound", bound_text(result.bound, verdict.cost), _CLAIMED
        if verdict.cost is not None:
            gap = 0.0 if _same(result.bound, verdict.cost) else relative_gap(verdict.cost, result.bound)
            yield "Gap", percent(gap), "from that bound"
    if result.seconds:  # a solution written by hand has neither a time nor a method
        yield "Time", f"{result.seconds:.2f} s", _CLAIMED
        yield "Method", result.method, _CLAIMED


def _meaning(word: str, instance: Instance, result: Result, verdict: Verdict) -> Iterator[str]:
    checked = "Checked for this report: the placement keeps every rule, and its costs and loads are as shown."
    if word == "optimal":
        yield checked
        yield "Not checked: that none is cheaper. The solution file says so, and only a solve can confirm it."
    elif word == "feasible":
        yield f"{checked} A cheaper one may exist."
    elif word == "invalid":
        yield f"The placement does not fit this instance: it has {counted(len(verdict.violations), 'violation')}."
    elif word == "infeasible":
        yield "Not checked: that no placement exists. The solution file says so, and only a solve can confirm it."
        if result.reason:
            yield f"The reason in the solution file: {with_workload_names(result.reason, instance)}"
        if result.conflict:
            yield f"Applications in conflict: {', '.join(result.conflict)}"
    elif not result.finished:
        yield "The solve stopped with neither a placement nor a proof that there is none. Try a longer --time-limit."
    elif result.method in BOUND_ONLY_METHODS:
        yield f"The method {result.method} gives a bound and looks for no placement."
    else:
        yield "The solution has no placement, which does not prove that there is none."


def _doubts(word: str, result: Result, verdict: Verdict) -> Iterator[str]:
    """Yield what the file claims against its own valid placement."""
    if word != "feasible":
        return
    if not _same(result.cost, verdict.cost):
        yield (
            f"The solution claims a cost of {number(result.cost)}, which is not its cost in this instance. "
            "If it was re-planned, give the same --current, --migration-cost and --drop-cost."
        )
    elif _is_refuted(result.bound, verdict.cost):
        yield f"The solution claims a lower bound of {number(result.bound)}. That is false: its placement costs less."
    elif result.status == "optimal":
        yield "The solution claims that none is cheaper, but its own bound leaves that open."
    if result.status == "infeasible":
        yield "The solution claims that there is no placement. That is false: it holds one."
