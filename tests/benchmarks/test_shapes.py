import json

import pytest

import bnp
from benchmarks.contest import PEERS
from benchmarks.running import TINY, Command
from benchmarks.shapes import groups, main
from generator.shapes.catalogue import draw_shape
from tests.helpers.records import record


@pytest.fixture
def runs(monkeypatch):
    """Every solver answers at once. The list holds the names of the files that they were given."""
    files = []

    def run(command):
        if command.arguments[0] != "benchmarks.planner.drive":  # which only compiles
            files.append(command.arguments[2].stem)
        return record("optimal", 5, 5, 1) | {"command": command.words}

    monkeypatch.setattr(Command, "run", run)
    return files


def test_a_benchmark_resumes_and_reports_on_part_of_its_runs(tmp_path, runs, capsys):
    options = ["-o", str(tmp_path), "--shapes", "packing", "--sizes", "1", "--tariffs", "priced", "--seeds", "4"]
    assert main(options) == 0
    assert bnp.read(tmp_path / "instances/packing1p-4.json") == draw_shape("packing", 1, 4, priced=True).instance
    assert main([*options, "5", "--solvers", "bnp", "scip", "--only-tables"]) == 0
    assert "Not yet run: bnp 1, scip 2." in capsys.readouterr().out
    assert main([*options, "--threads", "1"]) == main([*options, "--solvers", "bnp", "scip"]) == 0
    assert runs.count("packing1p-4") == 3
    assert "| size 1, priced | scip | 1 | 1 | 1 |" in (tmp_path / "2-threads-20-s/summary.md").read_text("utf-8")


def test_files_are_chosen_and_grouped_by_their_names(tmp_path, runs):
    names = ["mesh1-1", "mesh1p-1", "mesh1p-2", "mesh2p-1", "mine"]
    for name in names:
        (tmp_path / f"{name}.json").touch()
    assert main(["-o", str(tmp_path / "out"), "--files", str(tmp_path), "--tariffs", "priced", "--seeds", "1"]) == 0
    assert runs == ["mesh1p-1", "mesh2p-1"]
    assert groups(names) == {
        "size 1, plain": ["mesh1-1"],
        "size 1, priced": ["mesh1p-1", "mesh1p-2"],
        "size 2, priced": ["mesh2p-1"],
        "all": names,
    }


def test_another_checkout_runs_its_own_code_and_is_held_to_account(tmp_path, capsys):
    (tmp_path / "bnp").mkdir()
    (tmp_path / "bnp/__init__.py").touch()
    (tmp_path / "bnp/__main__.py").write_text(f"print({json.dumps(record('feasible', 0.5, 0, 1))!r})")
    assert main(["-o", str(tmp_path / "out"), "--files", str(TINY), "--against", str(tmp_path), "--threads", "1"]) == 1
    text = capsys.readouterr().out
    assert "| instance | bnp | optimal |" in text and "contradicts against's cost 0.5." in text


def test_a_missing_peer_is_refused_before_any_run(tmp_path, runs, capsys, monkeypatch):
    monkeypatch.setitem(PEERS, "cpsat", "absent_package")
    assert main(["-o", str(tmp_path), "--solvers", "bnp", "cpsat"]) == 2
    assert "cpsat needs absent_package" in capsys.readouterr().err and not runs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--shapes", "rack"], '"racks"'),
        (["--files", "absent"], "absent does not exist"),
        (["--files", str(TINY), "--sizes", "1"], "no .json or .toml file"),
        (["--against", "absent"], "has no bnp/__main__.py"),
        (["--threads", "0"], "threads"),
        (["--jobs", "0"], "--jobs"),
        (["--best-known", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_options_are_refused_before_any_run(tmp_path, runs, capsys, options, message):
    assert main(["-o", str(tmp_path), *options]) == 2
    assert message in capsys.readouterr().err and not runs
