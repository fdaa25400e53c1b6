import json
import os
import shutil
import signal
from pathlib import Path

import pytest

import bnp
from bnp.batch.inputs import find_entries
from bnp.batch.processes import _cause_of_death
from bnp.batch.records import Row, csv_text, stamp_of
from bnp.cli import main
from bnp.errors import InputError
from bnp.options import Options
from tests.helpers.cli import (
    PATIENCE,
    ROOT,
    is_running,
    launch,
    load,
    scripted_environment,
    started,
    table,
    wait_until,
    write_instance,
)


@pytest.fixture
def cues(tmp_path, monkeypatch):
    """Put the scripted solver in every worker."""
    for name, value in scripted_environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    return tmp_path / "cues"


def batch_of(folder, *names):
    for name in names:
        write_instance(folder / "in" / f"{name}.json", name)
    return ["batch", str(folder / "in"), "-o", str(folder / "out")]


def statuses(folder):
    return {name: row["status"] for name, row in table(folder / "out").items()}


def names(*paths):
    return [entry.name for entry in find_entries([Path(path) for path in paths])]


def test_names_are_paths_below_the_common_folder(tmp_path):
    first, second = write_instance(tmp_path / "a" / "x.v2.json"), write_instance(tmp_path / "b" / "c" / "x.JSON")
    write_instance(tmp_path / ".hidden" / "x.json")
    (tmp_path / "a" / "notes.txt").write_text("not an instance")
    (tmp_path / "a" / "planted.json").write_text('{"placement": {}}')
    assert names(tmp_path) == names(first, second, first) == ["a/x.v2", "b/c/x"]
    assert names(first) == ["x.v2"]
    assert names(tmp_path / "b") == ["c/x"]


def test_thesis_files_come_in_fours(tmp_path):
    files = [tmp_path / f"{name}.dat" for name in ("net", "net_rp", "apps", "apps_rp")]
    for file in files:
        file.touch()
    assert names(*files, write_instance(tmp_path / "x.json")) == ["net+apps", "x"]
    with pytest.raises(InputError, match="in fours"):
        names(*files[:3])


@pytest.mark.parametrize("pair", [("x.json", "x.toml"), ("x.json", "X.toml"), ("\u00e9.json", "e\u0301.toml")])
def test_names_that_would_share_a_file_are_refused(tmp_path, pair):
    with pytest.raises(InputError, match="would both be saved"):
        names(*(tmp_path / name for name in pair))


@pytest.mark.parametrize(("name", "message"), [(".", "no instance file"), ("gone", "no such file")])
def test_an_empty_or_missing_folder_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        names(tmp_path / name)


def test_names_are_not_formulas_in_the_table():
    rows = [Row(name, "error", message="@x") for name in ("=1+1", "+a", "-a", " =a", "\t=a", "a,b")]
    cells = ["'=1+1", "'+a", "'-a", "' =a", "\\t=a", '"a,b"']
    assert csv_text(rows).splitlines()[1:] == [f"{cell},error,,,,,,,'@x," for cell in cells]


def test_the_stamp_covers_the_files_that_an_instance_names(tmp_path):
    path = shutil.copytree(ROOT / "instances" / "tiny", tmp_path / "tiny") / "instance.toml"
    before = stamp_of(bnp.read(path), Options())
    assert before == stamp_of(bnp.read(ROOT / "instances" / "tiny" / "instance.toml"), Options())
    resources = next(file for file in path.parent.rglob("*.dat") if "1000000000" in file.read_text())
    resources.write_text(resources.read_text().replace("1000000000", "999", 1))
    assert stamp_of(bnp.read(path), Options()) != before


def test_the_real_solver_fills_the_table(tmp_path, capsys):
    write_instance(tmp_path / "in" / "deep" / "full.json", cpu=3)
    assert main([*batch_of(tmp_path, "fits"), "--json"]) == 0
    assert statuses(tmp_path) == {"fits": "optimal", "deep/full": "infeasible"}
    assert [row["cost"] for row in json.loads(capsys.readouterr().out)] == [1, None]
    assert load(tmp_path / "out" / "deep" / "full.json")["conflict"] == ["app"]
    assert main(["check", str(tmp_path / "in" / "fits.json"), str(tmp_path / "out" / "fits.json")]) == 0


def test_a_second_run_repeats_only_what_changed(tmp_path, cues):
    command = batch_of(tmp_path, "same", "edited", "damaged", "timeout")
    assert main(command) == 0
    first = table(tmp_path / "out")
    (tmp_path / "out" / "results.csv").unlink()
    assert main([*command, "--jobs", "2"]) == 0
    assert (len(started(cues)), table(tmp_path / "out")) == (4, first)

    write_instance(tmp_path / "in" / "edited.json", "edited", cpu=2)
    (tmp_path / "out" / "damaged.json").write_text('{"status": ')
    assert main(command) == 0
    assert [len(started(cues, name)) for name in ("same", "edited", "damaged", "timeout")] == [1, 2, 2, 1]
    assert main([*command, "--time-limit", "inf"]) == 0
    assert len(started(cues)) == 10


def test_failures_do_not_stop_the_others(tmp_path, cues, monkeypatch):
    monkeypatch.setattr("bnp.cli.batch.available_cores", lambda: 7)
    write_instance(tmp_path / "in" / "bad.json", cpu=-1)
    assert main([*batch_of(tmp_path, "crash", "fault", "good", "last"), "--jobs", "2"]) == 1
    rows = table(tmp_path / "out")
    assert rows["good"]["status"] == rows["last"]["status"] == "optimal"
    for name, message in (("bad", "negative"), ("crash", "signal 9"), ("fault", "scripted fault")):
        assert (rows[name]["status"], message in rows[name]["message"]) == ("error", True)
    assert load(next(cues.glob("started-good-*")))["threads"] == 3
    assert not any(map(is_running, started(cues)))


def test_a_result_never_replaces_its_instance(tmp_path):
    path = write_instance(tmp_path / "x.json")
    assert main(["batch", path, "-o", str(tmp_path)]) == 2
    assert "would replace" in table(tmp_path)["x"]["message"]
    assert "network" in load(path)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_batch_leaves_no_process_and_resumes(tmp_path, cues, number):
    command = batch_of(tmp_path, "first", "slow", "third")
    process = launch(*command)
    (worker,) = wait_until(lambda: started(cues, "slow"))
    (os.kill if number == signal.SIGKILL else os.killpg)(process.pid, number)  # Ctrl-C reaches the workers too
    _, messages = process.communicate(timeout=PATIENCE)
    wait_until(lambda: not is_running(worker))
    assert "Traceback" not in messages
    if number == signal.SIGINT:
        assert process.returncode == 4
        assert statuses(tmp_path) == {"first": "optimal", "slow": "feasible", "third": "pending"}
        assert load(tmp_path / "out" / "slow.json")["cost"] == 5

    (cues / "finish-0").touch()
    assert main(command) == 0
    assert set(statuses(tmp_path).values()) == {"optimal"}
    assert [len(started(cues, name)) for name in ("first", "slow", "third")] == [1, 2, 1]


def test_a_death_is_described_where_there_is_no_sigkill(monkeypatch):
    monkeypatch.delattr(signal, "SIGKILL", raising=False)
    assert "killed by signal 15" in _cause_of_death(-signal.SIGTERM)
    assert "exit status -1000" in _cause_of_death(-1000)
