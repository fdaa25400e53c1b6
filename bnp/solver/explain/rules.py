"""The rules that a reason can name, and an instance with only some of them.

Resources, properties and lists of nodes are not among them: they always hold.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from bnp.lowering.lowering import Lowering
from bnp.lowering.origin import Origin
from bnp.lowering.rule_texts import (
    Rule,
    apart_rule,
    chain_rule,
    dependency_rule,
    moves_rule,
    select_rule,
    shared_part_rule,
    spread_rule,
    staying_rule,
    together_rule,
)
from bnp.model import Application, Chain, Instance, Spread
from bnp.solver.forms.build import dense_problem
from bnp.solver.forms.problem import Problem

_ACCOUNTED_FOR = {
    *("node_resources", "link_resources", "fixed_cost"),
    *("apart", "chains", "max_moves", "migration", "shared", "spread"),
}
"""The files in lowering/rules/ whose rows are capacities, or come from a rule that is listed here."""


def rules_of(instance: Instance, names: Collection[str]) -> list[Rule]:
    """List the rules that bear on some applications. Dependencies are listed only for a single one."""
    rules, chosen = [], set(names)
    for spread in instance.spread:
        if not chosen.isdisjoint(spread.services):
            rules += [
                spread_rule(spread, side) for side in ("at_most", "at_least") if getattr(spread, side) is not None
            ]
    applications = [application for application in instance.applications if application.name in chosen]
    if instance.max_moves is not None and any(each.current for app in applications for each in app.services):
        rules.append(moves_rule(instance.max_moves))
    for app in applications:
        rules += [apart_rule(app, group) for group in app.apart if group]
        rules += [together_rule(app, rule) for rule in app.together]
        rules += [chain_rule(app, chain, name) for chain in app.chains for name in chain.properties]
        rules += [staying_rule(app, each) for each in app.services if each.current and each.migration_cost == math.inf]
        rules += [select_rule(app, service) for service in app.services if service.select]
        rules += [shared_part_rule(name) for service in app.services for name in service.uses]
        rules += [dependency_rule(app, dependency) for dependency in app.dependencies if len(chosen) == 1]
    return list(dict.fromkeys(rules))


def rules_behind_other_rows(problem: Problem) -> list[Rule]:
    """Return the rules that this file does not list. Each is known by its rows, and is left out with them."""
    origins = (block.origin for block in problem.row_blocks if block.origin.rule not in _ACCOUNTED_FOR)
    return list(dict.fromkeys(map(_rule_of, origins)))


def relaxed_problem(instance: Instance, names: Collection[str], rules: Collection[Rule], *, presolve: bool) -> Problem:
    """Return the problem of some applications under only some rules."""
    lowered = Lowering().lower(relaxed(instance, names, rules))
    lowered = lowered.without_rows(lambda origin: origin.rule not in _ACCOUNTED_FOR and _rule_of(origin) not in rules)
    return dense_problem(lowered, lambda: None, presolve=presolve)


def _rule_of(origin: Origin) -> Rule:
    return Rule(f"{origin.rule} rules", origin.text, origin.application)


def relaxed(instance: Instance, names: Collection[str], rules: Collection[Rule]) -> Instance:
    """Return some applications under only some of `rules_of` them. Those that share a spread with them come along."""
    kept, spreads = set(rules), []
    for spread in instance.spread:
        most, least = (spread_rule(spread, side) in kept for side in ("at_most", "at_least"))
        if most or least:
            limits = spread.at_most if most else None, spread.at_least if least else None
            spreads.append(Spread(spread.services, spread.over, *limits))
    present = {*names, *(owner for spread in spreads for owner in spread.services)}
    applications = [_relaxed(app, kept, len(names) > 1) for app in instance.applications if app.name in present]
    max_moves = instance.max_moves if moves_rule(instance.max_moves or 0) in kept else None
    return Instance(instance.network, applications, spreads, max_moves, shared=instance.shared)


def _relaxed(app: Application, kept: set[Rule], all_dependencies: bool) -> Application:
    """A chain keeps the dependencies that it runs along."""
    services = []
    for service in app.services:
        select = service.select if service.select and select_rule(app, service) in kept else {}
        freed = service.migration_cost == math.inf and staying_rule(app, service) not in kept
        uses = tuple(name for name in service.uses if shared_part_rule(name) in kept)
        changed = freed or select != service.select or uses != service.uses
        cost = 0 if freed else service.migration_cost
        services.append(replace(service, select=select, migration_cost=cost, uses=uses) if changed else service)
    chains = [
        Chain(chain.services, limits)
        for chain in app.chains
        if (limits := {name: most for name, most in chain.properties.items() if chain_rule(app, chain, name) in kept})
    ]
    chained = {step for chain in chains for step in pairwise(chain.services)}
    return replace(
        app,
        services=services,
        dependencies=[
            each
            for each in app.dependencies
            if all_dependencies or (each.source, each.target) in chained or dependency_rule(app, each) in kept
        ],
        apart=[group for group in app.apart if apart_rule(app, group) in kept],
        together=[rule for rule in app.together if together_rule(app, rule) in kept],
        chains=chains,
    )
