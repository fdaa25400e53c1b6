"""The answers of `why` and `failures`, as a person reads them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from bnp.model import Change, Changes, Instance, Placement
from bnp.model.answers import Answer, Outage
from bnp.model.application import split_replica_name
from bnp.model.names import listed
from bnp.report.console_text import bound_text, counted, number, visible
from bnp.report.names import ShownNames
from bnp.report.outage_names import OutageNames
from bnp.report.workload_names import with_workload_names

_MOST_ROWS = 20
_MOST_REASONS = 5
_COLOURS = {"impossible": "red", "unknown": "yellow", "possible": "green", "unaffected": "green"}


def answer_lines(
    answer: Answer, remarks: Sequence[str], stricter: Sequence[str], *, is_cluster: bool = False
) -> list[RenderableType]:
    """The wish, the changes that grant it, and the answer last."""
    verdict, colour, sentences = _verdict(answer)
    return [
        Text(visible(f"Wish: {answer.wish}.")),
        *_change_table(answer.changes or Changes(), "Pod" if is_cluster else "Service"),
        Text.assemble((verdict, f"bold {colour}"), ": ", visible(sentences)),
        *(Text(visible(line)) for line in (*remarks, *stricter)),
    ]


def _verdict(answer: Answer) -> tuple[str, str, str]:
    if answer.status == "granted":
        return "granted", "green", f"The plan does this already. {answer.reason}"
    if answer.status == "infeasible":
        return "impossible", "red", f"It is proved that no plan does this. {answer.reason}"
    least = answer.least_price or 0
    floor = f"at least {bound_text(least, answer.price)} more" if least > 0 else None
    if answer.price is None or answer.result is None:
        known = f" If there is one, it costs {floor}." if floor else ""
        return "unknown", "yellow", f"Stopped with neither a plan that does this nor a proof that there is none.{known}"
    best = "The best plan that does this" if answer.proved else "The best plan found that does this"
    costs = f"{best} costs {number(answer.result.cost)}"
    if answer.price < 0:
        return "cheaper", "yellow", f"{costs}, which is {number(-answer.price)} less. So the plan was not optimal."
    figure = f"{number(answer.price)} more" if answer.price else "the same"
    if answer.proved:
        return "dearer" if answer.price else "as cheap", "green", f"{costs}, which is {figure}. That is proved."
    doubt = f"It is proved only that it costs {floor}." if floor else "Whether a cheaper one exists is not known."
    return "possible", "yellow", f"{costs}, which is {figure}. {doubt}"


def with_shown_names(answer: Answer, instance: Instance, plan: Placement) -> Answer:
    """Return the answer with kubectl's names in its sentences and changes, if the instance is a cluster.

    Replicas are interchangeable, so a change is named after a pod of its service on the node that it leaves.
    """
    if not (names := ShownNames(instance, plan)).is_cluster:
        return answer
    reason = answer.reason and with_workload_names(answer.reason, instance)
    answer = replace(answer, wish=with_workload_names(answer.wish, instance), reason=reason)
    if answer.changes is None:
        return answer
    on_node = defaultdict(list)
    for application, hosts in plan.items():
        for replica, node in (hosts or {}).items():
            on_node[application, split_replica_name(replica)[0], node].append(replica)

    def shown(change: Change) -> Change:
        there = on_node[change.application, split_replica_name(change.service)[0], change.source or ""]
        replica = change.service if change.service in there or not there else there[-1]
        if there:
            there.remove(replica)
        return Change(*names.of_replica(change.application, replica), change.source, change.target)

    changes = answer.changes
    started, moved, stopped = (list(map(shown, each)) for each in (changes.started, changes.moved, changes.stopped))
    return replace(answer, changes=Changes(started, moved, stopped))


def _change_table(changes: Changes, heading: str) -> list[RenderableType]:
    rows = [*changes.started, *changes.moved, *changes.stopped]
    table = _table("Changes", heading, "From", "To")
    for application, service, source, target in rows[:_MOST_ROWS]:
        table.add_row(*(Text(visible(cell)) for cell in (application, service, source or "(new)", target or "(stop)")))
    return ["", table, *_more(len(rows), "change"), ""] if rows else []


def outage_lines(outages: Sequence[Outage], names: OutageNames, stricter: Sequence[str]) -> list[RenderableType]:
    """The worst cases, the reasons of the first, and the count of each outcome last."""
    affected = [each for each in outages if each.recovery != "unaffected"]
    counts = [
        field for field in ("tied", "pending", "waiting", "at_risk") if any(getattr(each, field) for each in affected)
    ]
    headings = [field.replace("_", " ").capitalize() for field in counts]
    table = _table("Without", "Stops", *headings, "Interrupts", "Recovery", "Moves", "Cost")
    for outage in affected[:_MOST_ROWS]:
        table.add_row(
            Text(visible(f"{outage.kind} {outage.name}")),
            *(str(len(getattr(outage, field))) for field in ("stopped", *counts)),
            Text(visible(listed(names.interrupted(outage), 2) or "-")),
            Text(outage.recovery, style=_COLOURS[outage.recovery]),
            "-" if outage.changes is None else str(len(outage.changes.moved)),
            cost_text(outage),
        )
    cases: list[RenderableType] = [table, *_more(len(affected), "case"), ""] if affected else []
    return [
        *cases,
        *(Text(visible(line)) for line in _notes(affected, names)),
        tally(outages),
        *(Text(visible(line)) for line in stricter),
    ]


def cost_text(outage: Outage) -> str:
    """Write the cost, and the bound where that does not prove it."""
    is_open = outage.cost is not None and outage.bound is not None and outage.bound < outage.cost
    return number(outage.cost) + (f" (bound {bound_text(outage.bound or 0, outage.cost)})" if is_open else "")


def _notes(outages: Sequence[Outage], names: OutageNames) -> Iterator[str]:
    for outage in [each for each in outages if each.reason][:_MOST_REASONS]:
        giving_up = f" The best way found to go on gives up {listed(outage.dropped)}." if outage.dropped else ""
        yield f"Without {outage.kind} {outage.name}: {outage.reason}{giving_up}"
    for outage in [each for each in outages if each.remarks][:_MOST_REASONS]:
        yield f"Without {outage.kind} {outage.name}: {' '.join(outage.remarks)}"
    if tied := list(dict.fromkeys(name for outage in outages for name in names.replicas(outage.tied))):
        yield f"Tied to what fails, so lost with it and left out of the verdicts: {listed(tied)}."
    if opened := list(dict.fromkeys(node for outage in outages for node in outage.opened)):
        yield f"Recoveries use nodes that the plan leaves empty, so these must still exist: {listed(opened)}."


def tally(outages: Sequence[Outage]) -> Text:
    counts: Counter[str] = Counter(each.recovery for each in outages)
    words = {"impossible": "impossible to recover from"}
    parts = [f"{counts[each]} {words.get(each, each)}" for each in _COLOURS if counts[each]]
    with_tied = sum(bool(each.tied) for each in outages)
    hint = f" In {with_tied} of them, tied services are lost." * bool(with_tied)
    hint += " Try a longer --time-limit." * bool(counts["unknown"])
    colour = _COLOURS[outages[0].recovery] if outages else "green"
    return Text.assemble((counted(len(outages), "failure"), f"bold {colour}"), f": {', '.join(parts)}.{hint}")


def _table(*headings: str) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold cyan")
    for heading in headings:
        is_count = heading in ("Stops", "Tied", "Pending", "Moves")
        table.add_column(heading, overflow="fold", justify="right" if is_count else "left")
    return table


def _more(count: int, noun: str) -> list[Text]:
    hidden = count - _MOST_ROWS
    return [Text(f"and {counted(hidden, f'more {noun}')}: --json gives all", style="dim")] if hidden > 0 else []
