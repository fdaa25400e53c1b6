"""A service that no node can host, and what each node lacks."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from bnp.lowering.rule_texts import selection
from bnp.model import Instance, Node, Service
from bnp.model.amounts import Amount, amount_text
from bnp.model.names import listed, named, quote
from bnp.solver.forms.problem import Problem

_MOST_NODES_LISTED_SINGLY = 6
"""On a larger network, nodes that lack the same things share a clause, whatever amounts they have."""
_MOST_GROUPS = 8

Obstacles = dict[str, Amount | None]
"""The phrases for what keeps a service off a node. That for a resource or a property has the node's amount."""


def service_without_host(problem: Problem) -> tuple[str, str] | None:
    """Describe the first service that no node can host, if there is one, and name its application."""
    for replica in np.flatnonzero(~problem.domain[: problem.first_auxiliary].any(axis=1)).tolist():
        application, service, name = problem.replicas[replica]
        nodes, cannot_move = problem.instance.network.nodes, _why_it_cannot_move(problem, replica)
        groups: defaultdict[object, list[tuple[Node, Obstacles]]] = defaultdict(list)
        for node in nodes:
            rule = next(_rules_against(problem, replica, node), None)
            obstacles: Obstacles = {rule: None} if rule else dict(_shortfalls(problem.instance, service, node))
            if cannot_move and not rule and node is not nodes[problem.current[replica]]:
                obstacles = {cannot_move: None}
            groups[tuple(obstacles.items() if len(nodes) <= _MOST_NODES_LISTED_SINGLY else obstacles)].append(
                (node, obstacles)
            )
        nearest_first = sorted(groups.values(), key=lambda group: (None in group[0][1].values(), len(group[0][1])))
        clauses = [_clause(group) for group in nearest_first[:_MOST_GROUPS]]
        if rest := sum(map(len, nearest_first[_MOST_GROUPS:])):
            clauses.append(f"{rest} more cannot either")
        subject = f"service {quote(name if cannot_move else service.name)} of application {quote(application.name)}"
        return f"No node can host {subject}: {'; '.join(clauses)}.", application.name
    return None


def _why_it_cannot_move(problem: Problem, replica: int) -> str | None:
    """Say what keeps a replica on its current node, if anything does."""
    application, service, _ = problem.replicas[replica]
    # Where auxiliary services count a service's moves, no single replica is tied to a current node.
    if problem.current[replica] < 0 or any(
        origin.subject is service and origin.application == application.name for origin in problem.auxiliaries
    ):
        return None
    current = quote(problem.instance.network.nodes[problem.current[replica]].name)
    if service.migration_cost == math.inf:
        return f"ruled out, as it may not move from {current}"
    return f"ruled out, as it runs on {current} and the limit is 0 moves" if problem.instance.max_moves == 0 else None


def _rules_against(problem: Problem, replica: int, node: Node) -> Iterator[str]:
    """Yield each rule that keeps a replica off a node, in words that follow "the node is"."""
    application, service, _ = problem.replicas[replica]
    if service.nodes is not None and node.name not in service.nodes:
        yield "not among its allowed nodes"
    for label, values in service.select.items():
        if node.labels.get(label) not in values:
            yield f"not selected (it selects {selection(label, values)})"
    for together in application.together:
        if service.name in together.services and together.within and together.within not in node.labels:
            yield f"without the label {quote(together.within)}, which its together rule needs"
    for spread in problem.instance.spread:
        if service.name in spread.services.get(application.name, ()):
            if spread.over and spread.over not in node.labels:
                yield f"without the label {quote(spread.over)}, which its spread rule needs"
            if spread.at_most == 0:
                yield f"ruled out by its spread of at most 0 per {spread.over or 'node'}"


def _shortfalls(instance: Instance, service: Service, node: Node) -> Iterator[tuple[str, Amount]]:
    own, resources = service.resources_on(node.labels), instance.needs_alone(service, node)
    for needs, offers in ((resources, node.resources), (service.properties, node.properties)):
        for name, need in needs.items():
            if offers.get(name, 0) < need:
                parts = " with its shared parts" * (needs is resources and need != own.get(name, 0))
                yield f"of {quote(name)} (it needs {amount_text(need)}{parts})", offers.get(name, 0)


def _clause(group: list[tuple[Node, Obstacles]]) -> str:
    subject, several = named("node", [quote(node.name) for node, _ in group], 4), len(group) > 1
    parts = []
    for what in group[0][1]:
        amounts = {amount for _, obstacles in group if (amount := obstacles[what]) is not None}
        if not amounts:
            return f"{subject} {'are' if several else 'is'} {what}"
        parts.append(f"{'at most ' * (len(amounts) > 1)}{amount_text(max(amounts))} {what}")
    return f"{subject} {'have' if several else 'has'} {listed(parts)}"
