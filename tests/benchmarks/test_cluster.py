"""The table of speed-ups."""

import pytest

from benchmarks.cluster import report


def run(seconds, status="optimal", cost=7):
    return {"status": status, "cost": cost, "seconds": seconds}


def test_the_table_marks_missing_proofs():
    header, _, row, _ = report({"a": (run(20), run(10), run(30, "feasible"))}, 2).splitlines()
    assert "2 workers" in header and row.startswith("| a | 20.0 s | 2.00× | no proof |")


def test_different_optima_are_refused():
    with pytest.raises(SystemExit, match="different optima"):
        report({"a": (run(20), run(10), run(10, cost=8))}, 2)
