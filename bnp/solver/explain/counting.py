"""Rules that fail on a count: of the places for `apart` and `spread`, and of the services that must move."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from bnp.lowering.rule_texts import apart_rule, moves_rule, spread_rule
from bnp.model import Service, Spread
from bnp.model.names import listed, quote
from bnp.solver.explain.conflict import Cause
from bnp.solver.forms.problem import Problem


class _Member(NamedTuple):
    """A service of the instance that cannot be rejected."""

    application: int
    owner: str
    service: Service
    hosts: np.ndarray
    """bool [node of the network]: those that can host any of its replicas."""


class _Places(NamedTuple):
    """The nodes, or the values of a label."""

    kind: str
    names: list[str]
    of_node: np.ndarray
    """int64 [node of the network], or -1."""

    def reached(self, hosts: np.ndarray) -> np.ndarray:
        """Return bool [place]: those with one of these nodes."""
        return np.bincount(self.of_node[hosts] + 1, minlength=len(self.names) + 1)[1:] > 0


def failed_count(problem: Problem, hosts: np.ndarray) -> Cause | None:
    """Describe the first rule that fails on a count, where each service is confined to `hosts`."""
    instance = problem.instance
    if not (instance.spread or instance.max_moves is not None or any(app.apart for app in instance.applications)):
        return None
    return next(_failed_counts(problem, _members(problem, hosts)), None)


def _members(problem: Problem, hosts: np.ndarray) -> dict[tuple[str, str], _Member]:
    members, first = {}, 0
    for number, application in enumerate(problem.instance.applications):
        for service in application.services:
            if application.price_of_rejection is None:
                nodes = np.asarray(hosts[first : first + service.count, :-1].any(axis=0))
                members[application.name, service.name] = _Member(number, application.name, service, nodes)
            first += service.count
    return members


def _failed_counts(problem: Problem, members: dict[tuple[str, str], _Member]) -> Iterator[Cause]:
    instance = problem.instance

    @cache
    def places(label: str | None) -> _Places:
        values = [node.name if label is None else node.labels.get(label) for node in instance.network.nodes]
        index = {value: k for k, value in enumerate(dict.fromkeys(each for each in values if each is not None))}
        return _Places(label or "node", list(index), np.array([-1 if v is None else index[v] for v in values]))

    for application in instance.applications:
        for group in application.apart if application.price_of_rejection is None else ():
            for subset, reached in _groups_with_too_few_places(
                [members[application.name, name] for name in group], places(None), 1
            ):
                text = f"{_counted(subset)} must be apart, and {_only(reached, 'node', subset)}"
                yield Cause(text, _applications(subset), apart_rule(application, group))
    for spread in instance.spread:
        keys = [(owner, name) for owner, names in spread.services.items() for name in names]
        yield from _failed_spread(spread, [members[key] for key in keys if key in members], places(spread.over))
    if instance.max_moves is not None:
        yield from _forced_moves(list(members.values()), places(None), instance.max_moves)


def _failed_spread(spread: Spread, members: list[_Member], places: _Places) -> Iterator[Cause]:
    if spread.at_most is not None:
        for subset, reached in _groups_with_too_few_places(members, places, spread.at_most):
            limit = f"at most {spread.at_most} per {places.kind}"
            text = f"{_counted(subset)} must be spread, {limit}, and {_only(reached, places.kind, subset)}"
            yield Cause(text, _applications(subset), spread_rule(spread, "at_most"))
    if spread.at_least:
        available = np.sum([member.service.count * places.reached(member.hosts) for member in members], axis=0)
        for place in np.flatnonzero(available < spread.at_least).tolist():
            few = f"only {available[place]}" if available[place] else "none"
            text = (
                f"{_counted(members)} must be spread, at least {spread.at_least} per {places.kind}, "
                f"and {places.kind} {quote(places.names[place])} can host {few} of them"
            )
            yield Cause(text, _applications(members), spread_rule(spread, "at_least"))


def _groups_with_too_few_places(
    members: list[_Member], places: _Places, most: int
) -> Iterator[tuple[list[_Member], int]]:
    """Yield each member, and then all together, if they have more replicas than their places may hold at `most` each.

    The number of places that can host them comes with it.
    """
    for subset in [[member] for member in members if member.service.count > most] + [members] * (len(members) > 1):
        reached = int(places.reached(np.any([member.hosts for member in subset], axis=0)).sum())
        if sum(member.service.count for member in subset) > most * reached:
            yield subset, reached


def _forced_moves(members: list[_Member], nodes: _Places, most: int) -> Iterator[Cause]:
    """Count the replicas whose node cannot host them. One that is dropped does not move."""
    number = {name: k for k, name in enumerate(nodes.names)}
    moves, leaving = 0, []
    for member in members:
        running = [number[name] for name in member.service.current_nodes if name is not None]
        if (forced := min(len(running), member.service.count) - int(member.hosts[running].sum())) > 0:
            moves += forced
            leaving.append(member)
    if moves > most:
        must = f"{moves} move{'s are' if moves > 1 else ' is'} needed"
        text = f"{must}, and the limit is {most}: {_named(leaving)} cannot stay as placed now"
        yield Cause(text, _applications(leaving), moves_rule(most))


def _applications(members: list[_Member]) -> list[int]:
    return sorted({member.application for member in members})


def _named(members: list[_Member]) -> str:
    if len(_applications(members)) > 1:
        return listed([f"{quote(member.service.name)} of {quote(member.owner)}" for member in members], 4)
    return f"{listed([quote(member.service.name) for member in members])} of application {quote(members[0].owner)}"


def _counted(members: list[_Member]) -> str:
    count = sum(member.service.count for member in members)
    if count > len(members):
        return f"{count} replicas of {_named(members)}"
    return f"{count} service{'s' * (count > 1)} ({_named(members)})"


def _only(count: int, kind: str, members: list[_Member]) -> str:
    plural = "" if count == 1 else "es" if kind.endswith(("s", "x", "ch", "sh")) else "s"
    return f"only {count} {kind}{plural} can host {'them' if len(members) > 1 else 'it'}"
