"""The ablation's table, and which solves it spends time on."""

import pytest

from benchmarks.ablation import __main__ as ablation
from benchmarks.ablation.suites import Suite
from tests.helpers.solving import packing_instance


def record(work, gap=0.0):
    return {"status": "optimal" if gap == 0 else "feasible", "gap": gap, "counts": {"work": 1000 * work}}


def test_a_cell_has_the_work_on_proofs_the_proofs_lost_and_the_change_in_the_gap():
    defaults = {"kept": record(1.5), "lost": record(1.5), "open": record(9, 0.03), "skipped": record(1)}
    runs = {"kept": record(1.5), "lost": record(7.5, 0.01), "open": record(9, 0.02)}
    assert ablation.cell(runs, defaults) == "2.00× (−1) −1.00%"


def test_it_skips_devices_that_cannot_act_and_resumes(tmp_path, monkeypatch):
    suite = Suite("one", 0.2, {"small": lambda: packing_instance(0)})
    records = ablation.run_suite(suite, tmp_path, ["no-presolve", "no-traffic"])
    assert [variant for variant, runs in records.items() if runs] == ["default", "no-presolve"]
    monkeypatch.setattr(ablation.Solve, "run", lambda _: pytest.fail("a finished solve was repeated"))
    assert ablation.run_suite(suite, tmp_path, ["no-presolve"]) == records
    assert "| no-presolve | " in ablation.summary({"one": records})


def test_an_unknown_suite_is_refused(tmp_path, capsys):
    assert ablation.main(["-o", str(tmp_path), "--suites", "shape"]) == 2
    assert 'Did you mean "shapes"?' in capsys.readouterr().err
