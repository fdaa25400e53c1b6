"""Each command from its arguments to its output and exit status, with the real solver."""

import json
import shutil
import tomllib

import pytest

import bnp
from bnp.cli import main
from bnp.cli.commands import _COMMANDS
from tests.helpers.cli import ROOT, load, write_instance


@pytest.fixture
def instance(tmp_path):
    return write_instance(tmp_path / "instance.json")


def solution(folder, node="cheap", **claims):
    path = folder / "solution.json"
    path.write_text(json.dumps({"placement": {"app": {"s": node}}, **claims}))
    return str(path)


@pytest.fixture
def four_files():
    folder = ROOT / "instances" / "tiny"
    named = tomllib.loads((folder / "instance.toml").read_text())
    parts = (named["network"], named["applications"][0])
    return [str(folder / part[key]) for part in parts for key in ("topology", "resources")]


def test_solve_prints_the_placement_and_the_fullest_nodes(instance, capsys):
    assert main(["solve", instance]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["app", "cheap", "s"] in lines
    assert ["cheap", "cpu", "1", "2", "50%"] in lines
    assert lines[-1][:3] == ["optimal:", "cost", "1,"]


def test_json_is_alone_on_standard_output_and_equals_the_file(instance, tmp_path, capfd):
    assert main(["solve", instance, "--json", "-o", str(tmp_path / "out.json")]) == 0
    result = json.loads(capfd.readouterr().out)
    assert result == load(tmp_path / "out.json")
    assert (result["status"], result["cost"], result["placement"]) == ("optimal", 1, {"app": {"s": "cheap"}})
    assert 0 <= result["timings"]["reading"] <= result["seconds"]
    assert main(["check", instance, str(tmp_path / "out.json")]) == 0


def test_infeasible_exits_3_with_its_reason(tmp_path, capsys):
    assert main(["solve", write_instance(tmp_path / "i.json", cpu=3), "-o", str(tmp_path / "out.json")]) == 3
    assert load(tmp_path / "out.json")["reason"] in capsys.readouterr().out


def test_replanned_solution_checks_with_the_same_arguments(instance, tmp_path, capsys):
    replan = ["--current", solution(tmp_path, "dear"), "--migration-cost", "0.25"]
    out = str(tmp_path / "new.json")
    assert main(["solve", instance, *replan, "-o", out]) == 0
    assert "Moved: 1 of 1" in capsys.readouterr().out
    assert load(out)["cost"] == 1.25
    assert main(["check", instance, out, *replan]) == 0
    assert main(["check", instance, out]) == 3
    assert "give the same --current" in capsys.readouterr().out
    assert main(["solve", instance, *replan[:3], "inf", "-o", out]) == 0
    assert load(out)["placement"] == {"app": {"s": "dear"}}


def test_four_files_stand_for_an_instance_in_every_command(four_files, tmp_path):
    out = str(tmp_path / "out.json")
    assert main(["solve", *four_files[:2], "--seed", "1", *four_files[2:], "-o", out]) == 0
    assert main(["check", *four_files, out]) == 0
    for command, name in (("convert", "one.toml"), ("convert", "one.JSON"), ("export", "m.lp"), ("export", "m.mps")):
        assert main([command, *four_files, "-o", str(tmp_path / name)]) == 0
    assert bnp.read(tmp_path / "one.toml") == bnp.read(tmp_path / "one.JSON") == bnp.read(*four_files)
    assert "ROWS" in (tmp_path / "m.mps").read_text()
    assert main(["report", *four_files, out, "-o", str(tmp_path / "report.html")]) == 0
    assert "app0" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("node", "claims", "violation"),
    [
        ("cheap", {}, None),
        ("dear", {"cost": 5.0, "bound": 1}, None),
        ("cheap", {"cost": 2}, "claims a cost of 2, but its placement costs 1"),
        ("cheap", {"cost": 1, "bound": 3}, "claims a lower bound of 3"),
        ("nowhere", {}, "nowhere"),
    ],
)
def test_check(instance, tmp_path, capsys, node, claims, violation):
    assert main(["check", instance, solution(tmp_path, node, **claims), "--json"]) == (3 if violation else 0)
    verdict = json.loads(capsys.readouterr().out)
    assert verdict["ok"] is (violation is None)
    assert [violation in text for text in verdict["violations"]] == ([True] if violation else [])


def test_what_has_gone_from_current_is_a_warning(instance, tmp_path, capsys):
    arguments = ["convert", instance, "--current", solution(tmp_path, "gone"), "-q", "-o", str(tmp_path / "o.toml")]
    assert main(arguments) == 0
    assert capsys.readouterr().err.startswith('warning: current node "gone"')


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "COMMAND"),
        ("solv FILE", "solv"),
        ("solve", "FILE"),
        ("solve missing.toml", "missing.toml"),
        ("solve FILE FILE", "four"),
        ("solve FILE --time-limt 3", "Did you mean --time-limit?"),
        ("solve FILE --time-limit -1", "option --time-limit"),
        ("solve FILE --time-limit nan", "expected a number"),
        ("solve FILE --time-limit 1,5", "decimal comma"),
        ("solve FILE --gap 1%", "0.01 for 1%"),
        ("solve FILE --method compakt", 'Did you mean "compact"?'),
        ("solve FILE --threads 0", "option --threads"),
        ("solve FILE --seed 1.5", "whole number"),
        ("solve FILE --enable cuts --disable cuts", "also disabled"),
        ("solve FILE --migration-cost -1", "negative"),
        ("solve FILE --migration-cost 1e99999999999999999999", "too large"),
        ("solve FILE --current FILE", "instance.json"),
        ("check FILE", "required"),
        ("convert FILE", "-o"),
        ("convert FILE -o out.yaml", ".toml or .json"),
        ("export FILE -o out.txt", ".mps or .lp"),
        ("convert FILE -o FILE", "would replace this input"),
        ("batch FILE -o out --jobs 0", "option --jobs"),
        ("batch FILE -o out --jobs 2 --scheduler x", "not allowed with"),
        ("batch FILE -o FILE", "not a folder"),
    ],
)
def test_bad_arguments_exit_2_with_the_cause(instance, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert main([instance if word == "FILE" else word for word in arguments.split()]) == 2
    captured = capsys.readouterr()
    assert message in captured.err
    assert captured.out == ""
    assert [path.name for path in tmp_path.iterdir()] == ["instance.json"]


def test_output_never_replaces_a_file_that_the_instance_names(tmp_path, four_files, capsys):
    shutil.copytree(ROOT / "instances" / "tiny", tmp_path / "tiny")
    named = tmp_path / "tiny" / four_files[0].removeprefix(f"{ROOT / 'instances' / 'tiny'}/")
    before = named.read_bytes()
    assert main(["solve", str(tmp_path / "tiny" / "instance.toml"), "-o", str(named)]) == 2
    assert "would replace this input" in capsys.readouterr().err
    assert named.read_bytes() == before


@pytest.mark.parametrize("command", ["", *_COMMANDS])
def test_every_option_in_the_help_is_in_the_manual(command, capsys):
    assert main([*command.split(), "--help"]) == 0
    options = {word.strip("[],.") for word in capsys.readouterr().out.split() if word.startswith(("--", "[--"))}
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert options
    assert [option for option in options if option not in manual] == []
