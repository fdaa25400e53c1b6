"""The table of what `bnp failures` found. The report repeats it, and solves nothing."""

import math
from collections.abc import Sequence

from bnp.model.answers import Outage
from bnp.model.names import listed
from bnp.report.console_answers import cost_text, tally
from bnp.report.html.cells import number_cell, row, table
from bnp.report.html.markup import Html, section, tag

_SEVERITY = {"impossible": 0, "unknown": 1, "possible": 2, "unaffected": 3}


def failures_section(outages: Sequence[Outage]) -> Html:
    rows = [
        row(
            f"{outage.kind} {outage.name}",
            number_cell(len(outage.stopped)),
            listed(outage.interrupted, 4) or "–",
            tag("td", outage.recovery, class_=outage.recovery, data_key=_SEVERITY[outage.recovery]),
            number_cell(-1, "–") if outage.changes is None else number_cell(len(outage.changes.moved)),
            number_cell(math.inf, "–") if outage.cost is None else number_cell(outage.cost, cost_text(outage)),
            listed(outage.dropped, 4) or "–",
            _remarks(outage),
        )
        for outage in outages
    ]
    headings = ("Without", "#Stops", "Interrupts", "Recovery", "#Moves", "#Cost", "Gives up", "Remarks")
    note = "What each failure stops at once, and whether all can be placed again. Not checked: this is the file's word."
    return section("failures", "Failures", note, tag("p", tally(outages).plain), table(headings, rows))


def _remarks(outage: Outage) -> str:
    needs = outage.opened and f"Needs {listed(outage.opened)}, which the plan leaves empty."
    return " ".join(filter(None, [outage.reason, needs or None]))
