"""Nothing contradicts the thesis's published results."""

import math

import pytest

import bnp
from benchmarks import published
from tests.helpers.packing import CAMPAIGN
from tests.helpers.solving import solve


@pytest.fixture(scope="module")
def rows(thesis_data):
    return published.load(thesis_data)


def solve_row(row, folder, **options):
    return solve(bnp.read(row.write_instance(folder)), **options)


def test_column_generation_reaches_the_published_bounds(rows, tmp_path):
    """The thesis stopped at a gap of 0.1%, and printed two decimals."""
    bounded = [row for row in rows.values() if row.cg_bound is not None]
    assert len(bounded) == 127
    for row in bounded[:: 1 if CAMPAIGN > 1 else 8]:
        bound = solve_row(row, tmp_path, method="cg", gap=0).bound
        assert row.cg_bound - 0.01 <= bound <= 1.001 * row.cg_bound + 0.01, row.id
        assert row.best_cost is None or bound <= row.best_cost, row.id


def test_column_generation_proves_instance_102_infeasible(rows, tmp_path):
    assert solve_row(rows[102], tmp_path, method="cg", gap=0).status == "infeasible"


def test_column_generation_bounds_the_instances_that_kept_a_dummy_column(rows, tmp_path):
    dummies = [row for row in rows.values() if row.cg_status == "dummy"]
    assert len(dummies) == 6
    for row in dummies:
        result = solve_row(row, tmp_path, method="cg", gap=0)
        assert result.finished and 0 < result.bound < math.inf, row.id


def test_the_smallest_optima_are_proved(rows, tmp_path):
    smallest = [row for row in rows.values() if row.status == "optimal" and row.applications <= 3]
    for row in published.sample(smallest, 8):
        result = solve_row(row, tmp_path)
        assert (result.status, result.cost) == ("optimal", row.cost), row.id


def test_infeasible_instances_are_proved_and_their_conflicts_are_infeasible(rows, tmp_path):
    for row in published.sample([row for row in rows.values() if row.root_relaxation is None], 6):
        instance = bnp.read(row.write_instance(tmp_path))
        result = solve(instance)
        assert result.status == "infeasible", row.id
        conflict = [application for application in instance.applications if application.name in result.conflict]
        assert solve(bnp.Instance(instance.network, conflict)).status == "infeasible", row.id
