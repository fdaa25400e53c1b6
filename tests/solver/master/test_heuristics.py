"""The thesis's matheuristics give valid placements, and claim no more than they know."""

import numpy as np
import pytest

from bnp.solver.master.master import Master
from tests.helpers.solving import assert_valid, operator_cases, packing_cases, small_cases, solve


@pytest.mark.parametrize(("method", "phase"), [("dlrmp",) * 2, ("dive", "diving"), ("round-submip",) * 2])
def test_a_matheuristic_gives_valid_results(method, phase):
    rounded = 0
    for label, instance, best in [*small_cases(80), *packing_cases(12)]:
        result = solve(instance, method=method)
        assert_valid(instance, result, best, label)
        assert result.finished, label
        rounded += result.status == "feasible" and phase in result.timings
    assert rounded >= 5


@pytest.mark.parametrize("disable", [(), ("subtree",)])
def test_fixing_no_service_leaves_the_whole_problem_to_the_submip(disable):
    for label, instance, best in [*small_cases(30), *operator_cases(15)]:
        result = solve(instance, method="round-submip", fix_fraction=0, gap=0, disable=disable)
        assert result.cost == (None if best is None else pytest.approx(float(best))), label


def test_both_solvers_of_the_sub_problem_find_the_same_cost():
    for label, instance, _ in packing_cases(12):
        by_tree, by_scip = (solve(instance, method="round-submip", disable=off) for off in ((), ("subtree",)))
        assert (by_tree.cost, by_tree.bound) == (by_scip.cost, by_scip.bound), label


def test_diving_prices_only_columns_that_fit(monkeypatch):
    original, fits = Master.add_columns, []

    def add_columns(master, columns):
        original(master, columns)
        for column in columns if master.probed else ():
            problem = master.problem
            fixed = np.isin(problem.application_of, list(master.probed.fixed_applications))
            assignment = np.where(fixed, master.probed.domain.argmax(axis=1), -1)
            assignment[problem.services(column.application)] = column.mapping
            fits.append((problem.load(assignment) <= problem.arrays.capacity).all())

    monkeypatch.setattr(Master, "add_columns", add_columns)
    for _, instance, _ in packing_cases(12):
        solve(instance, method="dive")
    assert len(fits) > 10 and all(fits)
