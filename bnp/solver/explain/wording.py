"""A finding as a sentence. What is not shown to be a cause is only offered as a likely one."""

from collections import defaultdict

import numpy as np

from bnp.lowering.rule_texts import Rule
from bnp.model.amounts import amount_text
from bnp.model.names import listed, named, quote
from bnp.solver.explain.conflict import Finding, resource_rows
from bnp.solver.runtime.duals import worth

_MOST_OF_A_KIND = 4
"""More rules of one kind are counted instead of named."""
_MOST_PLACES = 6


def sentence(finding: Finding) -> str:
    conflict, cause, several = finding.conflict, finding.cause, len(finding.names) > 1
    rules = _listed([rule for rule in finding.rules if cause is None or rule != cause.rule], with_owners=several)
    given = rules if finding.rules_needed else ""
    subject = named("Application", list(map(quote, finding.names)), 10)
    text = f"{subject} cannot be placed {'together' if several else 'even alone'}"
    if cause is not None:
        text = f"{cause.text}, given {given}." if given else f"{cause.text}."
        text += f" {cause.remedy}" if cause.remedy else ""
    elif conflict.rows and conflict.is_shortage:
        shortage = _shortage(finding, conflict.rows)
        text += f": {f'given {given}, ' if given else ''}{'they run' if several else 'it runs'} out of {shortage}."
    elif conflict.rows == [] and given and not several:
        text += f": no choice among its services' possible hosts satisfies {given}."
    else:
        text += f", given {given}." if given else "."
        if suspects := _priced_rows(finding) if conflict.rows is None else conflict.rows:
            text += f" There may be too little of {_shortage(finding, suspects)}."
    return f"{text} These may have a part: {rules}." if rules and not given else text


def _listed(rules: list[Rule], *, with_owners: bool) -> str:
    kinds = defaultdict(list)
    for rule in rules:
        owner = f" in {quote(rule.application)}" if with_owners and rule.application else ""
        kinds[rule.kind].append(rule.text + owner)
    parts = []
    for kind, texts in kinds.items():
        parts += texts if len(texts) <= _MOST_OF_A_KIND else [f"{len(texts)} {kind} (such as {texts[0]})"]
    return listed(parts, len(parts))


def _priced_rows(finding: Finding) -> list[int]:
    problem, duals = finding.problem, finding.conflict.duals
    value = np.zeros(0) if duals is None else worth(problem, duals) * resource_rows(problem)
    return list(np.argsort(-value, kind="stable")[: (value > 0).sum()].tolist())


def _shortage(finding: Finding, rows: list[int]) -> str:
    """Name the resources and places of some rows. Presolve may have given a place several rows."""
    places: defaultdict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for row in sorted(rows) if len(rows) <= _MOST_PLACES else rows:
        block = finding.problem.block_of(row)
        places[block.origin.subject, block.kind][row - block.first] = block.places[row - block.first]
    return ", and of ".join(
        f"{quote(resource)} on {named(kind, list(names.values()), _MOST_PLACES)}"
        + (_overbooking(finding, resource, list(names)) if kind == "node" else "")
        for (resource, kind), names in places.items()
    )


def _overbooking(finding: Finding, resource: str, nodes: list[int]) -> str:
    """Give the figures where a plain sum shows the shortage."""
    problem, elsewhere = finding.problem, np.ones(finding.problem.node_count, bool)
    elsewhere[nodes] = False
    confined = np.isin(problem.application_of, finding.conflict.applications)
    confined &= ~finding.hosts.any(axis=1, where=elsewhere)
    hosts = [problem.instance.network.nodes[node] for node in nodes]
    services = [problem.replicas[k].service for k in np.flatnonzero(confined).tolist()]
    need = sum(service.least_of(resource, (host.labels for host in hosts)) for service in services)
    offer = sum(host.resources.get(resource, 0) for host in hosts)
    if need <= offer:
        return ""
    at_least = "at least " * any(service.resources_where for service in services)
    return (
        f" (services that can run nowhere else need {at_least}{amount_text(need)}, and there is {amount_text(offer)})"
    )
