"""How a sentence names each rule. The origins of rows and the reasons for infeasibility both take their words here."""

from collections.abc import Collection
from typing import NamedTuple

from bnp.model import Application, Chain, Dependency, Service, Spread, Together
from bnp.model.amounts import amount_text
from bnp.model.names import listed, quote, quoted_list


class Rule(NamedTuple):
    """Rules that read the same count as one."""

    kind: str
    """Names many of them, as in "12 dependencies"."""
    text: str
    application: str | None = None
    """The one that states it, or None for the instance."""


def selection(label: str, values: Collection[str]) -> str:
    return f"{label} {' or '.join(map(quote, values))}"


def select_rule(application: Application, service: Service) -> Rule:
    labels = [selection(label, values) for label, values in service.select.items()]
    return Rule("select rules", f"the rule that {quote(service.name)} selects {listed(labels)}", application.name)


def staying_rule(application: Application, service: Service) -> Rule:
    return Rule("services that may not move", f"the rule that {quote(service.name)} may not move", application.name)


def apart_rule(application: Application, group: Collection[str]) -> Rule:
    return Rule("apart rules", f"the rule that {_members(group)} are apart", application.name)


def together_rule(application: Application, rule: Together) -> Rule:
    place = f"one {rule.within or 'node'}"
    return Rule("together rules", f"the rule that {_members(rule.services)} share {place}", application.name)


def chain_rule(application: Application, chain: Chain, name: str) -> Rule:
    limit, stops = amount_text(chain.properties[name]), " -> ".join(map(quote, chain.services))
    return Rule("limits on chains", f"the limit of {limit} on {quote(name)} along the chain {stops}", application.name)


def dependency_rule(application: Application, dependency: Dependency) -> Rule:
    text = f"the dependency from {quote(dependency.source)} to {quote(dependency.target)}"
    return Rule("dependencies", text, application.name)


def spread_rule(spread: Spread, side: str) -> Rule:
    """`side` is "at_most" or "at_least"."""
    members = [f"{quote(name)} of {quote(owner)}" for owner, names in spread.services.items() for name in names]
    limit = f"{side.replace('_', ' ')} {getattr(spread, side)} per {spread.over or 'node'}"
    return Rule("spread rules", f"the spread of {listed(members, 4)} ({limit})")


def moves_rule(most: int) -> Rule:
    return Rule("limits on moves", f"the limit of {most} move{'s' * (most != 1)}")


def _members(names: Collection[str]) -> str:
    return quoted_list(names) if len(names) > 1 else f"the replicas of {quoted_list(names)}"


def shared_part_rule(name: str) -> Rule:
    return Rule("shared parts", f"the shared part {quote(name)}", None)
