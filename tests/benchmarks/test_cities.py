import gzip

import pytest

from benchmarks.cities.__main__ import main
from benchmarks.cities.city import read_trace, worlds
from benchmarks.cities.drive import drive
from benchmarks.running import Command
from bnp import InputError

TRACE = """// Vehicles 0 and 1 are urgent.
t = 7
usrs_that_left:
new_usrs: (0,0)(1,0)(5,1)
t = 8
usrs_that_left: 5
new_usrs: (5,0)
old_usrs: (1,1)
t = 9

"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "monaco.poa.gz").write_bytes(gzip.compress(TRACE.encode()))
    (tmp_path / "monaco.poa2cell").write_text("// mast and cell\n0 3\n1 4\n")
    return tmp_path


def test_steps_share_what_has_not_changed(folder):
    first, second, _ = worlds(folder, "monaco", 17)
    assert first.network is second.network and first.applications[0] is second.applications[0]
    assert [each.name for each in second.applications] == ["vehicle-0-0", "vehicle-1-0", "vehicle-5-1"]
    assert second.applications[1].services[0].nodes == ("mast-1", "centre-1-4", "centre-2-1")


def test_both_policies_pay_the_costs_worked_out_on_paper_and_a_run_resumes(folder, monkeypatch, capsys):
    runs = []

    def run(command):
        runs.append(drive(worlds(folder, "monaco", 17), 0, 60) | {"command": command.words})
        return runs[-1]

    monkeypatch.setattr(Command, "run", run)
    monkeypatch.setenv("BNP_CITIES", str(folder))
    for _ in range(2):
        assert main(["-o", str(folder / "runs"), "--city", "monaco"]) == 0
    staying = 2 * (12 + 8 * 19) + (30 + 17)  # two on level 2, and one at the top
    for steps in runs[0]["steps"].values():
        assert [step["cost"] for step in steps] == [staying, staying + 600, staying]
    assert len(runs) == 1 and capsys.readouterr().out.count("| 3 of 3 | 675 |") == 4


def test_a_line_that_is_not_understood_is_refused(tmp_path):
    (tmp_path / "trace").write_text("t = 1\nnew_usrs: (0,0)(1\n")
    with pytest.raises(InputError, match="line 2"):
        read_trace(tmp_path / "trace")
