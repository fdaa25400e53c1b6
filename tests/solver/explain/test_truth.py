"""By brute force over all rules: every finding on the way is true, and what is given as a cause is one."""

import functools
import math
from dataclasses import replace
from unittest import mock

from bnp.solver import explain
from bnp.solver.explain.rules import relaxed, rules_of
from bnp.solver.explain.wording import sentence
from tests.helpers.operator_rules import conflict_fits
from tests.helpers.solving import operator_cases, solve

CASES = 150


@functools.cache
def solved():
    """Return (label, instance, result, findings) of whole solves, with presolve, fixed costs and the solver's duals."""
    cases, original = [], explain.findings
    for label, instance, best in operator_cases(CASES):
        if best is None:
            seen = []
            with mock.patch.object(explain, "findings", lambda run, seen=seen: seen.extend(original(run)) or seen):
                cases.append((label, instance, solve(instance), seen))
    return cases


def unlimited(parts):
    return [replace(part, resources=dict.fromkeys(part.resources, math.inf)) for part in parts]


def test_every_conflict_is_infeasible_alone_under_only_the_rules_that_are_named():
    kinds = set()
    for label, instance, result, findings in solved():
        assert not conflict_fits(instance, result.conflict), label
        for names, rules in dict.fromkeys((tuple(each.names), tuple(each.rules)) for each in findings):
            assert not conflict_fits(relaxed(instance, names, rules), names), label
        kinds.update(rule.kind for finding in findings[-1:] for rule in finding.rules)
    assert len(kinds) == 8


def test_a_relaxed_instance_has_no_other_rules():
    for label, instance, _, findings in solved():
        for finding in findings:
            left = rules_of(relaxed(instance, finding.names, finding.rules), finding.names)
            chained = any(rule.kind == "limits on chains" for rule in finding.rules)
            assert all(chained and rule.kind == "dependencies" for rule in set(left) - set(finding.rules)), label


def test_the_conflict_goes_away_without_any_rule_that_is_given():
    checked = 0
    for label, instance, result, findings in solved():
        if findings and not any(each.cause for each in findings):
            last = findings[-1]
            assert " may have " not in result.reason and " may be " not in result.reason, label
            for rule in last.rules:
                assert rule.text in result.reason, label
                rest = [other for other in last.rules if other != rule]
                assert conflict_fits(relaxed(instance, last.names, rest), last.names), (label, rule)
                checked += 1
    assert checked > 40


def test_capacities_are_blamed_exactly_where_they_have_a_part():
    blamed = cleared = 0
    for label, instance, result, findings in solved():
        if not findings or findings[-1].cause:
            continue
        names, network = result.conflict, instance.network
        part = relaxed(instance, names, findings[-1].rules)
        if " out of " in result.reason:
            roomy = replace(network, nodes=unlimited(network.nodes), links=unlimited(network.links))
            assert conflict_fits(replace(part, network=roomy), names), label
            blamed += 1
        elif "no choice" in result.reason:
            applications = [
                replace(app, services=[on_possible_hosts(service, network) for service in app.services])
                for app in part.applications
            ]
            assert not conflict_fits(replace(part, applications=applications), names), label
            cleared += 1
    assert blamed > 10 and cleared > 5


def on_possible_hosts(service, network):
    """Return a service that needs nothing, on the nodes that have enough for it alone."""
    nodes = [
        node.name
        for node in network.nodes
        if node.name in (service.nodes or [node.name])
        and all(node.resources[name] >= need for name, need in service.resources.items())
    ]
    return replace(service, resources={}, nodes=nodes)


def test_a_cause_is_claimed_on_the_way_only_once_it_is_shown():
    for label, _, _, findings in solved():
        for finding in findings:
            text = sentence(finding)
            assert "fixed cost" not in text and "total need" not in text, label
            assert finding.rules_needed or "given" not in text, label
            assert finding.conflict.is_shortage or " out of " not in text, label
