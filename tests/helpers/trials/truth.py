"""What brute force or the MIP knows of an instance, and the claims that must agree with it."""

import math
from functools import cached_property

import pytest

import bnp
from tests.helpers.mip import UndecidedError, mip_solution
from tests.helpers.operator_rules import conflict_fits, enumerated_solution

MOST_ENUMERATED = 10
"""Replicas. The MIP takes larger instances."""


def replica_count(instance):
    return sum(service.count for application in instance.applications for service in application.services)


class Truth:
    """The best placement that is known, perhaps among those that grant a wish. It is computed on first use.

    Where the MIP runs out of time, its best placement and the `witness` still refute any bound above their cost.
    """

    def __init__(self, instance, reached, mip_seconds, wish=None, witness=None):
        self.instance, self._reached, self._mip_seconds = instance, reached, mip_seconds
        self._wish, self._witness = wish, witness

    @cached_property
    def _solution(self):
        """The cost, the placement, and whether nothing is better."""
        if replica_count(self.instance) <= MOST_ENUMERATED:
            self._reached.add("truth by brute force")
            return *enumerated_solution(self.instance, self._wish), True
        try:
            solution = mip_solution(self.instance, self._wish, self._mip_seconds)
        except UndecidedError as error:
            known = [error.best]
        else:
            self._reached.add("truth by the MIP")
            return *solution, True
        self._reached.add("truth only from above")
        if self._witness is not None and (verdict := bnp.check(self.instance, self._witness)).ok:
            known.append((verdict.exact_cost, self._witness))
        return *min(known, key=lambda each: math.inf if each[0] is None else each[0]), False

    @property
    def cost(self):
        return self._solution[0]

    @property
    def placement(self):
        return self._solution[1]

    @property
    def is_proved(self):
        return self._solution[2]

    def assert_infeasible(self):
        assert self.cost is None, f"called infeasible, but {self.placement} is valid"

    def assert_bound(self, bound, tolerance=0.0):
        if bound is not None and bound > 0 and self.cost is not None:
            assert bound <= float(self.cost) + tolerance, f"the bound {bound} is above the cost of {self.placement}"

    def assert_cost(self, cost):
        """Assert that a placement can cost as little as this."""
        assert not self.is_proved or (self.cost is not None and cost >= float(self.cost) - 1e-9), (cost, self.cost)

    def assert_placement(self, placement, cost):
        verdict = bnp.check(self.instance, placement)
        assert verdict.ok, verdict.violations
        assert cost == pytest.approx(verdict.cost)
        assert self._wish is None or self._wish.is_granted_by(placement)
        self.assert_cost(cost)

    def assert_result(self, result, reports=()):
        """Nothing that a result or a report of progress claims may be false, however little it claims."""
        for claim in (*reports, result):
            self.assert_bound(claim.bound)
            if claim.status == "infeasible":
                self.assert_infeasible()
            if claim.placement is not None:
                self.assert_placement(claim.placement, claim.cost)
        for _, bound, _ in result.history:
            self.assert_bound(bound)
        assert (result.placement is not None) == (result.status in ("optimal", "feasible"))
        if result.status == "optimal":
            assert result.bound == result.cost
            assert self.cost is None or bnp.check(self.instance, result.placement).exact_cost <= self.cost
        if result.conflict is not None:
            assert not conflict_fits(self.instance, result.conflict, self._cost_of), result.conflict

    def _cost_of(self, instance):
        return Truth(instance, set(), self._mip_seconds).cost
