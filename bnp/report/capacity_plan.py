"""What a plan buys, keeps as standby and balances, in sentences for the console and the report."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from bnp.model import Result
from bnp.model.names import listed
from bnp.model.result import BoughtNode
from bnp.report.console_text import counted, number

_MOST_NAMED = 12
_MOST_OWNERS = 6
_MOST_LOSSES = 8
_EXCEPTIONS = {
    "exempt": ("Exempt, since tied to {}", ""),
    "waiting": (
        "Waiting without {}",
        "Waiting pods have room, but their topology spread holds them back until the failed nodes are deleted.",
    ),
    "at_risk": (
        "At risk without {}",
        "Pods at risk have room, but the scheduler does not look ahead, and may use it up for other pods. "
        "With --avoid-risk, the plan gets standby nodes against that.",
    ),
}
"""By the key in a solution's `losses`, the heading of each list and what follows the lists."""


def capacity_lines(result: Result) -> Iterator[str]:
    """The table `capacity` may have been edited, so nothing here relies on its form."""
    if result.placement is None:
        return
    table = result.capacity or {}
    asked: dict[str, Any] = table["asked"] if isinstance(table.get("asked"), dict) else {}
    if result.bought is not None:
        yield from _shopping_list(result.bought)
    if result.standby is not None:
        losses = [str(each).rpartition("/")[2] for each in _items(asked.get("survive"))]
        cases = [each for each in _items(table.get("losses")) if isinstance(each, dict)]
        but = ", but the scheduler may leave the pods at risk pending" * any(each.get("at_risk") for each in cases)
        yield f"Survives the loss of {listed([each if '=' in each else f'any {each}' for each in losses])}{but}."
        yield f"Standby: {listed(result.standby, _MOST_NAMED) or 'none needed'}"
        yield from _exceptions(cases)
    if result.peak is not None:
        bound = "" if result.peak_bound is None else f" No placement is below {_percent_down(result.peak_bound)}."
        lowest = " None is lower." if result.peak == result.peak_bound else bound
        yield f"Peak of {asked.get('balance', 'the resource')}: {result.peak:.1%}.{lowest}"


def _items(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def _percent_down(share: float) -> str:
    return f"{int(1000 * share) / 10:.1f}%"


def _shopping_list(bought: list[BoughtNode]) -> Iterator[str]:
    """A line for each offer and zone."""
    if not bought:
        yield "Buy: nothing"
        return
    yield f"Buy {counted(len(bought), 'node')} for {number(round(sum(each.price for each in bought), 10))}:"
    lines = Counter((each.offer, _zone(each), each.price) for each in bought)
    for (offer, zone, price), count in lines.items():
        yield f"  {count} x {offer}{zone} at {number(price)}"


def _zone(node: BoughtNode) -> str:
    return next((f" in zone {value}" for key, value in node.labels.items() if key.rpartition("/")[2] == "zone"), "")


def _exceptions(losses: list[dict[str, Any]]) -> Iterator[str]:
    """Name the services that each loss leaves stopped, for good, for a while, or if the scheduler chooses badly."""
    for key, (heading, advice) in _EXCEPTIONS.items():
        affected = [each for each in losses if _items(each.get(key))]
        for loss in affected[:_MOST_LOSSES]:
            owners = defaultdict(list)
            for each in (each for each in loss[key] if isinstance(each, dict)):
                owner = each.get("workload") or each.get("application")
                owners[owner].append(str(each.get("pod") or each.get("service")))
            names = [f"{listed(services, 3)} of {owner}" for owner, services in owners.items()]
            yield f"{heading.format(_loss(loss))}: {listed(names, _MOST_OWNERS)}"
        if len(affected) > _MOST_LOSSES:
            yield f'The solution file has "{key}" for {counted(len(affected) - _MOST_LOSSES, "more failure")}.'
        if affected and advice:
            yield advice


def _loss(loss: dict[str, Any]) -> str:
    return f"{str(loss.get('kind')).rpartition('/')[2]} {loss.get('name')}"
