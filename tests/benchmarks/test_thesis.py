import csv
import json
import shutil
from collections import Counter
from dataclasses import replace

import pytest

import generator.cli
from benchmarks import published
from benchmarks.thesis import cli, runs, waxman_figure
from benchmarks.thesis.contradictions import contradictions
from benchmarks.thesis.experiment import Experiment
from benchmarks.thesis.figures import FIGURES
from benchmarks.thesis.summary import summary
from benchmarks.thesis.tables import table_2, table_3
from bnp.errors import InputError
from bnp.formats import read
from bnp.model.result import Result

# Invented results in the form of the published logs, for five copies of one small instance.
LOGS = {
    "RNR.txt": [
        *["RNR (0.5, 'OPTIMAL', 90.0)"] * 3,
        "RNR (0.1, 'INFEASIBLE', None)",
        "RNR Unabletocreatepresolvedmodel",
    ],
    "COMPACT.txt": [
        "COMPACT (2.0, 'OPTIMAL', 1.0, 100.0, None)",
        "COMPACT (4.0, 'OPTIMAL', 1.0, 200.0, None)",
        "COMPACT (1800.1, 'TIME_LIMIT_>30min', 9.0, \"inf\", 95.0)",
    ],
    "CG.txt": ["GAP 3 95.0 10.0", "GAP 1 200.0 20.0 200.0", "INF_dummy 4 30.0"],
    "CG_HP.txt": ["GAP 3 95.0 8.0", "GAP 1 200.0 19.0 200.0", "INF_pricing"],
    "DLRMP.txt": ["GAP 3 95.0 10.0\ndiscrete_RMP_fail 0.5", "GAP 1 200.0 20.0 200.0"],
    "PD.txt": ["GAP 3 95.0 10.0\nPureDiving_success 110.0 1.5", "GAP 1 200.0 20.0 200.0"],
    "R+S.txt": ["GAP_STOP 3 95.0 10.0\nrounding_subMIPing 2.5 (0.1,'OPTIMAL',1.0,104.0,None)"],
}


@pytest.fixture
def clone(tmp_path):
    root = tmp_path / "a clöne"
    command = ["instance", "--nodes", "5", "--apps", "1", "--load", "0.5", "--service-counts", "4", "4"]
    assert generator.cli.main([*command, "-o", str(root / "solver")]) == 0
    files = ("network.dat", "network_rp.dat", "absent.dat", "absent_rp.dat", ["app0.dat"], ["app0_rp.dat"])
    logs = root / "computational_results/log_files"
    logs.mkdir(parents=True)
    for name, entries in LOGS.items():
        (logs / name).write_text("\n\n".join(f"{number} 1 {files}\n{entry}" for number, entry in enumerate(entries)))
    return root


@pytest.fixture
def rows(clone):
    return published.load(clone)


@pytest.fixture
def experiment(rows):
    def cg(seconds, pricing, bound):
        rounds = [(None, None), (120.0, -50.0), (bound, bound)]
        return Result(status="unknown", bound=bound, seconds=seconds, timings={"pricing": pricing}, rounds=rounds)

    results = {
        "root-lp": {0: Result(status="unknown", bound=80, seconds=0.1), 3: Result(status="infeasible", seconds=0.1)},
        "compact": {0: Result(status="optimal", cost=100, bound=100, seconds=7)},
        "cg": {0: cg(1, 0.1, 95), 1: cg(2, 0.1, 200), 2: cg(50, 1, 93)},
        "cg-submodel": {0: cg(10, 5, 95), 1: cg(80, 20, 200)},
        "dive": {0: Result(status="feasible", cost=121, seconds=1), 1: Result(status="optimal", cost=200, seconds=1)},
    }
    return Experiment(list(rows.values()), results)


def test_the_logs_are_read(rows):
    assert [row.status for row in rows.values()] == ["optimal", "optimal", "unknown", "infeasible", "infeasible"]
    assert [row.cg_status for row in rows.values()] == ["bound", "bound", "dummy", None, None]
    first = rows[0]
    assert (first.nodes, first.applications, first.services, first.density) == (5, 1, 4, 1)
    assert (first.dlrmp_cost, first.dive_cost, first.round_submip_cost) == (None, 110, 104)
    assert (first.dlrmp_seconds, first.dive_seconds, first.round_submip_seconds) == (0.5, 1.5, 2.5)
    assert (rows[1].cg_cost, rows[2].cost, rows[2].bound) == (200, None, 95)


def test_the_instance_file_names_the_published_files(clone, rows, tmp_path):
    assert read(rows[0].write_instance(tmp_path / "new")) == read(clone / "solver/instance.toml")


def test_a_damaged_log_is_named(clone):
    (clone / "computational_results/log_files/CG.txt").write_text("1 1 apps\nGAP 3")
    with pytest.raises(InputError, match=r"CG\.txt: instance 1"):
        published.load(clone)


def test_a_folder_that_is_no_clone_exits_2(tmp_path, capsys):
    assert cli.main([str(tmp_path), "-o", str(tmp_path / "out")]) == 2
    assert "clone of" in capsys.readouterr().err


def test_the_logs_equal_the_published_table(thesis_data):
    rows = published.load(thesis_data)
    with open(thesis_data / "published.csv", newline="") as file:
        table = list(csv.DictReader(file))
    assert list(rows) == [int(line["id"]) for line in table]
    for line in table:
        row = rows[int(line["id"])]
        for column, text in line.items():
            if text in ("dummy", "infeasible") and column == "cg_bound":
                assert (row.cg_status, row.cg_bound) == (text, None)
            elif column == "status":
                assert row.status == text
            else:
                assert getattr(row, column) == (pytest.approx(float(text), abs=0.0051) if text else None), (row, column)
    page = summary(Experiment(list(rows.values()), {}), [])
    for run, successes in (("dlrmp", 27), ("dive", 78), ("round-submip", 98)):
        assert f"| {run} | 134 | {successes} | n/a |" in page


def test_a_sample_spreads_over_sizes(rows):
    pool = [replace(rows[0], id=n * 100 + k, nodes=n, services=k) for n in (30, 40, 50) for k in range(20)]
    chosen = published.sample(pool, 6)
    assert chosen == published.sample(reversed(pool), 6)
    assert Counter((row.nodes, row.services < 10) for row in chosen) == {
        (nodes, small): 1 for nodes in (30, 40, 50) for small in (True, False)
    }
    assert len({row.services for row in chosen}) > 3
    assert [len(set(published.sample(pool, count))) for count in (0, 1, 59, 99, None)] == [0, 1, 59, 60, 60]


def test_only_the_root_relaxation_meets_instances_that_it_proved_infeasible(rows):
    chosen = runs.select(rows, 2)
    assert (len(runs.rows_of("dive", chosen)), len(runs.rows_of("root-lp", chosen))) == (2, 3)


def test_the_summary_has_the_measures_of_the_targets(experiment):
    page = summary(experiment, [])
    assert "| cg | 2 | 15.000 | 1.500 |" in page
    assert "| both finished | 2 | 100.0× | 20.0× |" in page  # √(50 · 200) and √(10 · 40)
    assert "| dive | 2 | 2 | 2 | 2 | 1.0500 |" in page
    assert "| dlrmp | 3 | 1 | n/a | 0 |" in page
    assert contradictions(experiment) == []


def test_the_tables_compare_the_same_instances(experiment):
    assert "| 1 | optimal | 1 | 2.00 | 2.00 |  | 2.00 | 1 | 7.00 | 7.00 |  | 7.00 |" in table_2(experiment)
    assert "| 1 | 2 | 0.00 | 5.00 | 7.07 | 10.00 | 2 | 0.00 | 10.50 | 14.85 | 21.00 |" in table_3(experiment)


@pytest.mark.parametrize(
    ("run", "number", "result", "words"),
    [
        ("compact", 0, Result(status="infeasible"), "cost 100 is published"),
        ("compact", 0, Result(status="unknown", bound=101), "above the published cost"),
        ("dive", 2, Result(status="feasible", cost=94), "below the published bound 95"),
        ("root-lp", 3, Result(status="optimal", cost=5), "published as infeasible"),
        ("cg", 0, Result(status="unknown", bound=95.2), "more than 0.1%"),
        ("cg", 0, Result(status="unknown", bound=94.8), "more than 0.1%"),
        ("cg", 0, Result(status="unknown", bound=50, finished=False), None),
        ("compact", 2, Result(status="infeasible"), None),
    ],
)
def test_contradictions(rows, run, number, result, words):
    found = contradictions(Experiment(list(rows.values()), {run: {number: result}}))
    assert [words in sentence for sentence in found] == ([True] if words else [])


def test_a_figure_shows_both_sides(experiment):
    pytest.importorskip("matplotlib")
    dive = FIGURES[24](experiment).axes[1]
    assert [bar.get_height() for bar in dive.patches] == [(11.5 + 20) / 2, 1]
    master, bound, final = FIGURES[5](experiment).axes[0].lines
    assert (master.get_ydata()[1], bound.get_ydata()[1], final.get_ydata()[0]) == (120, -50, 95)


@pytest.mark.long
def test_the_command_runs_resumes_and_draws(clone, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(waxman_figure, "SIZES", range(2, 5))
    out = tmp_path / "out"
    # The invented logs contradict any real result.
    assert cli.main([str(clone), "-o", str(out), "--sample", "1", "--methods", "compact"]) == 1
    [path] = (out / "compact").glob("0*.json")
    assert json.loads(path.read_text())["status"] == "optimal"
    assert "- compact, instance" in (out / "summary.md").read_text(encoding="utf-8")
    assert all((out / f"figure-{number:02}.png").read_bytes().startswith(b"\x89PNG") for number in FIGURES)

    written = path.stat().st_mtime_ns
    assert runs.run_batch("compact", runs.select(published.load(clone), 1), out, 60.0, 1)
    assert path.stat().st_mtime_ns == written

    shutil.rmtree(out / "compact")
    monkeypatch.setattr("benchmarks.thesis.figures.FIGURES", {})
    assert cli.main([str(clone), "-o", str(out), "--only-plots"]) == 0
    assert not (out / "compact").exists()
