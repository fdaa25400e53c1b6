"""The table `kubernetes` of a result in sentences, for the console and the report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bnp.report.console_text import counted

_MOST_NAMED = 20
_MOST_REASONS = 2
"""For one node. The first already keeps it, and the solution file has them all."""


def staying_nodes(plan: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return every node that stays for a reason other than room. Nodes with the same reason share a row."""
    by_reason: dict[str, list[str]] = defaultdict(list)
    for node, reasons in plan.get("stay", {}).items():
        by_reason[_listed(reasons, _MOST_REASONS, "; ")].append(node)
    return [(", ".join(nodes), reason) for reason, nodes in by_reason.items()]


def plan_lines(plan: Mapping[str, Any]) -> Iterator[str]:
    shares = plan.get("utilisation", {})
    if shares:
        both = (f"{name} {_share(each.get('before'))} -> {_share(each.get('after'))}" for name, each in shares.items())
        yield f"Utilisation, before -> after: {', '.join(both)}"
    if limits := plan.get("max_utilisation"):
        listed = [f"{name} {100 * share:g}%" for name, share in limits.items()]
        yield f"Limit on each node: {', '.join(listed)}. A node that has reached it counts as full."
    if above := plan.get("above_limit"):
        listed = [f"{node} ({', '.join(f'{k} {_share(v)}' for k, v in own.items())})" for node, own in above.items()]
        yield f"Still above the limit, since it only stops a node from getting fuller: {_listed(listed, _MOST_NAMED)}"
    if grown := [f"{name} {_share(each['autoscaled'])}" for name, each in shares.items() if "autoscaled" in each]:
        yield f"With every autoscaler at its maximum: {', '.join(grown)}"
    if gaps := plan.get("gaps"):
        yield f"Interrupted, since the only replica moves: {_listed(gaps, _MOST_NAMED)}"
    if scratch := plan.get("scratch_lost"):
        yield f"Moving pods lose their emptyDir or ephemeral volumes: {_listed(scratch, _MOST_NAMED)}"
    if pending := plan.get("left_pending"):
        listed = [f"{title} ({counted(pods, 'pod')})" for title, pods in pending.items()]
        yield f"Left pending: {_listed(listed, _MOST_NAMED)}"
    if "kept_apart" in plan:
        yield _kept_apart(**plan["kept_apart"])
    if plan.get("drain") and plan.get("budgets") == 0:
        yield "The input has no disruption budgets, so the plan assumes that the cluster has none."


def _kept_apart(extra_nodes: int | None, proved: bool) -> str:
    subject = "Keeping apart the pods that prefer it"
    if extra_nodes is None:
        return f"{subject} may cost nodes. Solve with --allow-crowding to see."
    if not extra_nodes:
        return f"{subject} costs no node{'' if proved else ', as far as a short search with --allow-crowding found'}."
    return f"{subject} costs {'' if proved else 'about '}{counted(extra_nodes, 'node')}, which --allow-crowding saves."


def _share(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"


def _listed(names: Sequence[str], most: int, separator: str = ", ") -> str:
    return separator.join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
