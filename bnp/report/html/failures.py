"""What `bnp failures` found: a verdict for the top of the page, and the table. The report solves nothing."""

import math
from collections.abc import Sequence
from typing import get_args

from bnp.model import Instance, Placement
from bnp.model.answers import Outage, Recovery
from bnp.model.names import listed
from bnp.report.console_answers import cost_text
from bnp.report.console_text import counted
from bnp.report.html.cells import number_cell, row, table
from bnp.report.html.markup import Html, join, section, tag
from bnp.report.outage_names import OutageNames

_LISTS = {"tied": "Tied to it", "pending": "Stays pending", "waiting": "Waits", "at_risk": "At risk"}
_SURVIVES = {"impossible": "no", "unknown": "not known", "possible": "yes", "unaffected": "yes, untouched"}
_MOST_UNFOLDED = 4
_MOST_IN_VERDICT = 8


def failures_verdict(outages: Sequence[Outage]) -> Html:
    """Say which failures the plan does not survive, with a link to the table."""
    is_bad = any(each.recovery == "impossible" for each in outages)
    first, *others = _verdict(outages)
    lead = tag("b", first, class_="missed" if is_bad else None)
    return tag("p", lead, " ", " ".join(others), " ", tag("a", "See the failures.", href="#failures"), id="survival")


def failures_section(outages: Sequence[Outage], instance: Instance, plan: Placement) -> Html:
    names = OutageNames(instance, plan)
    fields = [field for field in _LISTS if any(getattr(each, field) for each in outages)]
    rows = [
        row(
            f"{outage.kind} {outage.name}",
            tag(
                "td",
                _SURVIVES[outage.recovery]
                + (", except what is tied" * (outage.recovery == "possible" and bool(outage.tied))),
                class_=outage.recovery,
                data_key=get_args(Recovery).index(outage.recovery),
            ),
            number_cell(len(outage.stopped)),
            _names_cell(names.interrupted(outage)),
            *(_names_cell(names.replicas(getattr(outage, field))) for field in fields),
            number_cell(-1, "–") if outage.changes is None else number_cell(len(outage.changes.moved)),
            number_cell(math.inf, "–") if outage.cost is None else number_cell(outage.cost, cost_text(outage)),
            _given_up(outage),
            _remarks(outage),
        )
        for outage in outages
    ]
    lists = [_LISTS[field] for field in fields]
    headings = ("Without", "Survives", "#Stops", "Interrupts", *lists, "#Moves", "#Cost", "Gives up", "Remarks")
    note = (
        "The plan survives a failure if all its services can be placed again, except those that are tied to "
        "what failed. Not checked: these cases are shown as bnp failures saved them."
    )
    return section("failures", "Failures", note, tag("p", " ".join(_verdict(outages))), table(headings, rows))


def _verdict(outages: Sequence[Outage]) -> list[str]:
    def losses(cases: list[Outage]) -> str:
        return listed([f"{each.kind} {each.name}" for each in cases], _MOST_IN_VERDICT)

    every, sentences = counted(len(outages), "failure"), []
    if fatal := [each for each in outages if each.recovery == "impossible"]:
        sentences.append(f"The plan does not survive {len(fatal)} of {every}: {losses(fatal)}.")
    if undecided := [each for each in outages if each.recovery == "unknown"]:
        sentences.append(f"It is not known whether the plan survives {len(undecided)} of {every}: {losses(undecided)}.")
    if not sentences:
        sentences.append(f"The plan survives every failure that was tried ({len(outages)}).")
    if with_tied := [each for each in outages if each.tied]:
        sentences.append(f"Services that can run nowhere else are lost with {losses(with_tied)}.")
    return sentences


def _names_cell(names: Sequence[str]) -> Html:
    """A long list is folded, but all its names are in the page, for the filter and the browser's search."""
    if len(names) <= _MOST_UNFOLDED:
        return tag("td", listed(names, _MOST_UNFOLDED) or "–")
    shown, folded = names[: _MOST_UNFOLDED - 1], names[_MOST_UNFOLDED - 1 :]
    more = tag("details", tag("summary", f"and {len(folded)} more"), " ", ", ".join(folded))
    return tag("td", join(", ".join(shown), " ", more))


def _given_up(outage: Outage) -> Html:
    if outage.dropped or outage.recovery == "unknown":
        return _names_cell(outage.dropped)
    if outage.recovery != "impossible":
        return tag("td", "nothing")
    return tag("td", "the pending pods" if outage.pending else "no way to go on was found")


def _remarks(outage: Outage) -> Html:
    needs = f"Needs {', '.join(outage.opened)}, which the plan leaves empty." if outage.opened else None
    return tag("td", " ".join(filter(None, [outage.reason, *outage.remarks, needs])))
